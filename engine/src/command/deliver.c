#include "command/deliver.h"

#include <prov/validity.h>

#include "command/history.h"
#include "command/inputs/withheld_input.h"
#include "command/labels.h"
#include "command/observed/source.h"
#include "command/outputs/claims.h"
#include "command/outputs/clearing.h"
#include "command/outputs/ownership.h"
#include "command/outputs/restoring.h"
#include "command/role.h"
#include "command/streams/destination.h"
#include "command/streams/replay.h"
#include "command/types.h"
#include "process/lifecycle.h"
#include "store/interruption.h"

int prov__command_link_inputs(prov_process *process)
{
    return prov__history_link(process, &process->node->tree, PROV__FILE_LABELS);
}

int prov__command_record_outputs(prov_process *process)
{
    const prov__command *command = process->state;
    const prov__mode *mode = command->mode;
    int rc;

    if (mode->observation && (rc = mode->observation->record_findings(process)) < 0)
        return rc;

    /* An audit's files are in a scratch folder, where no other run will find them. */
    if (command->request.for_audit)
        return PROV_OK;
    if ((rc = prov__history_note_outputs(process)) < 0)
        return rc;
    if ((rc = prov__command_record_role(process, NULL)) < 0)
        return rc;

    /* A hit has not yet put its files in place. */
    if (prov_node_cached_from(process->node))
        return PROV_OK;
    if (!mode->venue->is_other_machine && (rc = prov__outputs_check_shared(process)) < 0)
        return rc;
    return prov__outputs_record_placements(process);
}

static void deliver_hit(prov__failure *failure, prov_process *process)
{
    prov__command *command = process->state;

    command->run.status = prov_node_exit_status(process->node);
    int rc = prov__failure_keep(failure, prov__outputs_restore_hit(process));
    prov__restore_clear(&command->run.restore);

    /* The files are in order. A slow reader of the replay must hold up neither Ctrl-C nor
     * others. */
    prov__process_stop_guarding(process);
    if (rc < 0)
        return;
    prov__failure_keep(failure, prov__replay_write(process));
    prov__record_warn_of_lost_logs(process);
}

static void deliver_run(prov__failure *failure, prov_process *process)
{
    prov__command *command = process->state;
    int status = prov_node_exit_status(process->node);
    bool succeeded = failure->code == PROV_OK && !command->run.failed &&
                     prov__request_accepts(&command->request, status);

    prov__interruption_acknowledge(&process->store->core);
    prov__failure_keep(failure, prov__clearing_finish(process, succeeded));
    prov__restore_clear(&command->run.restore);
    prov__process_stop_guarding(process);
}

int prov__command_deliver(prov_process *process, int rc)
{
    const prov__command *command = process->state;
    prov__failure first = {0};

    prov__failure_keep(&first, rc);
    if (process->hit)
        deliver_hit(&first, process);
    else
        deliver_run(&first, process);
    if (first.code == PROV_OK)
        prov__failure_keep(&first, prov__destinations_record(process));

    if (rc == PROV_OK || rc == PROV_EPENDING)
        prov__withheld_input_notice(process);

    return prov__failure_raise(first.code < 0 ? &first : &command->run.late_failure);
}
