/* Leaving a process to go on without a runner, and making its unfinished node a process again. */
#include <inttypes.h>
#include <string.h>

#include <prov/cluster.h>
#include <prov/job.h>

#include "base/error.h"
#include "cluster/submission_table.h"
#include "command/command.h"
#include "job/types.h"
#include "node/neighbours.h"
#include "process/process.h"
#include "process/takeover.h"

int prov_process_detach(prov_process *process)
{
    int rc;

    if (!process)
        return prov__fail_no_process();

    /* A resumed process is closed to the other setters. */
    if (!process->resumed && (rc = prov__process_check_open(process, NULL)) < 0)
        return rc;

    process->detached = true;
    return PROV_OK;
}

static int check_resumable(const prov_node *node)
{
    bool has_job;
    int rc;

    if (node->kind == PROV_DATA)
        return prov__fail(PROV_ESTATE, "node %" PRId64 " is data", node->id);
    if (node->sealed)
        return prov__fail(PROV_ESTATE, "node %" PRId64 " has ended", node->id);
    if (prov__node_is_attended(node))
        return prov__fail(PROV_ESTATE, "node %" PRId64 " has a runner already", node->id);

    /* A plugin's workflow needs no job: its body can be found by name, and run again. */
    if (strcmp(node->type, PROV__PLUGIN_WORKFLOW_TYPE) == 0)
        return PROV_OK;

    if ((rc = prov__submission_is_uploaded(&has_job, node)) < 0)
        return rc;
    if (!has_job)
        return prov__fail(PROV_EUNSUPPORTED,
                          "node %" PRId64
                          " has no job to wait for; run it again in the way that it was started",
                          node->id);
    return PROV_OK;
}

static int new_process_of_same_kind(prov_process **out, const prov_node *node)
{
    if (strcmp(node->type, "calculation.command") == 0)
        return prov__command_on_computer_blank(out, node->store);
    return prov_launch_new(out, node->store, node->process_type);
}

/* Gives a new process the stored node in place of its own, with that node's inputs and job. */
static int adopt_node(prov_process *process, prov_node *node)
{
    int rc;

    prov_node_free(process->node);
    process->node = prov_node_retain(node);
    process->phase = PROV__PREPARED;
    process->resumed = true;

    if ((rc = prov__node_ports(&process->inputs, node, PROV_INCOMING, PROV_LINKS_INPUT)) < 0)
        return rc;
    if (node->kind == PROV_WORKFLOW)
        return PROV_OK;
    return process->kind->resume(process);
}

int prov_process_resume(prov_process **out, prov_node *node)
{
    prov_node *current = NULL;
    prov_process *process = NULL;
    int rc;

    if (!out || !node)
        return prov__fail_null();
    *out = NULL;

    /* The caller's copy may be older than the process's latest step. */
    if ((rc = prov_node_load_id(&current, node->store, node->id)) < 0)
        return rc;
    if ((rc = check_resumable(current)) < 0)
        goto done;
    if ((rc = new_process_of_same_kind(&process, current)) < 0)
        goto done;
    if ((rc = adopt_node(process, current)) < 0)
        goto done;

    *out = process;
    process = NULL;

done:
    prov_process_free(process);
    prov_node_free(current);
    return rc;
}
