#include "command/mode/traced.h"

#include <inttypes.h>
#include <prov/data.h>
#include <prov/files.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "command/history.h"
#include "command/not_cached.h"
#include "command/outputs/claims.h"
#include "command/outputs/listing.h"
#include "command/types.h"
#include "exec/environment.h"
#include "file/path.h"
#include "node/attributes.h"
#include "node/hash.h"
#include "node/recipe.h"
#include "store/settings.h"
#include "trace/check.h"
#include "trace/recording.h"
#include "tree/contents.h"
#include "tree/scan.h"
#include "value/value.h"

/* A size limit that no file is within. */
#define KEEP_NONE (-1)

static int start_key(prov_process *process)
{
    const prov__command *command = process->state;
    unsigned flags = command->request.flags;
    const char *network = flags & PROV_COMMAND_ALLOW_NETWORK ? ", network allowed" : "";
    const char *incomplete = flags & PROV_COMMAND_ALLOW_INCOMPLETE ? ", incomplete allowed" : "";

    return prov__node_put(process->node, "mode", json_sprintf("traced%s%s", network, incomplete));
}

/* A trace sees which programs run, and whether a file that is named is read or only written. */
const prov__key_rules prov__traced_key = {
    .start = start_key,
    .guesses_programs = false,
    .hashes_named_files = false,
};

/* ---- Before a run ---- */

static int set_up(prov_process *process)
{
    prov__command *command = process->state;

    command->run.trace = calloc(1, sizeof *command->run.trace);
    if (!command->run.trace)
        return prov__fail_memory();
    return prov__recipe_ignore(process->node, PROV__IGNORED_INPUTS, PROV__READ_LABELS "*");
}

void prov__trace_free(prov__trace *trace)
{
    if (!trace)
        return;
    prov__recording_free(trace->recording);
    prov__tree_clear(&trace->inputs);
    free(trace);
}

static int forget_implied_outputs(prov_process *process)
{
    return prov__outputs_imply(process, NULL);
}

static int attach(prov__launch *launch, prov_process *process)
{
    prov__command *command = process->state;

    return prov__recording_start(&command->run.trace->recording, launch, &command->plan.environment,
                                 &process->store->core);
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

/* ---- The inputs that a record names ---- */

static bool is_declared_input(const prov__entry *entry, void *context)
{
    const prov_process *process = context;
    const prov__command *command = process->state;

    if (command->plan.stdin_name && strcmp(entry->name, command->plan.stdin_name) == 0)
        return true;
    return prov__tree_find(&process->node->tree, entry->name) != NULL;
}

/* Gives an input its size, and scans it into `to_keep` if that is within the limit. */
static int measure_input(prov__tree *to_keep, prov__entry *input, prov_process *process,
                         int64_t keep_limit)
{
    const prov__command *command = process->state;
    struct stat info;
    char *path;
    int rc;

    if ((rc = prov__path_join(&path, command->plan.project, input->name)) < 0)
        return rc;

    if (stat(path, &info) == 0) {
        input->size = info.st_size;
        if (input->size <= keep_limit)
            rc = prov__tree_scan(to_keep, &process->store->core, input->name, path,
                                 &(prov__scan){0});
    }
    free(path);
    return rc;
}

/* Finds the undeclared inputs. Those of up to `keep_limit` bytes are copied into the store. */
static int gather_inputs(prov_process *process, const json_t *record, int64_t keep_limit)
{
    const prov__command *command = process->state;
    prov__tree *inputs = &command->run.trace->inputs;
    prov__tree to_keep = {0};
    int rc;

    prov__tree_clear(inputs);
    if ((rc = prov__trace_inputs(inputs, record, false)) < 0)
        return rc;
    prov__tree_drop(inputs, 0, is_declared_input, process);

    for (size_t i = 0; i < inputs->count; i++)
        if ((rc = measure_input(&to_keep, &inputs->items[i], process, keep_limit)) < 0)
            goto done;
    if (to_keep.count > 0)
        rc = prov__tree_keep(&to_keep, &process->store->core, keep_limit, PROV__CHECK_PRESENT);

done:
    prov__tree_clear(&to_keep);
    return rc;
}

/* ---- After a run ---- */

static int finish_recording(prov__trace_result *out, prov_process *process)
{
    const prov__command *command = process->state;
    prov__strings outputs = {0};
    prov__trace_scope scope = {
        .core = &process->store->core,
        .project = command->plan.project,
        .folder = command->plan.folder,
        .temporary_folder = prov__environment_get(&command->plan.environment, "TMPDIR"),
        .declared_outputs = &outputs,
    };
    int rc;

    for (size_t i = 0; i < command->plan.outputs.count; i++)
        if ((rc = prov__strings_add(&outputs, command->plan.outputs.items[i].place.path)) < 0)
            goto done;
    rc = prov__recording_finish(out, command->run.trace->recording, &scope);

done:
    prov__strings_clear(&outputs);
    return rc;
}

/* Marks the run as not cached, if there is a reason to. */
static int judge_run(prov_process *process, const prov__trace_result *result)
{
    const prov__command *command = process->state;
    const char *path = result->obstacle_path;

    if (result->network && !(command->request.flags & PROV_COMMAND_ALLOW_NETWORK))
        return prov__not_cached(process,
                                "it talked to the network (%s); --allow-network caches it anyway",
                                result->network);
    if (result->unseen && !(command->request.flags & PROV_COMMAND_ALLOW_INCOMPLETE))
        return prov__not_cached(
            process, "the trace is incomplete, as %s; --allow-incomplete caches it anyway",
            result->unseen);

    switch (result->obstacle) {
    case PROV__OBSTACLE_CHANGED:
        return prov__not_cached(process, "'%s' changed while the command ran", path);
    case PROV__OBSTACLE_REMOVED:
        return prov__not_cached(process, "it removed '%s', which a hit would not do", path);
    case PROV__OBSTACLE_REMOVED_FOLDER:
        return prov__not_cached(process, "it removed the folder '%s', which a hit would not do",
                                path);
    case PROV__OBSTACLE_HARD_LINKS:
        return prov__not_cached(process, "it wrote '%s', which has hard links", path);
    case PROV__NO_OBSTACLE:
        break;
    }
    return PROV_OK;
}

static int add_record_as_output(prov_process *process, const json_t *record)
{
    prov_node *node = NULL;
    char *text = NULL;
    int rc;

    if ((rc = prov_json_format(&text, record, 0)) < 0)
        goto done;
    if ((rc = prov_file_new_bytes(&node, process->store, "trace.json", text, strlen(text))) < 0)
        goto done;
    rc = prov__ports_add(&process->outputs, PROV_LINK_CREATE, PROV__TRACE_LABEL, node);

done:
    prov_node_free(node);
    free(text);
    return rc;
}

static void warn_of_undeclared(const prov__core *core, const prov__tree *files, const char *verb)
{
    if (files->count > 0)
        prov__notice(core, "'%s' %s %s but not declared; 'prov trace last' gives the flags",
                     files->items[0].name, files->count > 1 ? "and more were" : "was", verb);
}

static void give_notices(prov_process *process, const prov__trace_result *result)
{
    const prov__command *command = process->state;
    const prov__core *core = &process->store->core;

    if (result->left_outside)
        prov__notice(core,
                     "the command wrote '%s' outside the project; a hit will not, "
                     "unless it is declared with -o",
                     result->left_outside);

    /* Someone who declares some files most likely meant to declare them all. */
    if (command->request.patterns.count > 0)
        warn_of_undeclared(core, &command->run.trace->inputs, "read");
    if (command->request.outputs.count > 0)
        warn_of_undeclared(core, &result->written, "written");
}

/* Makes outputs of the record and of what the run wrote, and finds its inputs. */
static int analyse(prov_process *process)
{
    prov__trace_result result = {0};
    int64_t keep_limit;
    int rc;

    if ((rc = finish_recording(&result, process)) < 0)
        goto done;
    if ((rc = judge_run(process, &result)) < 0)
        goto done;

    if ((rc = prov__config_number(&keep_limit, &process->store->core, "run.copy_limit")) < 0)
        goto done;
    if ((rc = gather_inputs(process, result.record, keep_limit)) < 0)
        goto done;

    if ((rc = prov__outputs_imply(process, json_object_get(result.record, "written"))) < 0)
        goto done;
    if ((rc = add_record_as_output(process, result.record)) < 0)
        goto done;
    give_notices(process, &result);

done:
    prov__trace_result_clear(&result);
    return rc;
}

static int link_inputs(prov_process *process)
{
    const prov__command *command = process->state;

    return prov__history_link(process, &command->run.trace->inputs, PROV__READ_LABELS);
}

const prov__observation prov__tracing = {
    .set_up = set_up,
    .begin = forget_implied_outputs,
    .attach = attach,
    .analyse = analyse,
    .check_outputs = prov__outputs_check_unclaimed,
    .link_inputs = link_inputs,
};

/* ---- Judging a source ---- */

/* Makes each of the names a key of `set`. */
static int add_names(json_t *set, const json_t *names)
{
    for (size_t i = 0; i < json_array_size(names); i++) {
        const char *name = json_string_value(json_array_get(names, i));
        int rc;

        if ((rc = prov__value_set(set, name, json_true())) < 0)
            return rc;
    }
    return PROV_OK;
}

/* A record requires nothing of an output that was declared, so this command must declare it too. */
static int check_same_declarations(prov__verdict *verdict, const prov__source *source,
                                   const json_t *record, const prov_process *process)
{
    json_t *theirs = json_object_get(source->node->attributes, "outputs");
    const json_t *ours = json_object_get(process->node->attributes, "outputs");
    json_t *found_by_trace = json_object();
    const char *name;
    json_t *label;
    int rc;

    if ((rc = add_names(found_by_trace, json_object_get(record, "written"))) < 0)
        goto done;

    json_object_foreach (theirs, name, label) {
        if (json_object_get(found_by_trace, name) || json_object_get(ours, name))
            continue;
        prov__reject(verdict, PROV__REASON_OUTPUTS,
                     "node %" PRId64 " was traced with '%s' declared as an output",
                     source->node->id, name);
        break;
    }

done:
    json_decref(found_by_trace);
    return rc;
}

static int check_files(prov__verdict *verdict, const prov__source *source, const json_t *record,
                       prov_process *process)
{
    const prov__command *command = process->state;
    char *change;

    int rc = prov__trace_find_change(&change, record, &process->store->core, command->plan.project);
    if (rc == PROV_OK && change)
        prov__reject(verdict, PROV__REASON_CHANGED, "since node %" PRId64 ", %s", source->node->id,
                     change);
    free(change);
    return rc;
}

static int test_record(prov__verdict *verdict, const prov__source *source, const json_t *record,
                       prov_process *process)
{
    int rc;

    /* An earlier source may have left some. */
    if ((rc = forget_implied_outputs(process)) < 0)
        return rc;

    if ((rc = check_same_declarations(verdict, source, record, process)) < 0)
        return rc;
    if (verdict->reason)
        return PROV_OK;

    if ((rc = check_files(verdict, source, record, process)) < 0)
        return rc;
    if (verdict->reason)
        return PROV_OK;

    if ((rc = gather_inputs(process, record, KEEP_NONE)) < 0)
        return rc;
    return prov__outputs_imply(process, json_object_get(record, "written"));
}

static int reject_for_lost_record(prov__verdict *verdict, const prov__source *source)
{
    return prov__reject(verdict, PROV__REASON_EVICTED,
                        "the trace of node %" PRId64 " is gone or damaged", source->node->id);
}

int prov__trace_check_source(prov__verdict *verdict, prov_node **node, prov__source *source,
                             prov_process *process)
{
    const prov__port *port =
        prov__ports_find(&source->outputs, PROV_LINK_CREATE, PROV__TRACE_LABEL);
    json_t *record;

    *node = NULL;
    if (!port)
        return reject_for_lost_record(verdict, source);

    int rc = prov__trace_load(&record, port->node);
    if (rc == PROV_ENOTFOUND || rc == PROV_ECORRUPT)
        return reject_for_lost_record(verdict, source);
    if (rc < 0)
        return rc;

    rc = test_record(verdict, source, record, process);
    if (rc == PROV_OK && !verdict->reason)
        *node = prov_node_retain(port->node);
    json_decref(record);
    return rc;
}
