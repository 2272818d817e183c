#include "process/function_watch.h"

#include <inttypes.h>
#include <prov/data.h>
#include <prov/files.h>
#include <prov/watch.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "checkout/placement.h"
#include "checkout/writing.h"
#include "file/folders.h"
#include "file/path.h"
#include "node/attributes.h"
#include "node/repository.h"
#include "node/transaction.h"
#include "process/function_code.h"
#include "process/function_state.h"
#include "store/settings.h"
#include "trace/analysis/conclude.h"
#include "trace/check.h"
#include "trace/host_watch.h"
#include "trace/state.h"
#include "value/json_bytes.h"
#include "value/value.h"

#define RECORD_LABEL    "prov_trace"
#define FILE_LABEL      "prov_file_%zu"
#define FILE_LABEL_SIZE 32
#define CAUSE_SIZE      64

static prov__function_watch *watch_of(const prov_process *process)
{
    return &((prov__function *)process->state)->watch;
}

static bool wants_watching(const prov_process *process)
{
    const prov__function *function = process->state;

    return (function->declared.flags & PROV_FUNCTION_WATCHED) &&
           process->node->kind == PROV_CALCULATION;
}

/* Takes `reason`. The first one stands. */
static int do_not_cache(prov_process *process, json_t *reason)
{
    if (!prov__node_text(process->node, "not_cached"))
        return prov__node_put(process->node, "not_cached", reason);
    json_decref(reason);
    return PROV_OK;
}

static const json_t *outcome_of(const prov_node *node, const char *key)
{
    return json_object_get(json_object_get(node->attributes, "outcome"), key);
}

/* ---- The scope ---- */

/* A scope, with what it borrows. */
typedef struct surroundings {
    prov__trace_scope scope;
    prov__strings arguments;
    prov__strings environment;
    prov__strings no_variables;
    prov__tree no_files;
} surroundings;

static int find_folder(prov__function_watch *watch)
{
    if (!watch->folder)
        watch->folder = getcwd(NULL, 0);
    return watch->folder ? PROV_OK : prov__fail_errno("cannot find the current folder");
}

/* Clear `out` even after a failure. */
static int survey(surroundings *out, prov_process *process)
{
    prov__function_watch *watch = watch_of(process);
    int rc = find_folder(watch);

    *out = (surroundings){0};
    out->scope = (prov__trace_scope){
        .core = &process->store->core,
        .project = watch->folder,
        .folder = watch->folder,
        .arguments = &out->arguments,
        .environment = &out->environment,
        .settled_variables = &out->no_variables,
        .key = &process->store->session->fingerprint_key,
        .inputs = &out->no_files,
        .absent_inputs = &out->no_files,
        .is_watched = true,
        .is_function = true,
    };

    /* It stands for a program that no search path had to find. */
    if (rc == PROV_OK)
        rc = prov__strings_add(&out->arguments, "/");
    for (char **variable = environ; variable && *variable && rc == PROV_OK; variable++)
        rc = prov__strings_add(&out->environment, *variable);
    return rc;
}

static void surroundings_clear(surroundings *around)
{
    prov__strings_clear(&around->arguments);
    prov__strings_clear(&around->environment);
}

/* ---- Checking a source ---- */

static void say_once_unwatched(const prov_process *process)
{
    static atomic_flag was_said = ATOMIC_FLAG_INIT;

    if (!atomic_flag_test_and_set(&was_said))
        prov__notice(&process->store->core,
                     "functions are not watched, so the files that they use do not count: %s",
                     prov_error_message());
}

/* A result that was not seen is all that can be had where nothing can be seen. */
static int check_unwatched(prov__verdict *verdict, const prov_process *process,
                           const prov_node *source)
{
    prov__host_watch *trial;
    int rc = prov__host_watch_begin(&trial, "/");

    if (rc == PROV_EUNSUPPORTED) {
        say_once_unwatched(process);
        return PROV_OK;
    }
    if (trial)
        (void)prov__host_watch_end(NULL, trial);
    return prov__reject(verdict, PROV__REASON_UNWATCHED, "node %" PRId64 " was not watched",
                        source->id);
}

/* *out is NULL if the record is gone or damaged. */
static int load_record(json_t **out, const prov__source *source)
{
    const prov__port *port = prov__ports_find(&source->outputs, PROV_LINK_CREATE, RECORD_LABEL);
    char *text = NULL;
    int rc = port ? prov_node_read(&text, NULL, port->node, NULL) : PROV_ENOTFOUND;

    *out = NULL;
    if (rc == PROV_OK)
        rc = prov_json_parse(out, text, "the trace");
    free(text);
    return rc == PROV_ENOTFOUND || rc == PROV_ECORRUPT ? PROV_OK : rc;
}

static int check_record(prov__verdict *verdict, prov_process *process, const prov_node *source,
                        const json_t *record)
{
    surroundings around;
    char *change = NULL;
    int rc = survey(&around, process);

    if (rc == PROV_OK)
        rc = prov__trace_find_change(&change, record, &around.scope);
    if (change)
        prov__reject(verdict, PROV__REASON_CHANGED, "since node %" PRId64 ", %s", source->id,
                     change);
    free(change);
    surroundings_clear(&around);
    return rc;
}

int prov__function_watch_check(prov__verdict *verdict, prov_process *process, prov__source *source)
{
    prov__function_watch *watch = watch_of(process);
    json_t *record;
    int rc;

    json_decref(watch->written);
    watch->written = NULL;
    if (wants_watching(process) && !json_is_true(outcome_of(source->node, "watched"))) {
        rc = check_unwatched(verdict, process, source->node);
        if (rc < 0 || verdict->reason)
            return rc;
    }
    if (!json_is_true(outcome_of(source->node, "prov_trace")))
        return PROV_OK;

    if ((rc = load_record(&record, source)) < 0)
        return rc;
    if (!record)
        return prov__reject(verdict, PROV__REASON_EVICTED,
                            "the trace of node %" PRId64 " is gone or damaged", source->node->id);

    rc = check_record(verdict, process, source->node, record);
    if (rc == PROV_OK && !verdict->reason)
        watch->written = json_incref(json_object_get(record, "written"));
    json_decref(record);
    return rc;
}

/* ---- The files that the work wrote ---- */

/* `label` is that of the file's output. A folder has none. */
typedef int file_fn(prov_process *process, const char *label, const char *path);

static int visit_written(prov_process *process, size_t index, file_fn *visit)
{
    const prov__function_watch *watch = watch_of(process);
    char label[FILE_LABEL_SIZE];
    prov__tree trial = {0};
    char *name = NULL;
    char *path = NULL;
    int rc = prov_json_to_bytes(&name, json_array_get(watch->written, index));

    /* A record may come from anywhere, and a tree takes no name that leads out of it. */
    if (rc == PROV_OK)
        rc = prov__tree_add(&trial, name, &(prov__entry){.kind = PROV__FILE});
    if (rc == PROV_OK)
        rc = prov__path_join(&path, watch->folder, name);
    snprintf(label, sizeof label, FILE_LABEL, index);
    if (rc == PROV_OK)
        rc = visit(process, label, path);

    prov__tree_clear(&trial);
    free(name);
    free(path);
    return rc;
}

static int each_written(prov_process *process, file_fn *visit)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < json_array_size(watch_of(process)->written) && rc == PROV_OK; i++)
        rc = visit_written(process, i, visit);
    return rc;
}

static int keep_file(prov_process *process, const char *label, const char *path)
{
    uint32_t mode = prov__stamp_now(path).mode;
    prov_node *file;

    if (S_ISDIR(mode))
        return PROV_OK;
    if (!S_ISREG(mode))
        return prov__fail(PROV_ETYPE, "a hit could not make the link '%s'", path);

    int rc = prov_file_new(&file, process->store, path, NULL);
    if (rc == PROV_OK)
        rc = prov__ports_add(&process->outputs, PROV_LINK_CREATE, label, file);
    prov_node_free(file);
    return rc;
}

static int note_placement(prov_process *process, const char *label, const char *path)
{
    const prov_node *file = prov_process_output(process, label);

    if (!file)
        return PROV_OK;

    prov__placement placement = {
        .path = path, .node = file->id, .whole = true, .exceptions = &(prov__tree){0}, .name = ""};
    return prov__placement_record(process->store, &placement);
}

static int restore_file(prov_process *process, const char *label, const char *path)
{
    prov_node *file = prov_process_output(process, label);
    char cause[CAUSE_SIZE];
    prov__writing writing = {.replace_outputs = true,
                             .replace_users_files = true,
                             .cause = {.folder = watch_of(process)->folder, .words = cause}};

    if (!file)
        return prov__make_folders(path);
    snprintf(cause, sizeof cause, "the files of node %" PRId64, process->node->id);

    int rc = prov__node_tree(&writing.tree, file);
    if (rc == PROV_OK)
        rc = prov__strings_add(&writing.names, prov__path_leaf(path));
    if (rc == PROV_OK)
        rc = prov__strings_add(&writing.paths, path);
    if (rc == PROV_OK)
        rc = prov__writing_carry_out(&writing, process->store);
    prov__writing_clear(&writing);
    return rc;
}

int prov__function_watch_note_files(prov_process *process)
{
    /* A hit has not yet put its files in place. */
    if (process->node->cached_from_text[0])
        return PROV_OK;
    return each_written(process, note_placement);
}

static int restore_files(prov_process *process)
{
    int rc;

    if ((rc = each_written(process, restore_file)) < 0)
        return rc;
    if ((rc = prov__txn_begin(process->store, PROV__WRITE)) < 0)
        return rc;
    return prov__txn_end(process->store, each_written(process, note_placement));
}

static void stop_watching(prov__function_watch *watch)
{
    if (watch->host_watch)
        (void)prov__host_watch_end(NULL, watch->host_watch);
    watch->host_watch = NULL;
}

int prov__function_watch_deliver(prov_process *process, int rc)
{
    prov__function_watch *watch = watch_of(process);

    /* Work that failed has not ended its watch. */
    stop_watching(watch);
    if (rc < 0 || !process->hit || json_array_size(watch->written) == 0)
        return rc;
    return restore_files(process);
}

/* ---- Watching the work ---- */

int prov__function_watch_begin(prov_process *process)
{
    prov__function_watch *watch = watch_of(process);

    json_decref(watch->written);
    watch->written = NULL;
    if (!wants_watching(process))
        return PROV_OK;

    int rc = find_folder(watch);
    if (rc == PROV_OK)
        rc = prov__host_watch_begin(&watch->host_watch, watch->folder);
    if (rc == PROV_EUNSUPPORTED)
        say_once_unwatched(process);
    else if (rc < 0)
        return do_not_cache(process, prov__value_text(prov_error_message()));
    return PROV_OK;
}

static const char *obstacle_words(prov__obstacle obstacle)
{
    switch (obstacle) {
    case PROV__OBSTACLE_READ_LOG:
        return "was added to, and then read";
    case PROV__OBSTACLE_REMOVED:
    case PROV__OBSTACLE_REMOVED_FOLDER:
        return "was removed, which a hit would not do";
    case PROV__OBSTACLE_HARD_LINKS:
        return "was written, and has hard links";
    case PROV__OBSTACLE_OUTDATED_MODULE:
        return "was loaded from a compiled copy that lacks its last edit; touch the file";
    case PROV__OBSTACLE_SPECIAL_FILE:
        return "was left with a pipe, a socket or a device in it";
    default:
        return "changed while it ran";
    }
}

/* Fails with the reason, if there is one, why a hit might not leave what this run left. */
static int check_repeatable(const prov__trace_result *result)
{
    if (result->unrepeatable)
        return prov__fail(PROV_EFAILED, "%s", result->unrepeatable);
    if (result->unseen)
        return prov__fail(PROV_EFAILED, "not all was seen, as %s", result->unseen);
    if (result->obstacle)
        return prov__fail(PROV_EFAILED, "'%s' %s", result->obstacle_path,
                          obstacle_words(result->obstacle));
    return PROV_OK;
}

static int keep_record(prov_process *process, const json_t *record)
{
    prov_node *node = NULL;
    char *text;
    int rc;

    if ((rc = prov_json_format(&text, record, 0)) < 0)
        return rc;
    rc = prov_file_new_bytes(&node, process->store, "trace.json", text, strlen(text));
    if (rc == PROV_OK)
        rc = prov__ports_add(&process->outputs, PROV_LINK_CREATE, RECORD_LABEL, node);
    prov_node_free(node);
    free(text);
    if (rc < 0)
        return rc;
    return prov__function_set_outcome(process->node, "prov_trace", json_true());
}

static int keep_result(prov_process *process, const prov__trace_result *result)
{
    prov__function_watch *watch = watch_of(process);
    int rc;

    if ((rc = check_repeatable(result)) < 0)
        return rc;
    if (result->network)
        prov__notice(&process->store->core,
                     "'%s' talked to the network (%s), and what it was told there does not count",
                     process->node->process_type, result->network);

    watch->written = json_incref(json_object_get(result->record, "written"));
    if ((rc = each_written(process, keep_file)) < 0)
        return rc;
    return keep_record(process, result->record);
}

static int conclude(prov_process *process, const prov__activity *activity)
{
    prov__trace_result result = {0};
    surroundings around;
    int rc = survey(&around, process);

    if (rc == PROV_OK)
        rc = prov__config_number(&around.scope.keep_limit, around.scope.core, "run.found_limit");
    if (rc == PROV_OK)
        rc = prov__trace_conclude(&result, activity, &around.scope);
    if (rc == PROV_OK)
        rc = keep_result(process, &result);
    prov__trace_result_clear(&result);
    surroundings_clear(&around);
    return rc;
}

static bool is_uneventful(const prov__activity *activity)
{
    return activity->paths.count == 0 && activity->listings.count == 0 &&
           json_array_size(activity->variable_patterns) == 0 && !activity->network &&
           !activity->unseen && !activity->unrepeatable;
}

static int gather_activity(prov__activity *activity, prov_process *process)
{
    prov__function_watch *watch = watch_of(process);
    prov__host_watch *host_watch = watch->host_watch;
    int rc;

    watch->host_watch = NULL;
    if (!host_watch)
        activity->variable_patterns = json_array();
    else if ((rc = prov__host_watch_end(activity, host_watch)) < 0)
        return rc;

    if (watch->variables && json_array_extend(activity->variable_patterns, watch->variables) < 0)
        return prov__fail_memory();
    return host_watch ? prov__function_set_outcome(process->node, "watched", json_true()) : PROV_OK;
}

int prov__function_watch_end(prov_process *process)
{
    const prov__function_watch *watch = watch_of(process);
    prov__activity activity = {0};

    if (!watch->host_watch && !watch->variables)
        return PROV_OK;

    int rc = gather_activity(&activity, process);
    if (rc == PROV_OK && !is_uneventful(&activity))
        rc = conclude(process, &activity);
    prov__activity_clear(&activity);

    /* The work is done, and its result is not to be lost for the sake of the cache. */
    if (rc < 0 && rc != PROV_ENOMEM)
        return do_not_cache(process, prov__value_text(prov_error_message()));
    return rc;
}

void prov__function_watch_clear(prov__function_watch *watch)
{
    stop_watching(watch);
    free(watch->folder);
    json_decref(watch->variables);
    json_decref(watch->written);
}

/* ---- What the work says of itself ---- */

static int use_variable(prov_process *process, const char *name)
{
    int rc;

    if ((rc = prov__function_check_is_one(process)) < 0)
        return rc;
    if (!name || !*name)
        return prov__fail(PROV_EINVAL, "the name of a variable is NULL or empty");
    if (process->phase == PROV__ENDED)
        return prov__fail(PROV_ESTATE, "'%s' has ended", process->node->process_type);

    prov__function_watch *watch = watch_of(process);
    if (!watch->variables)
        watch->variables = json_array();
    return prov__value_append(watch->variables, prov_json_from_bytes(name));
}

int prov_process_use_variable(prov_process *process, const char *name)
{
    return prov__process_note(process, use_variable(process, name));
}

void prov_process_set_suspended(prov_process *process, bool suspended)
{
    if (!process || process->kind->after_commit != prov__function_watch_deliver)
        return;
    if (watch_of(process)->host_watch)
        prov__host_watch_set_suspended(watch_of(process)->host_watch, suspended);
}
