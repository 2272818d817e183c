/* `prov pull`: learning of withdrawals, and fetching results before they are asked for. */
#include <prov/remote.h>
#include <prov/validity.h>
#include <stdlib.h>

#include "base/arguments.h"
#include "base/error.h"
#include "cache/source.h"
#include "node/load.h"
#include "node/node.h"
#include "share/connection.h"
#include "share/fetch.h"
#include "share/inventory.h"
#include "share/layout.h"
#include "share/remote_table.h"
#include "share/shelf.h"
#include "share/withdrawal.h"
#include "value/json_print.h"
#include "value/value.h"

typedef struct pull_state {
    prov_store *store;
    bool fetch_all;
    prov__remote remote; /* the one that is being read */
    json_t *withdrawn;   /* the ids of nodes that this pull has invalidated */
    json_t *restored;    /* and of those that it has made valid again */
    int64_t fetched;
} pull_state;

static int apply_withdrawals(pull_state *pull, prov_node *node)
{
    bool was_valid;
    bool is_valid;
    json_t *marks = NULL;
    int rc;

    if ((rc = prov_node_valid_cache(&was_valid, node)) < 0)
        return rc;

    rc = prov__withdrawals_read(&marks, &pull->remote, node->uuid_text);
    if (rc == PROV_OK)
        rc = prov__withdrawals_apply(node->store, marks);
    json_decref(marks);
    if (rc < 0)
        return rc;

    if ((rc = prov_node_valid_cache(&is_valid, node)) < 0 || is_valid == was_valid)
        return rc;
    return prov__value_append(is_valid ? pull->restored : pull->withdrawn, json_integer(node->id));
}

/* Applies the withdrawals of a result, and fetches its contents again if they were freed. */
static int update_result(prov_node *node, void *context)
{
    pull_state *pull = context;
    prov__verdict verdict = {0};
    prov__digest shelf;
    bool has_shelf;
    int rc;

    if ((rc = apply_withdrawals(pull, node)) < 0)
        return rc;
    if ((rc = prov__source_judge(&verdict, node)) < 0)
        return rc;
    if (verdict.reason != PROV__REASON_EVICTED)
        return PROV_OK;

    if ((rc = prov__shelf_of(&has_shelf, &shelf, node)) < 0)
        return rc;
    if (has_shelf && (rc = prov__remote_fetch_all(&pull->fetched, &pull->remote, &shelf)) < 0)
        return rc;
    return prov__remote_fetch_all(&pull->fetched, &pull->remote, &node->hash);
}

static int update_shared_results(pull_state *pull)
{
    prov__ids shared = {0};
    int rc = prov__query_ids(&shared, PROV__DB(pull->store),
                             "SELECT node FROM sharing WHERE remote = ?1",
                             PROV__ARGS(arg_int(pull->remote.id)));

    if (rc == PROV_OK)
        rc = prov__nodes_visit(pull->store, &shared, update_result, pull);
    prov__ids_clear(&shared);
    return rc;
}

static int fetch_everything(pull_state *pull)
{
    prov__inventory hashes = {0};
    int rc = prov__inventory_list(&hashes, &pull->remote, PROV__MANIFESTS_FOLDER);

    for (size_t i = 0; i < hashes.count && rc == PROV_OK; i++)
        rc = prov__remote_fetch_all(&pull->fetched, &pull->remote, &hashes.items[i].digest);
    free(hashes.items);
    return rc;
}

static int pull_from_remote(pull_state *pull, int64_t id)
{
    int rc;

    if ((rc = prov__remote_open(&pull->remote, pull->store, id)) < 0)
        goto done;
    if ((rc = update_shared_results(pull)) < 0)
        goto done;
    if (pull->fetch_all && (rc = fetch_everything(pull)) < 0)
        goto done;

    /* It has answered, so look-ups need not leave it alone. */
    rc = prov__remote_set_silent_at(pull->store, id, 0);
done:
    rc = prov__remote_blame(&pull->remote, rc);
    prov__remote_close(&pull->remote);
    return rc;
}

/* A remote that fails does not stop the pull from the others. The first failure is returned. */
static int pull_from_all(pull_state *pull)
{
    prov__failure failure = {0};
    prov__ids remotes = {0};
    int rc = prov__query_ids(&remotes, PROV__DB(pull->store), "SELECT id FROM remote", NULL);

    if (rc == PROV_OK && remotes.count == 0)
        rc = prov__fail(PROV_ECONFIG, "the store has no remote; add one with 'prov remote add'");
    prov__failure_keep(&failure, rc);

    for (size_t i = 0; i < remotes.count && rc == PROV_OK; i++)
        prov__failure_keep(&failure, pull_from_remote(pull, remotes.items[i]));
    prov__ids_clear(&remotes);

    /* After a failure there is no report, and the user must still hear of the withdrawals. */
    for (size_t i = 0; failure.code < 0 && i < json_array_size(pull->withdrawn); i++)
        prov__notice(&pull->store->core,
                     "node %" JSON_INTEGER_FORMAT " was withdrawn; see 'prov impact'",
                     json_integer_value(json_array_get(pull->withdrawn, i)));
    return prov__failure_raise(&failure);
}

int prov_store_pull(char **json, prov_store *store, unsigned flags)
{
    if (!json || !store)
        return prov__fail_null();

    pull_state pull = {
        .store = store,
        .fetch_all = flags & PROV_PULL_ALL,
        .withdrawn = json_array(),
        .restored = json_array(),
    };
    int rc = prov__flags_check(flags, PROV_PULL_ALL, __func__);

    if (rc == PROV_OK)
        rc = pull_from_all(&pull);

    json_t *report = json_pack("{sI so so}", "fetched", (json_int_t)pull.fetched, "withdrawn",
                               pull.withdrawn, "restored", pull.restored);
    return prov__value_hand_over(json, report, rc);
}
