#include "pipeline/step_command.h"

#include <prov/job.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/array.h"
#include "base/error.h"
#include "base/strings.h"
#include "cluster/left_file.h"
#include "command/in_pipeline.h"
#include "command/inputs/patterns.h"
#include "command/labels.h"
#include "command/not_cached.h"
#include "command/observed/side_files.h"
#include "command/outputs/claims.h"
#include "command/place.h"
#include "command/renaming.h"
#include "file/path.h"
#include "node/attributes.h"
#include "node/handle.h"
#include "node/hash.h"
#include "node/node.h"
#include "node/transaction.h"
#include "pipeline/read/rules.h"
#include "pipeline/read/values.h"
#include "process/lifecycle.h"

/* ---- The request ---- */

/* The lists that a request borrows. */
typedef struct request_lists {
    prov__strings arguments, inputs, outputs, env, secrets, unkeyed, runtime, tools;
} request_lists;

static int add_assignment(prov__strings *list, const char *name, const json_t *value)
{
    char *assignment;
    int rc;

    if ((rc = prov__string_printf(&assignment, "%s=%s", name, json_string_value(value))) < 0)
        return rc;
    return prov__strings_adopt(list, assignment);
}

/* Appends what a step has under a key: the items of a list, or NAME=VALUE for those of an
 * object. */
static int add_items(prov__strings *list, const prov__step *step, const char *key)
{
    json_t *given = json_object_get(step->keys, key);
    const char *name;
    json_t *value;
    int rc;

    for (size_t i = 0; i < json_array_size(given); i++)
        if ((rc = prov__strings_add(list, prov__item(given, i))) < 0)
            return rc;

    json_object_foreach (given, name, value)
        if ((rc = add_assignment(list, name, value)) < 0)
            return rc;
    return PROV_OK;
}

static const char *const *borrow(const prov__strings *list)
{
    return (const char *const *)list->items;
}

static unsigned request_flags(const prov__make *make, const prov__step *step)
{
    const json_t *trace = json_object_get(step->keys, "trace");
    unsigned flags = 0;

    if (trace)
        flags |= json_is_true(trace) ? PROV_COMMAND_TRACE : PROV_COMMAND_NO_TRACE;
    if (json_is_true(json_object_get(step->keys, "hermetic")))
        flags |= PROV_COMMAND_HERMETIC;
    if (json_is_true(json_object_get(step->keys, "allow_network")))
        flags |= PROV_COMMAND_ALLOW_NETWORK;
    if (json_is_true(json_object_get(step->keys, "allow_incomplete")))
        flags |= PROV_COMMAND_ALLOW_INCOMPLETE;
    if (make->options.flags & PROV_MAKE_FORWARD_SIGNALS)
        flags |= PROV_COMMAND_FORWARD_SIGNALS;
    return flags;
}

static int new_command(prov_process **out, const prov__make *make, size_t index, prov_store *store)
{
    const prov__step *step = &make->pipeline->steps.items[index];
    request_lists lists = {0};
    const struct {
        const char *key;
        prov__strings *list;
    } sources[] = {
        {.key = "temporary", .list = &lists.outputs}, {.key = "run", .list = &lists.arguments},
        {.key = "in", .list = &lists.inputs},         {.key = "out", .list = &lists.outputs},
        {.key = "env", .list = &lists.env},           {.key = "secrets", .list = &lists.secrets},
        {.key = "unkeyed", .list = &lists.unkeyed},   {.key = "runtime", .list = &lists.runtime},
        {.key = "tools", .list = &lists.tools},
    };
    int rc = PROV_OK;

    for (size_t i = 0; i < PROV__COUNT(sources) && rc == PROV_OK; i++)
        rc = add_items(sources[i].list, step, sources[i].key);

    prov_command request = {
        PROV_COMMAND_INIT,
        .flags = request_flags(make, step),
        .folder = step->folder,
        .computer = prov__step_computer(make, index),
        .code_id = json_string_value(json_object_get(step->keys, "code_id")),
        .stdin_path = json_string_value(json_object_get(step->keys, "stdin")),
        .arguments = borrow(&lists.arguments),
        .inputs = borrow(&lists.inputs),
        .outputs = borrow(&lists.outputs),
        .env = borrow(&lists.env),
        .secrets = borrow(&lists.secrets),
        .unkeyed = borrow(&lists.unkeyed),
        .runtime = borrow(&lists.runtime),
        .tools = borrow(&lists.tools),
    };
    if (rc == PROV_OK)
        rc = prov_command_new(out, store, &request);

    for (size_t i = 0; i < PROV__COUNT(sources); i++)
        prov__strings_clear(sources[i].list);
    return rc;
}

/* ---- Setting up ---- */

static void allow_statuses(prov_process *process, const prov__step *step)
{
    const json_t *statuses = json_object_get(step->keys, "ok_status");

    for (size_t i = 0; i < json_array_size(statuses); i++) {
        json_int_t status = json_integer_value(json_array_get(statuses, i));

        prov__command_accept_status(process, (int)status);
    }
}

static int add_absent_inputs(prov_process *process, const prov__make *make, const prov__step *step)
{
    prov__tree files = {0};
    int rc = PROV_OK;

    for (size_t i = 0; i < step->before.count && rc == PROV_OK; i++) {
        const prov__progress *needed = &make->progress[step->before.items[i]];

        rc = prov__tree_add_part(&files, &needed->deleted_temporaries, "");
    }
    if (rc == PROV_OK)
        rc = prov__command_set_absent_inputs(process, &files);
    prov__tree_clear(&files);
    return rc;
}

/* `run` is the key as the document has it, with its placeholders. */
static int mark_used_if_in_arguments(prov_process *process, const json_t *run, const char *name)
{
    size_t count = json_is_array(run) ? json_array_size(run) : 1;
    char *placeholder;
    int rc;

    if ((rc = prov__string_printf(&placeholder, "{{%s}}", name)) < 0)
        return rc;

    for (size_t i = 0; i < count && rc == PROV_OK; i++) {
        const char *argument = prov__item(run, i);

        if (argument && strstr(argument, placeholder))
            rc = prov__command_mark_param_used(process, name);
    }
    free(placeholder);
    return rc;
}

/* Records the step's values as parameters. They are filled in already, so they are hashed where
 * they went, and are marked as used. As in `prov run`, one of the step's "params" that is not among
 * its arguments is hashed by itself. */
static int record_values(prov_process *process, const prov_pipeline *pipeline,
                         const prov__step *step)
{
    const json_t *run = json_object_get(prov__rule_of(pipeline, step), "run");
    const json_t *unkeyed = json_object_get(step->keys, "unkeyed");
    json_t *params = json_object_get(step->keys, "params");
    const char *name;
    json_t *value;
    int rc;

    json_object_foreach (params, name, value)
        if ((rc = prov__command_add_param(process, name, json_string_value(value))) < 0)
            return rc;

    json_object_foreach (step->values, name, value) {
        if (json_object_get(params, name) || json_object_get(unkeyed, name))
            continue;
        if ((rc = prov__command_mark_param_used(process, name)) < 0)
            return rc;
        if ((rc = prov__command_add_param(process, name, json_string_value(value))) < 0)
            return rc;
    }

    json_object_foreach (params, name, value)
        if ((rc = mark_used_if_in_arguments(process, run, name)) < 0)
            return rc;
    return PROV_OK;
}

static int set_job_options(prov_process *process, const prov__step *step)
{
    const json_t *options = json_object_get(step->keys, "options");
    char *text = NULL;

    if (!options || !prov__command_is_on_computer(process))
        return PROV_OK;

    int rc = prov_json_format(&text, options, 0);
    if (rc == PROV_OK)
        rc = prov_job_set_options(process, text);
    free(text);
    return rc;
}

static void apply_make_flags(prov_process *process, const prov__make *make, size_t index)
{
    unsigned flags = make->options.flags;
    bool asked_for = make->progress[index].named || !make->options.steps;

    if (((flags & PROV_MAKE_NO_CACHE) && asked_for) || make->progress[index].must_run)
        process->cache_disabled = true;
    if (flags & PROV_MAKE_DETACH)
        process->detached = true;
    process->cached_only = (flags & PROV_MAKE_CACHED_ONLY) != 0;
}

int prov__step_command(prov_process **out, const prov__make *make, size_t index, prov_store *store)
{
    const prov__step *step = &make->pipeline->steps.items[index];
    int rc;

    *out = NULL;
    if ((rc = new_command(out, make, index, store)) < 0)
        return rc;

    prov_process *process = *out;

    prov__command_set_pipeline_file(process, make->real_path);
    prov__command_set_side_files(process, make->side_files);
    allow_statuses(process, step);
    if ((rc = add_absent_inputs(process, make, step)) < 0)
        return rc;
    if ((rc = record_values(process, make->pipeline, step)) < 0)
        return rc;
    if ((rc = prov_node_set_label(process->node, step->name)) < 0)
        return rc;
    if ((rc = set_job_options(process, step)) < 0)
        return rc;

    apply_make_flags(process, make, index);
    if (json_is_false(json_object_get(step->keys, "cache")))
        return prov__not_cached(process, "its step is never cached");
    return PROV_OK;
}

void prov__step_set_output(prov_process *process, prov_output_fn *output)
{
    prov__command_set_output(process, output);
}

void prov__step_set_detached(prov_process *process, bool detached)
{
    process->detached = detached;
}

void prov__step_set_dry_run(prov_process *process)
{
    process->dry_run = true;
}

void prov__step_set_check_only(prov_process *process)
{
    prov__command_set_check_only(process);
    process->dry_run = true;
}

void prov__step_assume_side_files(prov_process *process)
{
    prov__command_assume_side_files(process);
}

int prov__step_prepare(prov_process *process)
{
    return prov__process_prepare(process);
}

int prov__step_hash(prov__digest *out, prov_process *process)
{
    int rc;

    if ((rc = prov__process_prepare(process)) < 0)
        return rc;
    if ((rc = prov__node_hash(process->node)) < 0)
        return rc;
    *out = process->node->hash;
    return PROV_OK;
}

/* ---- Questions before it runs ---- */

static int list_deleted_temporaries(prov__strings *names, const prov__step *step,
                                    const prov_process *process)
{
    const json_t *temporaries = json_object_get(step->keys, "temporary");
    int rc = PROV_OK;

    for (size_t i = 0; i < json_array_size(temporaries) && rc == PROV_OK; i++) {
        prov__place place;
        struct stat info;

        rc = prov__command_place_of(&place, process, prov__item(temporaries, i));
        if (rc == PROV_OK && lstat(place.path, &info) < 0)
            rc = prov__strings_add(names, place.name);
        prov__place_clear(&place);
    }
    return rc;
}

/* Adds what the command's result has under these names. */
static int copy_results(prov__tree *out, const prov_process *process, const prov__strings *names)
{
    int rc;

    for (size_t i = 0; i < names->count; i++) {
        if ((rc = prov__tree_add_part(out, prov__command_results(process), names->items[i])) < 0)
            return rc;
        if ((rc = prov__tree_settle(out)) < 0)
            return rc;
    }
    return PROV_OK;
}

/* Notes what a result leaves out, and what was not seen of it. */
static int note_gaps(prov__progress *progress, const prov_process *process)
{
    const prov__strings *overlooked = prov__command_overlooked(process);
    int rc = prov__string_set(&progress->not_watched, prov__why_not_watched(process->node));

    if (rc == PROV_OK)
        rc = prov__command_describe_accepted(&progress->accepted, process);
    progress->has_logs =
        json_array_size(json_object_get(prov__command_record(process), "logs")) > 0;
    prov__strings_clear(&progress->overlooked);
    for (size_t i = 0; i < overlooked->count && rc == PROV_OK; i++)
        rc = prov__strings_add(&progress->overlooked, overlooked->items[i]);
    return rc;
}

/* A make that can store nothing lets the result keep the name that it has. */
static int note_name(prov__progress *progress, const prov__make *make, const prov_process *process)
{
    bool can_store =
        !(make->options.flags & PROV_MAKE_DRY_RUN) && !process->store->core.db.read_only;
    int64_t named;
    int rc;

    if ((rc = prov__command_find_named_result(&named, process)) < 0)
        return rc;
    if (named)
        progress->source = named;
    progress->lacks_name = !named && can_store;
    return PROV_OK;
}

int prov__step_is_current(bool *out, prov__make *make, size_t index, prov_process *process)
{
    const prov__step *step = &make->pipeline->steps.items[index];
    prov__progress *progress = &make->progress[index];
    prov__strings deleted = {0};
    bool current;
    int rc;

    *out = false;
    progress->outputs.count = 0;
    progress->known_needs = step->before.count;
    prov__tree_clear(&progress->deleted_temporaries);
    if (!progress->named && (rc = list_deleted_temporaries(&deleted, step, process)) < 0)
        goto done;
    if ((rc = prov__command_is_current(&current, &progress->outputs, process, &deleted)) < 0)
        goto done;
    progress->source = prov__command_source(process);
    progress->record = prov__command_recorded_source(process);
    if (!current && (rc = prov__command_describe_accepted(&progress->accepted, process)) < 0)
        goto done;
    if (current && (rc = note_gaps(progress, process)) < 0)
        goto done;
    if (current && (rc = copy_results(&progress->deleted_temporaries, process, &deleted)) < 0)
        goto done;
    if (current && prov__command_is_on_computer(process))
        prov__left_file_warn(prov_process_store(process), progress->source);
    if (current && (rc = note_name(progress, make, process)) < 0)
        goto done;
    *out = current;

done:
    prov__strings_clear(&deleted);
    return rc;
}

int prov__step_give_name(prov__progress *progress, const prov_process *process,
                         const prov_process *workflow)
{
    if (!progress->lacks_name)
        return PROV_OK;
    progress->lacks_name = false;
    progress->was_renamed = true;
    return prov__command_store_named_result(&progress->source, process, workflow->node->id);
}

int prov__step_is_complete(bool *out, prov_process *process)
{
    const prov__strings none = {0};
    prov__ids outputs = {0};
    int rc = prov__command_is_current(out, &outputs, process, &none);

    prov__ids_clear(&outputs);
    return rc;
}

bool prov__step_may_read_anything(const prov_process *process, const char *path)
{
    return prov__command_is_observed(process) && !prov__command_recorded_source(process) &&
           prov__path_within(path, prov__command_project(process));
}

int64_t prov__step_recorded_source(const prov_process *process)
{
    return prov__command_recorded_source(process);
}

static bool is_same_file(const prov__stamp *stamp, const char *path)
{
    struct stat info;

    return stat(path, &info) == 0 && (int64_t)info.st_dev == stamp->device &&
           (int64_t)info.st_ino == stamp->inode;
}

bool prov__step_uses_program(const prov_process *process, const char *path)
{
    const prov__tree *programs = prov__command_program_files(process);

    for (size_t i = 0; i < programs->count; i++)
        if (is_same_file(&programs->items[i].origin->stamp, path))
            return true;
    return false;
}

int prov__step_try_pattern(const prov_pipeline *pipeline, const prov__step *step,
                           const char *pattern, prov_store *store)
{
    char *items[] = {(char *)pattern};
    prov__strings patterns = {.items = items, .count = 1, .capacity = 1};
    prov__input_patterns inputs = {
        .folder = step->folder,
        .project = pipeline->folder,
        .patterns = &patterns,
    };
    prov__tree found = {0};
    int rc = prov__patterns_expand(&found, &inputs, &store->core);

    prov__tree_clear(&found);
    return rc;
}

/* ---- Running ---- */

int prov__step_start(prov_process *process, void *context)
{
    if (process->kind->poll)
        return prov__process_start(process, context);
    return prov_process_run(process, context);
}

int prov__step_poll(prov_process *process)
{
    if (process->phase == PROV__RUNNING)
        return prov__process_poll(process);

    /* It could not start, as another run had the same calculation or its paths. */
    return prov__process_start(process, NULL);
}

bool prov__step_has_ended(const prov_process *process)
{
    return process->phase == PROV__ENDED;
}

bool prov__step_lacks_temporaries(const prov_process *process, int rc)
{
    if (rc != PROV_ENOTFOUND || !process)
        return false;

    bool was_stored = process->node->id != 0;
    return !was_stored && prov__command_has_absent_inputs(process);
}

/* ---- Results ---- */

bool prov__step_succeeded(const prov_process *process)
{
    int status = prov_command_status(process);

    return prov_node_state(process->node) == PROV_STATE_FINISHED &&
           prov__command_is_ok_status(process, status) &&
           !prov__node_text(process->node, "exit_message");
}

bool prov__step_was_hit(const prov_process *process)
{
    return process->hit;
}

bool prov__step_had_rival(const prov_process *process)
{
    return process && prov__command_had_rival(process);
}

int prov__step_withdraw(prov_store *store, int64_t id)
{
    int rc;

    if ((rc = prov__txn_begin(store, PROV__WRITE)) < 0)
        return rc;
    return prov__txn_end(store, prov__rival_withdraw(store, id));
}

bool prov__step_made_files(const prov_process *process, const prov__tree *expected)
{
    const prov__tree *results = prov__command_results(process);

    for (size_t i = 0; i < expected->count; i++) {
        const prov__entry *file = &expected->items[i];

        if (!prov__entry_is_file(file))
            continue;

        const prov__entry *made = prov__tree_find(results, file->name);
        if (!made || !prov__digest_equal(&made->digest, &file->digest))
            return false;
    }
    return true;
}

void prov__step_list_outputs(prov__ids *nodes, const prov_process *process)
{
    for (size_t i = 0; i < process->outputs.count; i++) {
        const prov__port *output = &process->outputs.items[i];

        if (prov__starts_with(output->label, PROV__OUTPUT_LABELS))
            (void)prov__ids_add(nodes, output->node->id);
    }
}

prov_node *prov__step_stream(const prov_process *process, const char *label)
{
    const prov__port *port = prov__ports_find(&process->outputs, PROV_LINK_CREATE, label);

    return port ? port->node : NULL;
}

int prov__step_note_result(prov__progress *progress, const prov_process *process)
{
    progress->record = process && prov__command_record(process) ? process->node->id : 0;
    return process ? note_gaps(progress, process) : PROV_OK;
}

/* ---- Records ---- */

int prov__step_add_footprint(prov__footprint *out, const prov_process *process, bool with_outside)
{
    const json_t *record = process ? prov__command_record(process) : NULL;

    if (!record)
        return PROV_OK;
    return prov__footprint_add(out, record, prov__command_project(process), with_outside);
}

int prov__step_load_footprint(prov__footprint *out, const prov__step *step, prov_store *store,
                              int64_t id, bool with_outside)
{
    json_t *record = NULL;
    char *project = NULL;
    int rc = id ? prov__command_load_record(&record, store, id) : PROV_OK;

    if (record && (rc = prov__project_of(&project, step->folder)) == PROV_OK)
        rc = prov__footprint_add(out, record, project, with_outside);
    json_decref(record);
    free(project);
    return rc;
}

const char *prov__step_find_wrongly_overlooked(const prov__make *make, size_t index)
{
    const prov__strings *overlooked = &make->progress[index].overlooked;
    const char *name = make->pipeline->steps.items[index].name;

    for (size_t i = 0; i < overlooked->count; i++)
        if (!prov__is_side_file(make->side_files, overlooked->items[i], name))
            return overlooked->items[i];
    return NULL;
}

int prov__step_recheck(char **out, const prov__make *make, size_t index, prov_store *store)
{
    int64_t record = make->progress[index].record;
    prov_process *process;

    *out = NULL;
    if (!record)
        return PROV_OK;

    int rc = prov__step_command(&process, make, index, store);
    if (rc == PROV_OK) {
        prov__step_set_dry_run(process);
        rc = prov__command_recheck(out, process, record, make->shared_files);
    }
    prov_process_free(process);

    /* A declared input is gone, as a later step has tidied up. */
    return rc == PROV_ENOTFOUND || rc == PROV_ENOPROGRAM ? PROV_OK : rc;
}

/* ---- The workflow ---- */

static int execute_body(prov__ending *ending, prov_process *workflow)
{
    const prov__make_body *body = workflow->state;

    return body->execute(ending, workflow, body->context);
}

static void keep_body(void *body)
{
    (void)body; /* it is the caller's */
}

int prov__make_process_new(prov_process **out, const prov__make *make, prov_store *store,
                           prov__make_body *body)
{
    static const prov__process_kind kind = {.execute = execute_body, .release = keep_body};
    int rc = prov__process_new(out, store, &kind, body, PROV_WORKFLOW, "workflow.pipeline", "make");

    if (rc < 0)
        return rc;
    (*out)->defers_signals = (make->options.flags & PROV_MAKE_FORWARD_SIGNALS) != 0;
    return PROV_OK;
}

bool prov__make_process_defers_signals(const prov_process *workflow)
{
    return workflow->is_deferring;
}
