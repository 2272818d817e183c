#include "command/command.h"

#include <stdlib.h>

#include "base/arguments.h"
#include "cluster/submission.h"
#include "command/deliver.h"
#include "command/execute.h"
#include "command/mode/on_computer_job.h"
#include "command/mode/sandbox.h"
#include "command/mode/table.h"
#include "command/observed/trace.h"
#include "command/outputs/clearing.h"
#include "command/prepare.h"
#include "command/secrets.h"
#include "command/source.h"
#include "command/streams/keeping.h"
#include "command/streams/replay.h"
#include "command/types.h"
#include "file/path.h"

#define NODE_TYPE "calculation.command"

/* NULL if memory runs out. */
static prov__command *new_state(void)
{
    prov__command *command = calloc(1, sizeof *command);

    if (command) {
        command->plan.stdin_fd = -1;
        command->run.status = -1;
    }
    return command;
}

static void clear_run(prov__run *run)
{
    prov__restore_clear(&run->restore);
    prov__tree_clear(&run->results);
    prov__tree_clear(&run->users_own);
    prov__tree_clear(&run->spared);
    prov__strings_clear(&run->overlooked);
    json_decref(run->judged_outputs);
    json_decref(run->accepted);
    prov__clearing_clear(&run->clearing);

    prov__streams_free(run->streams);
    prov__replay_free(run->replay);

    prov__trace_free(run->trace);
    prov__sandbox_free(run->sandbox);
    prov__submission_free(run->submission);
}

static void free_state(void *state)
{
    prov__command *command = state;

    clear_run(&command->run);
    prov__plan_clear(&command->plan);
    prov__request_clear(&command->request);
    free(command);
}

static const prov__process_kind local_kind = {
    .claim = prov__command_claim,
    .prepare = prov__command_prepare,
    .accept_source = prov__command_accept_source,
    .accept_metadata = prov__command_accept_metadata,
    .refine_lock = prov__command_refine_lock,
    .begin = prov__command_begin,
    .on_node_stored = prov__command_link_inputs,
    .execute = prov__command_execute,
    .on_outputs_stored = prov__command_record_outputs,
    .after_commit = prov__command_deliver,
    .release = free_state,
    .durable = true,
};

static const prov__process_kind on_computer_kind = {
    .claim = prov__command_claim,
    .prepare = prov__command_prepare,
    .accept_source = prov__command_accept_source,
    .accept_metadata = prov__command_accept_metadata,
    .begin = prov__on_computer_begin,
    .on_node_stored = prov__command_link_inputs,
    .resume = prov__on_computer_resume,
    .poll = prov__on_computer_poll,
    .execute = prov__on_computer_collect,
    .on_outputs_stored = prov__command_record_outputs,
    .after_commit = prov__on_computer_deliver,
    .release = free_state,
    .background_work = &prov__submission_work,
    .durable = true,
};

/* ---- Making a command ---- */

/* Such as "command:python3". */
static int name_process_type(char **out, const prov__command *command)
{
    const char *program = prov__path_leaf(command->request.arguments.items[0]);
    json_t *name = prov__command_redact(command, program);

    if (!name)
        return prov__fail_memory();

    int rc = prov__string_printf(out, "command:%s", json_string_value(name));
    json_decref(name);
    return rc;
}

static int fill_state(char **process_type, prov__command *command, const prov_command *given)
{
    int rc;

    if ((rc = prov__request_read(&command->request, given)) < 0)
        return rc;
    if ((rc = prov__plan_start(&command->plan, &command->request, given->folder)) < 0)
        return rc;
    return name_process_type(process_type, command);
}

static int new_process(prov_process **out, prov_store *store, const prov_command *given)
{
    const prov__process_kind *kind = given->computer ? &on_computer_kind : &local_kind;
    prov__command *command = new_state();
    char *process_type;
    int rc;

    if (!command)
        return prov__fail_memory();
    command->plan.findings = store->session->findings;
    if ((rc = fill_state(&process_type, command, given)) < 0) {
        free_state(command);
        return rc;
    }

    rc = prov__process_new(out, store, kind, command, PROV_CALCULATION, NODE_TYPE, process_type);
    free(process_type);
    return rc;
}

int prov_command_new(prov_process **out, prov_store *store, const prov_command *command)
{
    prov_command given;
    int rc;

    if (!out || !store || !command)
        return prov__fail_null();
    *out = NULL;

    if ((rc = prov__sized_copy(&given, sizeof given, command, sizeof given, "prov_command")) < 0)
        return rc;
    if ((rc = prov__request_check_flags(given.flags)) < 0)
        return rc;
    if ((rc = new_process(out, store, &given)) < 0)
        return rc;

    (*out)->defers_signals = given.flags & PROV_COMMAND_FORWARD_SIGNALS;
    return PROV_OK;
}

int prov__command_on_computer_blank(prov_process **out, prov_store *store)
{
    prov__command *command = new_state();

    if (command)
        command->mode = prov__mode_on_computer();
    return prov__process_new(out, store, &on_computer_kind, command, PROV_CALCULATION, NODE_TYPE,
                             NULL);
}

/* ---- Asking about any process ---- */

/* NULL unless it is a command. */
static const prov__run *run_of(const prov_process *process)
{
    if (!process || (process->kind != &local_kind && process->kind != &on_computer_kind))
        return NULL;

    const prov__command *command = process->state;
    return &command->run;
}

int prov_command_status(const prov_process *process)
{
    const prov__run *run = run_of(process);

    return run ? run->status : -1;
}

bool prov__command_is_up_to_date(const prov_process *process)
{
    const prov__run *run = run_of(process);

    return run && run->up_to_date;
}
