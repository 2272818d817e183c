/* Stopping an unfinished process and all that it called, with their jobs. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include <prov/cluster.h>

#include "base/error.h"
#include "cluster/script.h"
#include "cluster/site.h"
#include "cluster/submission_table.h"
#include "graph/traverse.h"
#include "node/load.h"
#include "node/node.h"
#include "node/sql_names.h"
#include "node/state.h"
#include "node/transaction.h"
#include "node/user.h"
#include "node/write.h"

typedef struct kill_result {
    prov__ids stopped;
    prov__failure cancel_failure; /* of the first job that could not be cancelled */
} kill_result;

static int cancel_job(prov_node *node)
{
    /* The mark stops a job that is being submitted at this moment, and so has no id yet. */
    static const char mark_line[] = "test ! -d \"$1\" || touch -- \"$1\"/" PROV__JOB_KILLED;
    prov_site site = {0};
    char *folder = NULL;
    char *job_id = NULL;
    int rc;

    if ((rc = prov__submission_read(&folder, &job_id, NULL, node)) < 0)
        goto done;
    if (!folder)
        goto done;

    if ((rc = prov__site_open(&site, node->store, prov_node_computer(node))) < 0)
        goto done;
    if ((rc = prov_site_run(NULL, NULL, &site, mark_line, (const char *[]){folder, NULL})) < 0)
        goto done;
    rc = site.scheduler->cancel(&site, folder, job_id);

done:
    prov__site_close(&site);
    free(folder);
    free(job_id);
    return rc;
}

static int seal_as_killed(prov_node *node)
{
    char message[320];
    const char *author;
    int rc;

    if ((rc = prov__author(&author, node->store)) < 0)
        return rc;
    snprintf(message, sizeof message, "killed by %s", author);

    if ((rc = prov__txn_begin(node->store, PROV__DURABLE)) < 0)
        return rc;
    if ((rc = prov__node_conclude(node, PROV_STATE_KILLED, 0, message)) < 0)
        goto done;
    if ((rc = prov__node_update(node)) < 0)
        goto done;
    rc = prov__submission_forget(node);

done:
    return prov__txn_end(node->store, rc);
}

static int stop_process(prov_node *node, void *context)
{
    kill_result *result = context;
    int rc;

    if (node->sealed)
        return PROV_OK;

    /* A job that cannot be cancelled stays as it is, and the others are still stopped. */
    if ((rc = cancel_job(node)) < 0) {
        prov__failure_keep(&result->cancel_failure, rc);
        return PROV_OK;
    }

    rc = seal_as_killed(node);
    if (rc == PROV_EIMMUTABLE)
        return PROV_OK; /* it ended by itself in the meantime */
    if (rc < 0)
        return rc;
    return prov__ids_add(&result->stopped, node->id);
}

/* A workflow is stopped before its children are listed, so that it can add no more. */
static int stop_and_add_children(kill_result *result, prov__node_set *family, prov_store *store,
                                 int64_t id)
{
    prov__ids one = {.items = &id, .count = 1, .capacity = 1};
    int rc;

    if ((rc = prov__nodes_visit(store, &one, stop_process, result)) < 0)
        return rc;
    return prov__set_add_rows(family, PROV__DB(store),
                              "SELECT target FROM link "
                              "WHERE source = ?1 AND type IN " PROV__SQL_CALLS,
                              PROV__ARGS(arg_int(id)));
}

static int stop_family(kill_result *result, const prov_node *root)
{
    prov__node_set family = {0};
    int rc = prov__set_put(&family, root->id);

    /* The family grows while it is walked. */
    for (size_t i = 0; i < family.ids.count && rc == PROV_OK; i++)
        rc = stop_and_add_children(result, &family, root->store, family.ids.items[i]);
    prov__set_clear(&family);
    return rc;
}

int prov_node_kill(prov_node *process, prov_node_fn *visit, void *context)
{
    kill_result result = {0};
    int rc;

    if (!process)
        return prov__fail_null();
    if (process->kind == PROV_DATA)
        return prov__fail(PROV_ETYPE, "node %" PRId64 " is data; only a process can be killed",
                          process->id);
    if ((rc = prov__node_check_stored(process, "kill it")) < 0)
        return rc;

    rc = stop_family(&result, process);
    if (rc == PROV_OK && visit)
        rc = prov__nodes_visit(process->store, &result.stopped, visit, context);
    if (rc == PROV_OK)
        rc = prov__failure_raise(&result.cancel_failure);
    prov__ids_clear(&result.stopped);
    return rc;
}
