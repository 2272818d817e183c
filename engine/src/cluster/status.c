/* Listing the unfinished processes of a store, with the latest news of their jobs. */
#include <prov/cluster.h>

#include "base/error.h"
#include "cache/describe.h"
#include "cluster/queue.h"
#include "cluster/site.h"
#include "cluster/submission_table.h"
#include "node/load.h"
#include "node/node.h"
#include "process/takeover.h"
#include "value/json_print.h"
#include "value/value.h"

/* A computer that does not answer gets a notice, and its jobs keep their last known states. */
static int poll_computer_of(prov_node *node, void *unused)
{
    prov_site site = {0};
    int rc = prov__site_open(&site, node->store, prov_node_computer(node));

    (void)unused;
    if (rc == PROV_OK)
        rc = prov__queue_poll(&site);
    if (rc < 0)
        prov__notice(&node->store->core, "%s", prov_error_message());
    prov__site_close(&site);
    return rc == PROV_ENOMEM ? rc : PROV_OK;
}

static int poll_computers(prov_store *store)
{
    prov__ids nodes = {0};
    int rc = prov__submissions_one_per_computer(&nodes, store);

    if (rc == PROV_OK)
        rc = prov__nodes_visit(store, &nodes, poll_computer_of, NULL);
    prov__ids_clear(&nodes);
    return rc;
}

static int add_status(prov_node *node, void *list)
{
    json_t *item;
    json_t *job;
    int64_t caller_id;
    int rc;

    /* It may have ended since it was listed. */
    if (node->sealed)
        return PROV_OK;

    if ((rc = prov__node_description(&item, node)) < 0)
        return rc;
    if ((rc = prov__value_append(list, item)) < 0)
        return rc;
    if ((rc = prov__node_caller(&caller_id, node)) < 0)
        return rc;
    if ((rc = prov__submission_describe(&job, node)) < 0)
        return rc;

    bool attended = prov__node_is_attended(node);
    json_t *caller = caller_id ? json_integer(caller_id) : json_null();
    json_t *status = json_pack("{sb so so}", "attended", attended, "caller", caller, "job", job);
    if (json_object_update_new(item, status) < 0)
        return prov__fail_memory();
    return PROV_OK;
}

static int add_unfinished(json_t *list, prov_store *store)
{
    prov__ids unfinished = {0};
    int rc = prov__query_ids(&unfinished, PROV__DB(store),
                             "SELECT id FROM node "
                             "WHERE sealed = 0 "
                             "ORDER BY id",
                             NULL);

    if (rc == PROV_OK)
        rc = prov__nodes_visit(store, &unfinished, add_status, list);
    prov__ids_clear(&unfinished);
    return rc;
}

int prov_store_status(char **json, prov_store *store)
{
    if (!json || !store)
        return prov__fail_null();

    json_t *list = json_array();
    int rc = poll_computers(store);

    if (rc == PROV_OK)
        rc = add_unfinished(list, store);
    return prov__value_hand_over(json, list, rc);
}
