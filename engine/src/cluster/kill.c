/* Stopping an unfinished process and all that it called, with their jobs. */
#include <inttypes.h>
#include <stdio.h>

#include <prov/cluster.h>

#include "base/error.h"
#include "cluster/bundle.h"
#include "cluster/cancel.h"
#include "cluster/dispatch_table.h"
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
#include "process/takeover.h"
#include "store/lock.h"

typedef struct kill_result {
    bool is_past_root; /* the processes now being stopped were not named themselves */
    prov__ids stopped;
    prov__failure cancel_failure; /* of the first job that could not be cancelled */
} kill_result;

/* ---- Sealing, inside a write transaction ---- */

static int seal_as_killed(prov_node *node, void *context)
{
    kill_result *result = context;
    char message[320];
    const char *author;
    int rc;

    /* It may have ended by itself in the meantime. */
    if (node->sealed)
        return PROV_OK;

    if ((rc = prov__author(&author, node->store)) < 0)
        return rc;
    snprintf(message, sizeof message, PROV__KILLED_BY "%s", author);

    if ((rc = prov__node_conclude(node, PROV_STATE_KILLED, 0, message)) < 0)
        return rc;
    if ((rc = prov__node_update(node)) < 0)
        return rc;
    if ((rc = prov__submission_forget(node)) < 0)
        return rc;
    return prov__ids_add(&result->stopped, node->id);
}

/* A process with a job is sealed only once that has stopped. Until then its runner neither submits
 * nor collects it. */
static int seal_or_claim(prov_node *node, void *result)
{
    bool has_job;
    int rc;

    if ((rc = prov__submission_is_uploaded(&has_job, node)) < 0)
        return rc;
    if (has_job)
        return prov__dispatch_set_killer(node->store, node->id, node->store->core.runner);
    return seal_as_killed(node, result);
}

static int visit_durably(kill_result *result, prov_store *store, const prov__ids *ids,
                         prov_node_fn *visit)
{
    int rc;

    if ((rc = prov__txn_begin(store, PROV__DURABLE)) < 0)
        return rc;
    return prov__txn_end(store, prov__nodes_visit(store, ids, visit, result));
}

/* ---- Stopping ---- */

/* A job that cannot be cancelled stays as it is, and the others are still stopped. */
static int stop_jobs_on_computer_of(prov_node *node, void *context)
{
    kill_result *result = context;
    prov__cancellation jobs = {.spares_finished = result->is_past_root};
    prov_site site = {0};
    int rc = prov__site_open(&site, node->store, prov_node_computer(node));

    if (rc == PROV_OK)
        rc = prov__cancel_jobs(&jobs, &site);
    prov__failure_keep(&result->cancel_failure, rc);

    rc = visit_durably(result, node->store, &jobs.stopped, seal_as_killed);
    for (size_t i = 0; i < jobs.bundles.count && rc == PROV_OK; i++)
        prov__bundle_remove_if_unused(&site, jobs.bundles.items[i]);
    if (jobs.spared > 0)
        prov__notice(
            &node->store->core,
            "%zu of the jobs on '%s' had finished; 'prov wait' collects what is left of those",
            jobs.spared, site.name);

    prov__site_close(&site);
    prov__ids_clear(&jobs.stopped);
    prov__strings_clear(&jobs.bundles);
    return rc;
}

static int release_claims(prov_store *store)
{
    int rc;

    if ((rc = prov__txn_begin(store, PROV__WRITE)) < 0)
        return rc;
    return prov__txn_end(store, prov__dispatch_forget_killer(store, store->core.runner));
}

static int stop_processes(kill_result *result, prov_store *store, const prov__ids *ids)
{
    prov__failure first = {0};
    prov__ids one_per_computer = {0};
    int rc = visit_durably(result, store, ids, seal_or_claim);

    if (rc == PROV_OK)
        rc = prov__dispatch_killed_per_computer(&one_per_computer, store, store->core.runner);
    if (rc == PROV_OK)
        rc = prov__nodes_visit(store, &one_per_computer, stop_jobs_on_computer_of, result);

    prov__failure_keep(&first, rc);
    prov__failure_keep(&first, release_claims(store));
    prov__ids_clear(&one_per_computer);
    return prov__failure_raise(&first);
}

/* Stops the members of the family from number `first` on, and then adds their children. In that
 * order, a workflow can add no more. */
static int stop_generation(kill_result *result, prov__node_set *family, prov_store *store,
                           size_t first)
{
    size_t end = family->ids.count;
    const prov__ids generation = {.items = family->ids.items + first, .count = end - first};
    int rc = stop_processes(result, store, &generation);

    for (size_t i = first; i < end && rc == PROV_OK; i++)
        rc = prov__set_add_rows(family, PROV__DB(store),
                                "SELECT target FROM link "
                                "WHERE source = ?1 AND type IN " PROV__SQL_CALLS,
                                PROV__ARGS(arg_int(family->ids.items[i])));
    return rc;
}

static int stop_family(kill_result *result, const prov_node *root)
{
    prov__node_set family = {0};
    size_t first = 0;
    int rc;

    if ((rc = prov__runner_claim(&root->store->core)) < 0)
        return rc;

    rc = prov__set_put(&family, root->id);
    while (rc == PROV_OK && first < family.ids.count) {
        size_t next = family.ids.count;

        rc = stop_generation(result, &family, root->store, first);
        result->is_past_root = true;
        first = next;
    }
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
