#include "command/in_pipeline.h"

#include <sys/stat.h>

#include "cache/accepted.h"
#include "command/labels.h"
#include "command/observed/recheck.h"
#include "command/observed/side_files.h"
#include "command/observed/trace.h"
#include "command/outputs/restoring.h"
#include "command/renaming.h"
#include "command/source.h"
#include "command/types.h"
#include "node/hash.h"
#include "process/lookup.h"
#include "trace/state.h"

static prov__command *command_of(const prov_process *process)
{
    return process->state;
}

/* ---- Before it is prepared ---- */

void prov__command_set_pipeline_file(prov_process *process, const char *path)
{
    command_of(process)->request.pipeline_file = path;
}

void prov__command_accept_status(prov_process *process, int status)
{
    command_of(process)->request.ok_status[status & PROV__STATUS_MAX] = true;
}

void prov__command_set_output(prov_process *process, prov_output_fn *output)
{
    command_of(process)->request.output = output;
}

int prov__command_add_param(prov_process *process, const char *name, const char *value)
{
    char *assignment;
    int rc;

    if ((rc = prov__string_printf(&assignment, "%s=%s", name, value)) < 0)
        return rc;
    return prov__strings_adopt(&command_of(process)->request.params, assignment);
}

int prov__command_mark_param_used(prov_process *process, const char *name)
{
    return prov__strings_add(&command_of(process)->request.used_params, name);
}

int prov__command_set_absent_inputs(prov_process *process, prov__tree *files)
{
    prov__tree *absent_inputs = &command_of(process)->request.absent_inputs;

    prov__tree_clear(absent_inputs);
    *absent_inputs = *files;
    *files = (prov__tree){0};
    return prov__tree_settle(absent_inputs);
}

void prov__command_set_check_only(prov_process *process)
{
    command_of(process)->request.check_only = true;
}

void prov__command_set_side_files(prov_process *process, const json_t *side_files)
{
    command_of(process)->request.side_files = side_files;
}

void prov__command_assume_side_files(prov_process *process)
{
    command_of(process)->request.assumes_side_files = true;
}

/* ---- Whether it has anything to do ---- */

typedef struct inquiry {
    prov_process *process;
    const prov__strings *may_be_absent;
} inquiry;

/* One that is missing has not been replaced by another step, and so is still restored. */
static int leave_if_side_file(prov_process *process, const prov__restore_step *planned)
{
    prov__outputs *outputs = &command_of(process)->plan.outputs;
    const prov__output *output = prov__output_covering(outputs, planned->entry->name);

    if (planned->matches || !output || !output->implied ||
        !S_ISREG(prov__stamp_now(planned->path).mode))
        return PROV_OK;
    return prov__side_file_overlook(&outputs->items[output - outputs->items].left_alone, process,
                                    output->place.path);
}

static int plan_without_side_files(prov_process *process)
{
    const prov__run *run = &command_of(process)->run;
    size_t overlooked_before = run->overlooked.count;
    int rc = prov__outputs_plan(process);

    for (size_t i = 0; i < run->restore.count && rc == PROV_OK; i++)
        rc = leave_if_side_file(process, &run->restore.items[i]);
    if (rc < 0 || run->overlooked.count == overlooked_before)
        return rc;
    return prov__outputs_plan(process);
}

/* A prov__source_test that also finds whether the source's outputs are in place. */
static int accept_and_compare(prov__verdict *verdict, prov__source *source, void *context)
{
    const inquiry *asked = context;
    prov__command *command = command_of(asked->process);
    prov__outputs *outputs = &command->plan.outputs;

    int rc = prov__command_accept_metadata(verdict, source, asked->process);
    if (rc < 0 || verdict->reason)
        return rc;

    for (size_t i = 0; i < outputs->count; i++) {
        prov__output *output = &outputs->items[i];

        output->left_alone = prov__strings_contain(asked->may_be_absent, output->place.name);
    }
    rc = plan_without_side_files(asked->process);
    command->run.up_to_date = prov__restore_is_idle(&command->run.restore);

    /* The command may still go on to be served or run. */
    prov__restore_clear(&command->run.restore);
    for (size_t i = 0; i < outputs->count; i++)
        outputs->items[i].left_alone = false;
    return rc;
}

static int find_source(prov__source *source, prov_process *process,
                       const prov__strings *may_be_absent)
{
    inquiry asked = {.process = process, .may_be_absent = may_be_absent};
    bool may_look;
    int rc;

    if ((rc = prov__process_prepare(process)) < 0)
        return rc;
    if ((rc = prov__process_may_look(&may_look, process)) < 0)
        return rc;
    if (!may_look)
        return PROV_OK;

    if ((rc = prov__node_hash(process->node)) < 0)
        return rc;
    return prov__source_find(source, &process->miss, process->node, accept_and_compare, &asked);
}

static int list_output_nodes(prov__ids *ids, const prov__ports *ports)
{
    int rc;

    for (size_t i = 0; i < ports->count; i++) {
        if (!prov__starts_with(ports->items[i].label, PROV__OUTPUT_LABELS))
            continue;
        if ((rc = prov__ids_add(ids, ports->items[i].node->id)) < 0)
            return rc;
    }
    return PROV_OK;
}

int prov__command_is_current(bool *out, prov__ids *outputs, prov_process *process,
                             const prov__strings *may_be_absent)
{
    prov__source source = {0};

    int rc = find_source(&source, process, may_be_absent);
    bool is_current = rc == PROV_OK && source.node && command_of(process)->run.up_to_date;
    if (is_current)
        rc = list_output_nodes(outputs, &source.outputs);
    command_of(process)->run.source = source.node ? source.node->id : 0;
    command_of(process)->run.source_shares_name =
        is_current && prov__commands_share_name(source.node, process->node);
    json_decref(command_of(process)->run.accepted);
    command_of(process)->run.accepted =
        source.node ? json_incref(prov__accepted_by(source.node)) : NULL;
    prov__source_clear(&source);

    *out = is_current && rc == PROV_OK;
    return rc;
}

int64_t prov__command_source(const prov_process *process)
{
    return command_of(process)->run.source;
}

int64_t prov__command_recorded_source(const prov_process *process)
{
    return prov__command_record(process) ? prov__command_source(process) : 0;
}

int prov__command_describe_accepted(char **out, const prov_process *process)
{
    const json_t *acceptances =
        process->node->id ? prov__accepted_by(process->node) : command_of(process)->run.accepted;

    prov__string_set(out, NULL);
    return acceptances ? prov__accepted_describe(out, acceptances) : PROV_OK;
}

const prov__strings *prov__command_overlooked(const prov_process *process)
{
    return &command_of(process)->run.overlooked;
}

int prov__command_load_record(json_t **out, prov_store *store, int64_t id)
{
    prov_node *node;
    int rc = prov_node_load_id(&node, store, id);

    *out = NULL;
    if (rc < 0)
        return rc == PROV_ENOTFOUND ? PROV_OK : rc;
    rc = prov__trace_of_node(out, node);
    prov_node_free(node);
    return rc;
}

int prov__command_recheck(char **out, prov_process *process, int64_t id, const json_t *passed_over)
{
    json_t *record;
    int rc;

    *out = NULL;
    if ((rc = prov__process_prepare(process)) < 0 || !prov__command_is_observed(process))
        return rc;

    rc = prov__command_load_record(&record, process->store, id);
    if (record)
        rc = prov__record_recheck(out, record, passed_over, process);
    json_decref(record);
    return rc;
}

/* ---- Reading it ---- */

const char *prov__command_project(const prov_process *process)
{
    return command_of(process)->plan.project;
}

int prov__command_place_of(prov__place *out, const prov_process *process, const char *path)
{
    const prov__plan *plan = &command_of(process)->plan;

    return prov__place_of(out, plan->project, plan->folder, path);
}

bool prov__command_is_on_computer(const prov_process *process)
{
    return command_of(process)->request.computer != NULL;
}

bool prov__command_has_absent_inputs(const prov_process *process)
{
    return command_of(process)->request.absent_inputs.count > 0;
}

bool prov__command_is_ok_status(const prov_process *process, int status)
{
    return prov__request_accepts(&command_of(process)->request, status);
}

const prov__tree *prov__command_program_files(const prov_process *process)
{
    return &command_of(process)->plan.program_files;
}

bool prov__command_is_observed(const prov_process *process)
{
    return command_of(process)->run.trace != NULL;
}

bool prov__command_had_rival(const prov_process *process)
{
    return command_of(process)->run.had_rival;
}

const json_t *prov__command_record(const prov_process *process)
{
    const prov__trace *trace = command_of(process)->run.trace;

    return trace ? trace->record : NULL;
}

const prov__tree *prov__command_results(const prov_process *process)
{
    return &command_of(process)->run.results;
}
