#include "process/sealing.h"

#include <inttypes.h>

#include "node/attributes.h"
#include "node/link.h"
#include "node/link_rules.h"
#include "node/setter.h"
#include "node/state.h"
#include "node/transaction.h"
#include "node/write.h"
#include "process/exit_codes.h"
#include "process/takeover.h"

static int write_output(prov_process *process, const prov__port *output)
{
    const prov_node *node = process->node;
    int rc;

    /* Checked again: the body may have changed or stored it since, or set it under two labels. */
    if ((rc = prov__node_check_complete(output->node)) < 0)
        return rc;
    if ((rc = prov__link_check(node, output->type, output->label, output->node)) < 0)
        return rc;
    if ((rc = prov__node_write(output->node)) < 0)
        return rc;
    return prov__link_insert(process->store, node->id, output->type, output->label,
                             output->node->id);
}

static int write_outputs(prov_process *process)
{
    int rc;

    for (size_t i = 0; i < process->outputs.count; i++)
        if ((rc = write_output(process, &process->outputs.items[i])) < 0)
            return rc;

    if (process->kind->on_outputs_stored)
        return process->kind->on_outputs_stored(process);
    return PROV_OK;
}

static int write_ending(prov_process *process, const prov__ending *ending)
{
    const prov_exit_code *declared = prov__exit_code_find(process->exit_codes, ending->status);
    const prov__background_work *background_work = process->kind->background_work;
    const char *message = ending->message;
    prov_node *node = process->node;
    int rc;

    if (declared && !message)
        message = declared->message;
    if (declared && declared->flags & PROV_EXIT_REUSABLE &&
        (rc = prov__node_put(node, "reusable", json_true())) < 0)
        return rc;

    if (process->failure.code == PROV_OK && (rc = write_outputs(process)) < 0)
        return rc;
    if ((rc = prov__node_conclude(node, ending->state, ending->status, message)) < 0)
        return rc;
    if ((rc = prov__node_update(node)) < 0)
        return rc;

    if (background_work && (rc = background_work->forget(node)) < 0)
        return rc;
    return process->store->session->remote_hooks->enqueue(node);
}

int prov__process_seal(prov_process *process, const prov__ending *ending)
{
    prov__access access = process->kind->durable ? PROV__DURABLE : PROV__WRITE;
    prov_node *node = process->node;
    int rc;

    if ((rc = prov__node_check_stored(node, "finish a process whose batch was rolled back")) < 0)
        return rc;
    if ((rc = prov__txn_begin(process->store, access)) < 0)
        return rc;

    rc = write_ending(process, ending);
    if ((rc = prov__txn_end(process->store, rc)) < 0) {
        node->sealed = false;
        node->rank = 0;
    }
    return rc;
}

/* ---- Failures ---- */

int prov__process_cause_of_failure(const prov_process *process, int failure)
{
    prov__failure kept = {0};

    prov__failure_keep(&kept, failure);
    if (!process->node->sealed && prov__process_check_not_killed(process) == PROV_ECANCELLED)
        return PROV_ECANCELLED;
    return prov__failure_raise(&kept);
}

/* If this fails too, the first failure is still the one to report. */
static void seal_as_failed(prov_process *process)
{
    const prov__failure *failure = &process->failure;
    prov__ending ending = {
        .state = failure->code == PROV_ECANCELLED ? PROV_STATE_KILLED : PROV_STATE_EXCEPTED,
        .message = process->whole_message,
    };

    /* The whole message may be past the limit on a node's size. */
    if (ending.message && prov__process_seal(process, &ending) != PROV_ELIMIT)
        return;
    ending.message = failure->message;
    (void)prov__process_seal(process, &ending);
}

int prov__process_record_failure(prov_process *process)
{
    const prov__failure *failure = &process->failure;
    bool is_pending = failure->code == PROV_EPENDING;
    bool can_go_on = process->recoverable || (is_pending && process->node->kind == PROV_WORKFLOW);

    prov__ports_clear(&process->outputs);
    if (!can_go_on)
        seal_as_failed(process);
    else if (prov__process_leave_unattended(process) == PROV_OK && !is_pending)
        return prov__fail(failure->code,
                          "%s; the job of node %" PRId64
                          " is not lost: 'prov wait' carries on with it",
                          failure->message, process->node->id);

    return prov__process_cause_of_failure(process, prov__failure_raise(failure));
}
