/* Watching and stopping unfinished processes. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "cluster/cluster.h"
#include "graph/traverse.h"
#include "process/takeover.h"
#include "value/value.h"

int prov_process_detach(prov_process *process)
{
    int rc = process && process->resumed ? PROV_OK : prov__process_check_open(process, NULL);

    if (rc == PROV_OK && process)
        process->detached = true;
    return rc;
}

/* ---- Status ---- */

static int poll_computer_of(prov_node *node, void *unused)
{
    prov_site site = {0};
    int rc = prov__site_open(&site, node->store, prov_node_computer(node));

    (void)unused;
    if (rc < 0 || (rc = prov__queue_poll(&site)) < 0)
        prov__notice(&node->store->core, "%s", prov_error_message());
    prov__site_close(&site);
    return rc == PROV_ENOMEM ? rc : PROV_OK;
}

static int describe_job(json_t **out, const prov_node *node)
{
    prov__rows rows = prov__query(PROV__DB(node->store),
                                  "SELECT job, folder, state FROM submission WHERE node = ?1",
                                  PROV__ARGS(arg_int(node->id)));
    int rc = prov__next(&rows);

    *out = rc <= 0 ? json_null()
                   : json_pack("{so so ss}", "id", prov__value_text(prov__column_text(&rows, 0)),
                               "folder", prov__value_text(prov__column_text(&rows, 1)), "state",
                               prov__job_state_name((prov_job_state)prov__column_int(&rows, 2)));
    prov__finish(&rows);
    return rc < 0 ? rc : PROV_OK;
}

static int add_status(prov_node *node, void *list)
{
    json_t *item, *job;
    int64_t caller;
    int rc;

    if (node->sealed || (rc = prov__node_description(&item, node)) < 0)
        return node->sealed ? PROV_OK : rc;
    if ((rc = prov__value_append(list, item)) < 0 || (rc = prov__node_caller(&caller, node)) < 0 ||
        (rc = describe_job(&job, node)) < 0)
        return rc;
    return json_object_update_new(
               item, json_pack("{sb so so}", "attended", prov__node_is_attended(node), "caller",
                               caller ? json_integer(caller) : json_null(), "job", job)) < 0
               ? prov__fail_memory()
               : PROV_OK;
}

int prov_store_status(char **json, prov_store *store)
{
    prov__ids samples = {0}, unfinished = {0};
    json_t *list;
    int rc;

    if (!json || !store)
        return prov__fail_null();
    list = json_array();
    if ((rc = prov__query_ids(&samples, PROV__DB(store),
                              "SELECT min(node) FROM submission GROUP BY computer", NULL)) ==
            PROV_OK &&
        (rc = prov__nodes_visit(store, &samples, poll_computer_of, NULL)) == PROV_OK &&
        (rc = prov__query_ids(&unfinished, PROV__DB(store),
                              "SELECT id FROM node WHERE sealed = 0 ORDER BY id", NULL)) == PROV_OK)
        rc = prov__nodes_visit(store, &unfinished, add_status, list);
    prov__ids_clear(&samples);
    prov__ids_clear(&unfinished);
    return prov__value_hand_over(json, list, rc);
}

/* ---- Killing ---- */

/* The mark stops a job that is being submitted at this moment. */
static int cancel_job(prov_node *node)
{
    prov_site site = {0};
    char *folder = NULL, *id = NULL;
    prov__rows rows =
        prov__query(PROV__DB(node->store),
                    "SELECT folder, job FROM submission WHERE node = ?1 AND request IS NOT NULL",
                    PROV__ARGS(arg_int(node->id)));
    int rc = prov__next(&rows);

    if (rc > 0 && (rc = prov__string_set(&folder, prov__column_text(&rows, 0))) == PROV_OK)
        rc = prov__string_set(&id, prov__column_text(&rows, 1));
    prov__finish(&rows);
    if (rc == PROV_OK && folder &&
        (rc = prov__site_open(&site, node->store, prov_node_computer(node))) == PROV_OK &&
        (rc = prov_site_run(NULL, NULL, &site,
                            "test ! -d \"$1\" || touch -- \"$1\"/" PROV__JOB_KILLED,
                            (const char *[]){folder, NULL})) == PROV_OK)
        rc = site.scheduler->cancel(&site, folder, id);
    prov__site_close(&site);
    free(folder);
    free(id);
    return rc;
}

typedef struct killing {
    prov__ids stopped;
    prov__failure failure;
} killing;

static int stop(prov_node *node, void *context)
{
    killing *k = context;
    char message[320];
    const char *author;
    int rc;

    if (node->sealed || prov__failure_keep(&k->failure, cancel_job(node)) < 0)
        return PROV_OK;
    if ((rc = prov__author(&author, node->store)) < 0 ||
        (rc = prov__txn_begin(node->store, PROV__DURABLE)) < 0)
        return rc;
    snprintf(message, sizeof message, "killed by %s", author);
    if ((rc = prov__node_conclude(node, PROV_STATE_KILLED, 0, message)) == PROV_OK &&
        (rc = prov__node_update(node)) == PROV_OK)
        rc = prov__submission_forget(node);
    rc = prov__txn_end(node->store, rc);
    return rc == PROV_OK           ? prov__ids_add(&k->stopped, node->id)
           : rc == PROV_EIMMUTABLE ? PROV_OK
                                   : rc;
}

int prov_node_kill(prov_node *process, prov_node_fn *visit, void *context)
{
    prov__node_set family = {0};
    killing k = {0};
    int rc;

    if (!process)
        return prov__fail_null();
    if (process->kind == PROV_DATA)
        return prov__fail(PROV_ETYPE, "node %" PRId64 " is data; only a process can be killed",
                          process->id);
    if ((rc = prov__node_check_stored(process, "kill it")) == PROV_OK)
        rc = prov__set_add(&family, process->id);
    /* A workflow is stopped before its children are listed, so that it can add no more. */
    for (size_t i = 0; i < family.ids.count && rc >= 0; i++) {
        int64_t id = family.ids.items[i];

        if ((rc = prov__nodes_visit(process->store, &(prov__ids){&id, 1, 1}, stop, &k)) == PROV_OK)
            rc = prov__set_add_rows(&family, PROV__DB(process->store),
                                    "SELECT target FROM link WHERE source = ?1 AND type >= 16",
                                    PROV__ARGS(arg_int(id)));
    }
    if (rc >= 0)
        rc = visit ? prov__nodes_visit(process->store, &k.stopped, visit, context) : PROV_OK;
    prov__set_clear(&family);
    prov__ids_clear(&k.stopped);
    return rc ? rc : prov__failure_raise(&k.failure);
}
