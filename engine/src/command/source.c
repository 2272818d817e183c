#include "command/source.h"

#include <inttypes.h>

#include "command/labels.h"
#include "command/outputs/restoring.h"
#include "command/types.h"

/* *record is as for a prov__source_check. */
static int check_run(prov__verdict *verdict, prov_node **record, prov__source *source,
                     prov_process *process)
{
    const prov__command *command = process->state;
    int status = prov_node_exit_status(source->node);

    *record = NULL;
    if (!prov__request_accepts(&command->request, status))
        return prov__reject(verdict, PROV__REASON_FAILED,
                            "node %" PRId64 " failed with exit status %d", source->node->id,
                            status);

    if (command->mode->check_source)
        return command->mode->check_source(verdict, record, source, process);
    return PROV_OK;
}

int prov__command_accept_metadata(prov__verdict *verdict, prov__source *source, void *context)
{
    prov_process *process = context;
    prov_node *record;

    int rc = check_run(verdict, &record, source, process);
    prov_node_free(record);
    if (rc < 0 || verdict->reason)
        return rc;
    return prov__outputs_pick(verdict, source, process);
}

int prov__command_accept_source(prov__verdict *verdict, prov__source *source, void *context)
{
    prov_process *process = context;
    prov_node *record;

    int rc = check_run(verdict, &record, source, process);
    if (rc < 0 || verdict->reason)
        goto done;
    if ((rc = prov__outputs_select(verdict, source, process)) < 0)
        goto done;
    if (record)
        rc = prov__ports_add(&source->outputs, PROV_LINK_CREATE, PROV__TRACE_LABEL, record);

done:
    prov_node_free(record);
    return rc;
}
