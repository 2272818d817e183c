/* Exporting: choosing the nodes and groups, and making the file appear whole or not at all. */
#include <inttypes.h>
#include <stdlib.h>

#include "archive/draft.h"
#include "archive/export_state.h"
#include "archive/pack.h"
#include "archive/prov_json.h"
#include "base/arguments.h"
#include "base/error.h"
#include "checkout/set_aside.h"
#include "file/folders.h"
#include "graph/group.h"
#include "graph/selection.h"
#include "node/transaction.h"
#include "store/lock.h"
#include "value/json_print.h"
#include "value/value.h"

#define UNFINISHED_NAMED_MAX 10

/* ---- What is exported ---- */

static int choose_nodes(prov__export *export)
{
    const prov_selection *selection = export->options.nodes;
    prov__db *db = PROV__DB(export->store);

    if (!selection)
        return prov__set_add_rows(
            &export->nodes, db,
            "SELECT id FROM node WHERE id NOT IN (" PROV__SQL_ONLY_SET_ASIDE ")", NULL);

    /* A node may have been deleted since it was selected. */
    for (size_t i = 0; i < selection->set.ids.count; i++) {
        int rc = prov__set_add_rows(&export->nodes, db, "SELECT id FROM node WHERE id = ?1",
                                    PROV__ARGS(arg_int(selection->set.ids.items[i])));

        if (rc < 0)
            return rc;
    }
    return prov__set_close(&export->nodes, export->store, PROV_EXPORT_FORWARD, PROV_LINKS_INPUT);
}

/* Fails, naming the first few, if any of these processes was chosen. */
static int refuse_unfinished(const prov__export *export, const prov__ids *unfinished)
{
    prov__buffer names = {0};
    size_t count = 0;
    int rc = PROV_OK;

    for (size_t i = 0; i < unfinished->count; i++) {
        if (!prov__set_has(&export->nodes, unfinished->items[i]))
            continue;
        if (count < UNFINISHED_NAMED_MAX)
            prov__buffer_printf(&names, "%s%" PRId64, count > 0 ? ", " : "", unfinished->items[i]);
        count++;
    }

    if (count > 0)
        rc = prov__fail(PROV_EBUSY,
                        "unfinished processes cannot be exported: %s%s; wait for them, end them "
                        "with 'prov kill', or leave them out with --skip-unfinished",
                        names.failed ? "" : names.bytes,
                        count > UNFINISHED_NAMED_MAX ? " and more" : "");
    prov__buffer_clear(&names);
    return rc;
}

static int leave_out_unfinished(prov__export *export)
{
    prov__db *db = PROV__DB(export->store);
    prov__ids unfinished = {0};
    int rc;

    if ((rc = prov__query_ids(&unfinished, db, "SELECT id FROM node WHERE sealed = 0", NULL)) < 0)
        goto done;

    if (export->options.flags & PROV_EXPORT_SKIP_UNFINISHED)
        prov__set_remove(&export->nodes, &unfinished);
    else
        rc = refuse_unfinished(export, &unfinished);

done:
    prov__ids_clear(&unfinished);
    return rc;
}

/* A whole store takes all of its groups along, and a selection only those that were named. */
static int choose_groups(prov__export *export)
{
    int rc;

    if (!export->options.nodes)
        return prov__query_ids(&export->groups, PROV__DB(export->store),
                               "SELECT id FROM node_group", NULL);

    for (const char *const *name = export->options.groups; name && *name; name++) {
        int64_t id;

        if ((rc = prov__group_find(&id, export->store, *name)) < 0)
            return rc;
        if ((rc = prov__ids_add(&export->groups, id)) < 0)
            return rc;
    }
    return PROV_OK;
}

/* ---- The file ---- */

static int choose_and_write(prov__export *export)
{
    int rc;

    if ((rc = choose_nodes(export)) < 0)
        return rc;
    if ((rc = leave_out_unfinished(export)) < 0)
        return rc;
    prov__set_sort(&export->nodes);
    if ((rc = choose_groups(export)) < 0)
        return rc;

    if (export->options.flags & PROV_EXPORT_PROV_JSON)
        return prov__prov_json_write(export);
    return prov__pack(export);
}

/* Writes from one snapshot of the store, whose contents are not freed meanwhile. */
static int write_draft(prov__export *export)
{
    prov_store *store = export->store;
    int rc;

    if ((rc = prov__contents_hold(&store->core)) < 0)
        return rc;
    if ((rc = prov__txn_begin(store, PROV__READ)) < 0)
        goto done;
    rc = choose_and_write(export);
    rc = prov__txn_end(store, rc);

done:
    prov__contents_release(&store->core);
    return rc;
}

static int write_file(prov__export *export, const char *path)
{
    bool replace = export->options.flags & PROV_EXPORT_REPLACE;
    int rc;

    if ((rc = prov__draft_begin(&export->draft, export->store, path, replace)) < 0)
        return rc;
    if ((rc = write_draft(export)) < 0)
        return rc;
    return prov__draft_publish(export->draft, path);
}

static int read_options(prov_export_options *out, const prov_export_options *given)
{
    const unsigned known_flags =
        PROV_EXPORT_PROV_JSON | PROV_EXPORT_SKIP_UNFINISHED | PROV_EXPORT_REPLACE;
    int rc;

    if ((rc = prov__sized_copy(out, sizeof *out, given, sizeof *out, "prov_export_options")) < 0)
        return rc;
    return prov__flags_check(out->flags, known_flags, "prov_export_options");
}

static json_t *describe_counts(const prov__export *export)
{
    /* clang-format off */
    return json_pack("{sI sI sI sI}",
                     "nodes", (json_int_t)export->nodes.ids.count,
                     "links", (json_int_t)export->links,
                     "files", (json_int_t)export->files,
                     "absent_files", (json_int_t)export->absent_files);
    /* clang-format on */
}

int prov_store_export(char **json, prov_store *store, const char *path,
                      const prov_export_options *options)
{
    prov__export export = {.store = store};
    int rc;

    if (!json || !store || !path)
        return prov__fail_null();
    *json = NULL;

    if ((rc = read_options(&export.options, options)) < 0)
        return rc;
    if ((rc = write_file(&export, path)) < 0)
        goto done;

    if (export.absent_files > 0)
        prov__notice(&store->core,
                     "the store no longer holds %" PRId64
                     " of the files, so the archive has only their digests",
                     export.absent_files);
    rc = prov__value_hand_over(json, describe_counts(&export), PROV_OK);

done:
    prov__discard(export.draft);
    prov__set_clear(&export.nodes);
    prov__ids_clear(&export.groups);
    return rc;
}
