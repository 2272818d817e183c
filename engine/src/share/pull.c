/* Catching up with the remotes. */
#include <prov/validity.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "share/inventory.h"
#include "value/value.h"

typedef struct pulling {
    prov__remote remote;
    json_t *withdrawn, *restored;
    int64_t fetched;
} pulling;

static int catch_up(prov_node *node, void *context)
{
    pulling *p = context;
    bool before = true, after = true;
    prov__verdict verdict = {0};
    json_t *marks = NULL;
    int rc;

    if ((rc = prov_node_valid_cache(&before, node)) == PROV_OK &&
        (rc = prov__withdrawals_read(&marks, &p->remote, node->uuid_text)) == PROV_OK &&
        (rc = prov__withdrawals_apply(node->store, marks)) == PROV_OK &&
        (rc = prov_node_valid_cache(&after, node)) == PROV_OK && before != after)
        rc = prov__value_append(after ? p->restored : p->withdrawn, json_integer(node->id));
    if (rc == PROV_OK && (rc = prov__source_judge(&verdict, node)) == PROV_OK && verdict.reason &&
        verdict.reason == PROV__REASON_EVICTED)
        rc = prov__remote_fetch_all(&p->fetched, &p->remote, &node->hash);
    json_decref(marks);
    return rc;
}

static int pull_from(pulling *p, prov_store *store, int64_t id, bool all)
{
    prov__inventory hashes = {0};
    prov__ids held = {0};
    int rc;

    if ((rc = prov__remote_open(&p->remote, store, id)) == PROV_OK &&
        (rc = prov__query_ids(&held, PROV__DB(store), "SELECT node FROM sharing WHERE remote = ?1",
                              PROV__ARGS(arg_int(id)))) == PROV_OK &&
        (rc = prov__nodes_visit(store, &held, catch_up, p)) == PROV_OK && all)
        rc = prov__inventory_list(&hashes, &p->remote, "entries");
    for (size_t i = 0; i < hashes.count && rc == PROV_OK; i++)
        rc = prov__remote_fetch_all(&p->fetched, &p->remote, &hashes.items[i].digest);
    if (rc == PROV_OK && (rc = prov__txn_begin(store, PROV__WRITE)) == PROV_OK)
        rc = prov__txn_end(store, prov__execute(PROV__DB(store),
                                                "UPDATE remote SET silent_at = 0 WHERE id = ?1",
                                                PROV__ARGS(arg_int(id))));
    rc = prov__remote_blame(&p->remote, rc);
    prov__remote_close(&p->remote);
    prov__ids_clear(&held);
    free(hashes.items);
    return rc;
}

int prov_store_pull(char **json, prov_store *store, unsigned flags)
{
    prov__failure failure = {0};
    prov__ids remotes = {0};
    pulling p;
    int rc;

    if (!json || !store)
        return prov__fail_null();
    p = (pulling){.withdrawn = json_array(), .restored = json_array()};
    if ((rc = prov__flags_check(flags, PROV_PULL_ALL, __func__)) == PROV_OK &&
        (rc = prov__query_ids(&remotes, PROV__DB(store), "SELECT id FROM remote", NULL)) ==
            PROV_OK &&
        remotes.count == 0)
        rc = prov__fail(PROV_ECONFIG, "the store has no remote; add one with 'prov remote add'");
    prov__failure_keep(&failure, rc);
    for (size_t i = 0; i < remotes.count && rc == PROV_OK; i++)
        prov__failure_keep(&failure, pull_from(&p, store, remotes.items[i], flags & PROV_PULL_ALL));
    /* What was learnt is not to be lost with a later failure. */
    for (size_t i = 0; failure.code < 0 && i < json_array_size(p.withdrawn); i++)
        prov__notice(&store->core, "node %" JSON_INTEGER_FORMAT " was withdrawn; see 'prov impact'",
                     json_integer_value(json_array_get(p.withdrawn, i)));
    prov__ids_clear(&remotes);
    return prov__value_hand_over(json,
                                 json_pack("{sI so so}", "fetched", (json_int_t)p.fetched,
                                           "withdrawn", p.withdrawn, "restored", p.restored),
                                 prov__failure_raise(&failure));
}
