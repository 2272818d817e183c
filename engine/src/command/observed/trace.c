#include "command/observed/trace.h"

#include <prov/data.h>
#include <prov/files.h>
#include <stdlib.h>
#include <string.h>

#include "command/labels.h"
#include "command/not_cached.h"
#include "command/outputs/listing.h"
#include "command/outputs/places.h"
#include "command/types.h"
#include "node/attributes.h"
#include "node/recipe.h"
#include "trace/recording.h"
#include "trace/variables.h"

static int add_names(prov__strings *names, const prov__strings *assignments)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < assignments->count && rc == PROV_OK; i++) {
        char *name = strndup(assignments->items[i], strcspn(assignments->items[i], "="));

        rc = name ? prov__strings_add(names, name) : prov__fail_memory();
        free(name);
    }
    return rc;
}

static int note_variables(prov__trace *trace, const prov__command *command)
{
    const prov__strings *environment = &command->plan.environment;
    int rc;

    for (size_t i = 0; i < environment->count; i++)
        if ((rc = prov__strings_add(&trace->environment, environment->items[i])) < 0)
            return rc;

    if ((rc = add_names(&trace->settled_variables, &command->request.env)) < 0)
        return rc;
    if ((rc = add_names(&trace->settled_variables, &command->request.secrets)) < 0)
        return rc;
    return add_names(&trace->settled_variables, &command->request.unkeyed);
}

int prov__trace_set_up(prov_process *process)
{
    prov__command *command = process->state;
    int rc;

    command->run.trace = calloc(1, sizeof *command->run.trace);
    if (!command->run.trace)
        return prov__fail_memory();
    if ((rc = note_variables(command->run.trace, command)) < 0)
        return rc;

    if ((rc = prov__recipe_ignore(process->node, PROV__IGNORED_ATTRIBUTES, "not_watched")) < 0)
        return rc;
    if ((rc = prov__recipe_ignore(process->node, PROV__IGNORED_ATTRIBUTES, "logs")) < 0)
        return rc;
    return prov__recipe_ignore(process->node, PROV__IGNORED_INPUTS, PROV__READ_LABELS "*");
}

int prov__trace_adopt(prov_process *process, json_t *record, const json_t *outputs)
{
    prov__command *command = process->state;
    const char *unseen = json_string_value(json_object_get(record, "unseen"));
    json_t *logs = json_object_get(record, "logs");
    int rc;

    command->run.trace->record = json_incref(record);
    if (unseen && (rc = prov__not_watched(process, "%s", unseen)) < 0)
        return rc;
    if (logs && (rc = prov__node_put(process->node, "logs", json_incref(logs))) < 0)
        return rc;
    return prov__outputs_imply(process, outputs);
}

int prov__trace_forget(prov_process *process)
{
    prov__command *command = process->state;
    prov__trace *trace = command->run.trace;

    json_decref(trace->record);
    trace->record = NULL;
    prov__tree_clear(&trace->inputs);
    json_object_del(process->node->attributes, "not_watched");
    json_object_del(process->node->attributes, "logs");
    return prov__outputs_imply(process, NULL);
}

/* ---- The scope ---- */

/* An output behind the user's link has two places. */
static int list_cleared_paths(prov__trace_scope *scope, const prov__command *command)
{
    const prov__outputs *outputs = &command->plan.outputs;
    prov__cleared_path *cleared = calloc(2 * outputs->count + 1, sizeof *cleared);
    size_t count = 0;

    if (!cleared)
        return prov__fail_memory();

    for (size_t i = 0; i < outputs->count; i++) {
        const prov__output *output = &outputs->items[i];

        if (output->implied)
            continue;
        if (output->behind)
            cleared[count++] = (prov__cleared_path){output->place.name, output->real, true};
        cleared[count++] =
            (prov__cleared_path){output->place.name, prov__output_path(output), output->premade};
    }

    free(command->run.trace->cleared);
    command->run.trace->cleared = cleared;
    scope->cleared = cleared;
    scope->cleared_count = count;
    return PROV_OK;
}

/* Standard input may name variables, as a script does. Its descriptor leads to it wherever it is. */
static int find_standard_input(prov__trace_scope *scope, const prov__command *command)
{
    prov__trace *trace = command->run.trace;
    int rc = PROV_OK;

    if (command->plan.stdin_fd >= 0 && !trace->stdin_path)
        rc = prov__string_printf(&trace->stdin_path, "/proc/self/fd/%d", command->plan.stdin_fd);
    scope->stdin_path = trace->stdin_path;
    return rc;
}

/* The user's code id stands for the program's bytes, which a key of a watched run then lacks too. */
static void find_vouched_program(prov__trace_scope *scope, const prov__command *command)
{
    prov__trace *trace = command->run.trace;

    if (scope->is_watched && command->request.code_id && !trace->vouched_program)
        trace->vouched_program = realpath(command->plan.program, NULL);
    scope->vouched_program = trace->vouched_program;
}

int prov__trace_scope_of(prov__trace_scope *out, prov_process *process)
{
    const prov__command *command = process->state;
    const prov__plan *plan = &command->plan;
    const prov__trace *trace = command->run.trace;
    int rc;

    *out = (prov__trace_scope){
        .core = &process->store->core,
        .project = plan->project,
        .folder = plan->folder,
        .program = plan->program,
        .arguments = &plan->arguments,
        .environment = &trace->environment,
        .settled_variables = &trace->settled_variables,
        .key = &process->store->session->fingerprint_key,
        .guarded_folders = &command->request.guarded_projects,
        .inputs = &process->node->tree,
        .absent_inputs = &command->request.absent_inputs,
        .findings = process->store->session->findings,
        .is_watched = !command->mode->observation->is_strict,
    };
    find_vouched_program(out, command);
    if ((rc = find_standard_input(out, command)) < 0)
        return rc;
    return list_cleared_paths(out, command);
}

int prov__trace_refine_lock(prov__digest *lock, prov_process *process)
{
    prov__trace_scope scope;
    int rc;

    if ((rc = prov__trace_scope_of(&scope, process)) < 0)
        return rc;
    return prov__variables_mix(lock, &scope);
}

/* ---- Storing, loading and freeing ---- */

int prov__trace_to_node(prov_node **out, prov_store *store, const json_t *record)
{
    char *text;
    int rc;

    *out = NULL;
    if ((rc = prov_json_format(&text, record, 0)) < 0)
        return rc;
    rc = prov_file_new_bytes(out, store, "trace.json", text, strlen(text));
    free(text);
    if (rc < 0)
        return rc;

    /* With this, runs that read other values can be told apart without reading their records. One
     * of release 1.0 has none. */
    if (!json_object_get(record, "variables"))
        return PROV_OK;
    return prov__node_put(*out, "variables", prov__variables_summary(record));
}

int prov__trace_load(json_t **out, prov_node *node)
{
    char *text;
    int rc;

    *out = NULL;
    if ((rc = prov_node_read(&text, NULL, node, NULL)) < 0)
        return rc;
    rc = prov_json_parse(out, text, "the trace");
    free(text);
    return rc;
}

int prov__trace_of_node(json_t **out, prov_node *command)
{
    prov_node *node = NULL;
    int rc = PROV_OK;

    *out = NULL;
    if (command->id && strcmp(command->type, "calculation.command") == 0)
        rc = prov_node_output(&node, command, PROV__TRACE_LABEL);
    if (node)
        rc = prov__trace_load(out, node);
    prov_node_free(node);
    return rc == PROV_ENOTFOUND || rc == PROV_ECORRUPT ? PROV_OK : rc;
}

int prov__was_watched(bool *out, prov_node *command)
{
    prov_node *node = NULL;
    int rc = prov_node_output(&node, command, PROV__TRACE_LABEL);

    *out = rc == PROV_OK;
    prov_node_free(node);
    return rc == PROV_ENOTFOUND ? PROV_OK : rc;
}

void prov__trace_free(prov__trace *trace)
{
    if (!trace)
        return;
    prov__strings_clear(&trace->environment);
    prov__strings_clear(&trace->settled_variables);
    free(trace->cleared);
    free(trace->stdin_path);
    free(trace->vouched_program);
    prov__recording_free(trace->recording);
    prov__trace_result_clear(&trace->result);
    json_decref(trace->record);
    prov__tree_clear(&trace->inputs);
    free(trace);
}
