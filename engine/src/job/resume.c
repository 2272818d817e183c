/* From an unfinished node back to a process. */
#include <inttypes.h>
#include <string.h>

#include "command/command.h"
#include "job/job.h"
#include "process/takeover.h"

static int stand_in(prov_process *process, prov_node *node)
{
    int rc;

    prov_node_free(process->node);
    process->node = prov_node_retain(node);
    process->phase = PROV__PREPARED;
    process->resumed = true;
    if ((rc = prov__node_ports(&process->inputs, node, PROV_INCOMING, PROV_LINKS_INPUT)) < 0 ||
        node->kind == PROV_WORKFLOW)
        return rc;
    if ((rc = prov__submission_new(process, prov_node_computer(node))) < 0 ||
        (rc = prov__submission_load(process)) < 0)
        return rc;
    return process->kind->resume(process);
}

int prov_process_resume(prov_process **out, prov_node *node)
{
    prov_node *fresh = NULL;
    int rc;

    if (!out || !node)
        return prov__fail_null();
    *out = NULL;
    if ((rc = prov_node_load_id(&fresh, node->store, node->id)) < 0)
        return rc;
    if (fresh->kind == PROV_DATA || fresh->sealed || prov__node_is_attended(fresh))
        rc = prov__fail(PROV_ESTATE, "node %" PRId64 " %s", node->id,
                        fresh->kind == PROV_DATA ? "is data"
                        : fresh->sealed          ? "has ended"
                                                 : "has a runner already");
    else if (strcmp(node->type, "workflow.plugin") != 0 &&
             (rc = prov__query_int(
                  NULL, PROV__DB(node->store),
                  "SELECT 1 FROM submission WHERE node = ?1 AND request IS NOT NULL",
                  PROV__ARGS(arg_int(node->id)))) == 0)
        rc = prov__fail(PROV_EUNSUPPORTED,
                        "node %" PRId64
                        " has no job to wait for; run it again in the way that it was started",
                        node->id);
    if (rc >= 0)
        rc = strcmp(node->type, "calculation.command") == 0
                 ? prov__command_on_computer_blank(out, node->store)
                 : prov_launch_new(out, node->store, node->process_type);
    if (rc == PROV_OK && (rc = stand_in(*out, fresh)) < 0) {
        prov_process_free(*out);
        *out = NULL;
    }
    prov_node_free(fresh);
    return rc;
}
