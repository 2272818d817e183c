#include "checkout/recovery.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/error.h"
#include "checkout/hiding.h"
#include "checkout/names.h"
#include "checkout/set_aside.h"
#include "node/transaction.h"
#include "store/litter.h"
#include "store/path_claims.h"

static int claim_places(bool *won, prov__core *core, const prov__hiding *hiding)
{
    prov__claim_obstacle obstacle = {0};
    prov__strings paths = {0};
    int rc = PROV_OK;

    for (size_t i = 0; i < hiding->count && rc == PROV_OK; i++)
        rc = prov__strings_add(&paths, hiding->items[i].path);
    if (rc == PROV_OK)
        rc = prov__paths_try_claim(&obstacle, core, &paths);
    *won = rc == PROV_OK && !obstacle.path;
    prov__strings_clear(&paths);
    return rc;
}

/* If it did, prov died while dropping the old files, which must not return among the new ones. */
static int has_succeeded(bool *out, prov_store *store, int64_t process)
{
    return prov__query_exists(
        out, PROV__DB(store),
        "SELECT 1 FROM node "
        "WHERE id = ?1 AND sealed AND attributes ->> 'process_state' = 'finished'"
        "  AND (attributes ->> 'exit_status' = 0 OR attributes ->> 'reusable')",
        PROV__ARGS(arg_int(process)));
}

/* Some files were never moved, or were back already when prov died. */
static int mark_those_in_place(prov_store *store, int64_t node)
{
    prov__strings in_place = {0};
    prov__tree away = {0};
    char *folder = NULL;
    int rc = prov__aside_folder(&folder, store, node);

    if (rc == PROV_OK)
        rc = prov__aside_files(&away, NULL, store, node);
    for (size_t i = 0; i < away.count && rc == PROV_OK; i++) {
        bool found;

        rc = prov__entry_is_in_place(&found, &store->core, folder, &away.items[i]);
        if (rc == PROV_OK && found)
            rc = prov__strings_add(&in_place, away.items[i].name);
    }
    if (rc == PROV_OK && (rc = prov__txn_begin(store, PROV__WRITE)) == PROV_OK) {
        for (size_t i = 0; i < in_place.count && rc == PROV_OK; i++)
            rc = prov__aside_mark_back(store, node, in_place.items[i]);
        rc = prov__txn_end(store, rc);
    }
    prov__strings_clear(&in_place);
    prov__tree_clear(&away);
    free(folder);
    return rc;
}

static int name_those_away(prov_store *store, int64_t node)
{
    prov__tree away = {0};
    int rc = prov__aside_files(&away, NULL, store, node);

    if (rc == PROV_OK)
        rc = prov__aside_announce(store, node, &away);
    prov__tree_clear(&away);
    return rc;
}

static int put_back_all(const prov__hiding *hiding, prov_store *store)
{
    prov__strings back = {0};
    bool succeeded;
    int rc = has_succeeded(&succeeded, store, hiding->process);

    for (size_t i = 0; i < hiding->count && rc == PROV_OK && !succeeded; i++)
        rc = prov__hidden_put_back(&back, &hiding->items[i]);
    if (rc == PROV_OK)
        rc = prov__hiding_conclude(hiding, store, &back);
    if (rc == PROV_OK && back.count > 0)
        prov__notice(&store->core,
                     "put back '%s'%s, which node %" PRId64 " had moved away when it was cut short",
                     prov__name_shown(back.items[0]), back.count > 1 ? " and more" : "",
                     hiding->process);
    prov__strings_clear(&back);
    return rc;
}

static int recover(prov_store *store, int64_t process)
{
    prov__hiding hiding = {.process = process};
    int64_t node = 0;
    bool won = false;
    int rc = prov__hiding_load(&hiding, store);

    /* Whoever has claimed those paths since is seeing to them. */
    if (rc == PROV_OK)
        rc = claim_places(&won, &store->core, &hiding);
    if (won)
        rc = put_back_all(&hiding, store);
    prov__paths_release(&store->core);
    prov__hiding_clear(&hiding);

    if (rc == PROV_OK && won)
        rc = prov__aside_of_process(&node, store, process);
    if (rc == PROV_OK && node)
        rc = mark_those_in_place(store, node);
    if (rc == PROV_OK && node)
        rc = name_those_away(store, node);
    return rc;
}

static int only_name(prov_store *store, int64_t process)
{
    prov__hiding hiding = {.process = process};
    int rc = prov__hiding_load(&hiding, store);

    if (rc == PROV_OK && hiding.count > 0)
        prov__notice(&store->core,
                     "node %" PRId64 " was cut short after moving '%s'%s out of its way; "
                     "'prov status' puts %s back",
                     process, prov__name_shown(hiding.items[0].name),
                     hiding.count > 1 ? " and more" : "", hiding.count > 1 ? "them" : "it");
    prov__hiding_clear(&hiding);
    return rc;
}

int prov__recover_hidden_files(bool *found, prov_store *store)
{
    prov__ids processes = {0};
    int rc = prov__litter_sweep(&store->core);

    if (rc == PROV_OK)
        rc = prov__hiding_find_abandoned(&processes, store);
    *found = processes.count > 0;
    if (*found)
        prov__paths_release(&store->core);
    for (size_t i = 0; i < processes.count && rc == PROV_OK; i++) {
        if (PROV__DB(store)->read_only)
            rc = only_name(store, processes.items[i]);
        else
            rc = recover(store, processes.items[i]);
    }
    prov__ids_clear(&processes);
    return rc;
}
