#include "checkout/writing.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/error.h"
#include "checkout/claiming.h"
#include "checkout/destination.h"
#include "checkout/displaced.h"
#include "checkout/names.h"
#include "file/path.h"
#include "store/interruption.h"
#include "store/lock.h"
#include "store/path_claims.h"
#include "tree/restore.h"
#include "tree/scan.h"

/* Jobs are laid out in the store's working folders, and a command's inputs have names there. */
static bool is_stores_own(const char *inside)
{
    static const char *const open_to_files[] = {"tmp", "work", "outside", "stdin"};

    for (size_t i = 0; i < PROV__COUNT(open_to_files); i++)
        if (prov__path_within(inside, open_to_files[i]))
            return false;
    return true;
}

static int check_spares_stores(const prov__restore *plan, const prov__core *core)
{
    for (size_t i = 0; i < plan->count; i++) {
        const char *path = plan->items[i].path;
        const char *inside;
        int rc = prov__path_within_a_store(&inside, core, path);

        if (rc < 0)
            return rc;
        if (inside && is_stores_own(inside))
            return prov__fail(PROV_EINVAL,
                              "'%s' lies in a prov store, so nothing was written; "
                              "choose another folder",
                              path);
    }
    return PROV_OK;
}

static int refuse(const prov__writing *writing, const prov__entry *in_the_way)
{
    /* Files that are put back have only one place. Not every caller of a checkout can replace. */
    const char *other_remedy =
        writing->replace_outputs ? "have it replaced, as --replace does" : "choose another folder";

    return prov__fail(
        PROV_EEXISTS,
        "'%s' in '%s' exists and differs, so nothing was written; move it away, or %s",
        prov__name_shown(in_the_way->name), writing->cause.folder, other_remedy);
}

static int sort_displaced(prov__displaced *displaced, const prov__writing *writing,
                          prov_store *store, prov__tree *files)
{
    int rc = prov__displaced_save_contents(store, files);

    for (size_t i = 0; i < writing->names.count && rc == PROV_OK; i++)
        rc = prov__displaced_sort(displaced, store, files, writing->names.items[i],
                                  writing->paths.items[i]);
    return rc;
}

static int make_way(const prov__writing *writing, prov_store *store, prov__tree *files)
{
    prov__displaced displaced = {0};
    int rc;

    if (files->count == 0)
        return PROV_OK;
    if ((rc = prov__contents_hold(&store->core)) < 0)
        return rc;
    rc = sort_displaced(&displaced, writing, store, files);
    if (rc == PROV_OK && displaced.users.count > 0 && !writing->replace_users_files)
        rc = refuse(writing, &displaced.users.items[0]);
    if (rc == PROV_OK)
        rc = prov__set_aside(store, &displaced.users, &writing->cause);
    prov__contents_release(&store->core);
    prov__displaced_clear(&displaced);
    return rc;
}

static int plan_all(prov__restore *plan, const prov__writing *writing, prov__core *core)
{
    int rc = PROV_OK;

    prov__restore_clear(plan);
    for (size_t i = 0; i < writing->names.count && rc == PROV_OK; i++) {
        prov__restore_target target = {.name = writing->names.items[i],
                                       .path = writing->paths.items[i]};

        rc = prov__restore_plan(plan, core, writing->tree, &target);
    }
    return rc;
}

/* Claims only what is written, so that a checkout into the project does not wait for every run. */
static int claim_top_names(const prov__writing *writing, prov_store *store)
{
    prov__strings paths = {0};
    int rc = PROV_OK;

    if (writing->names.count != 1 || *writing->names.items[0])
        return prov__claim_paths(store, &writing->paths);

    for (size_t i = 0; i < writing->tree->count && rc == PROV_OK; i++) {
        const char *name = writing->tree->items[i].name;
        char *path;

        rc = prov__string_printf(&path, "%s/%.*s", writing->paths.items[0], (int)strcspn(name, "/"),
                                 name);
        if (rc == PROV_OK)
            rc = prov__strings_adopt(&paths, path);
    }
    prov__strings_sort(&paths);
    if (rc == PROV_OK)
        rc = prov__claim_paths(store, &paths);
    prov__strings_clear(&paths);
    return rc;
}

static int write_claimed(prov__restore *plan, const prov__writing *writing, prov_store *store)
{
    prov__core *core = &store->core;
    int rc;

    if ((rc = plan_all(plan, writing, core)) < 0)
        return rc;
    if ((rc = check_spares_stores(plan, core)) < 0)
        return rc;
    if (plan->displaced.count > 0 && !writing->replace_outputs)
        return refuse(writing, &plan->displaced.items[0]);
    if ((rc = prov__restore_stage(plan, core)) < 0)
        return rc;
    if ((rc = make_way(writing, store, &plan->displaced)) < 0)
        return rc;
    return prov__restore_apply(plan, core, 0);
}

int prov__writing_carry_out(const prov__writing *writing, prov_store *store)
{
    prov__core *core = &store->core;
    bool inside_a_run = core->claims_paths;
    prov__restore plan = {0};
    int rc;

    if (!inside_a_run && (rc = claim_top_names(writing, store)) < 0)
        return rc;
    if (core->defers_signals)
        prov__interruption_begin(core);
    rc = write_claimed(&plan, writing, store);
    prov__restore_clear(&plan);
    if (!inside_a_run)
        prov__paths_release(core);
    if (core->defers_signals)
        prov__interruption_end(core);
    return rc;
}

void prov__writing_clear(prov__writing *writing)
{
    prov__strings_clear(&writing->names);
    prov__strings_clear(&writing->paths);
}
