/* The steps that tracing adds to a command. */
#include "trace/trace.h"

#include <fcntl.h>
#include <inttypes.h>
#include <prov/data.h>
#include <prov/files.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "exec/environment.h"
#include "file/files.h"
#include "file/path.h"
#include "store/settings.h"
#include "trace/tracer/tracer.h"
#include "tree/scan.h"
#include "value/value.h"

int prov__trace_new(prov__trace **out)
{
    if (!(*out = calloc(1, sizeof **out)))
        return prov__fail_memory();
    (*out)->log_fd = -1;
    return PROV_OK;
}

void prov__trace_free(prov__trace *trace)
{
    if (!trace)
        return;
    prov__close(&trace->log_fd);
    prov__tree_clear(&trace->inputs);
    free(trace->tracer);
    free(trace);
}

int prov__trace_start(prov__launch *launch, prov_process *process)
{
    prov__command *c = process->state;
    prov__trace *trace = c->trace;
    char *path;
    int rc = prov__core_scratch(&path, &process->store->core);

    if (rc == PROV_OK &&
        ((trace->log_fd = open(path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600)) < 0 ||
         unlink(path) < 0))
        rc = prov__fail_errno("cannot write '%s'", path);
    free(path);
    /* Python trusts a compiled module whose source has the same size and second of change. */
    if (rc < 0 || (rc = prov__environment_put(&c->environment, "PYTHONDONTWRITEBYTECODE=1")) < 0 ||
        (rc = prov__tracer_new(&trace->tracer, trace->log_fd)) < 0)
        return rc;
    launch->environment = c->environment.items;
    launch->observer = &trace->tracer->observer;
    return PROV_OK;
}

int prov__trace_load(json_t **out, prov_node *node)
{
    char *text;
    int rc = prov_node_read(&text, NULL, node, NULL);

    *out = NULL;
    if (rc == PROV_OK)
        rc = prov_json_parse(out, text, "the trace");
    free(text);
    return rc;
}

static int add_input(prov__tree *out, const char *name, const char *state, bool layout)
{
    prov__entry entry = {.kind = prov__starts_with(state, "file ") ? PROV__FILE : PROV__EXECUTABLE};
    const char *detail = state + strcspn(state, " ");

    if (prov__starts_with(state, "link "))
        entry = (prov__entry){.kind = PROV__LINK, .target = (char *)detail + 1};
    else if (strcmp(state, "folder") == 0)
        entry.kind = PROV__FOLDER;
    else if (!*detail || !prov__digest_parse(&entry.digest, detail + 1))
        return PROV_OK;
    return layout || prov__entry_is_file(&entry) ? prov__tree_add(out, name, &entry) : PROV_OK;
}

int prov__trace_inputs(prov__tree *out, const json_t *trace, bool layout)
{
    const char *key;
    json_t *state;
    int rc = PROV_OK;

    json_object_foreach (json_object_get(trace, "paths"), key, state) {
        char *name = NULL, *text = NULL;

        if (rc == PROV_OK && *key && *key != '/' && json_is_string(state) &&
            (rc = prov__key_to_bytes(&name, key)) == PROV_OK &&
            (rc = prov_json_to_bytes(&text, state)) == PROV_OK)
            rc = add_input(out, name, text, layout);
        free(name);
        free(text);
    }
    return rc < 0 ? rc : prov__tree_settle(out);
}

static bool is_declared(const prov__entry *entry, void *context)
{
    const prov_process *process = context;
    const prov__command *c = process->state;

    return prov__tree_find(&process->node->tree, entry->name) ||
           (c->stdin_name && strcmp(entry->name, c->stdin_name) == 0);
}

/* Finds the undeclared inputs. After a run, also copies in those that it has not overwritten. */
static int gather_inputs(prov_process *process, const json_t *record, int64_t keep_limit)
{
    const prov__command *c = process->state;
    prov__core *core = &process->store->core;
    prov__tree *inputs = &c->trace->inputs, present = {0};
    int rc;

    prov__tree_clear(inputs);
    if ((rc = prov__trace_inputs(inputs, record, false)) == PROV_OK)
        prov__tree_drop(inputs, 0, is_declared, process);
    for (size_t i = 0; i < inputs->count && rc == PROV_OK; i++) {
        struct stat info;
        char *path;

        if ((rc = prov__path_join(&path, c->project, inputs->items[i].name)) == PROV_OK &&
            stat(path, &info) == 0) {
            inputs->items[i].size = info.st_size;
            if (info.st_size <= keep_limit)
                rc = prov__tree_scan(&present, core, inputs->items[i].name, path, &(prov__scan){0});
        }
        free(path);
    }
    if (rc == PROV_OK && present.count > 0)
        rc = prov__tree_keep(&present, core, keep_limit, PROV__CHECK_PRESENT);
    prov__tree_clear(&present);
    return rc;
}

static int judge_coverage(prov_process *process, const prov__activity *activity)
{
    const prov__command *c = process->state;

    if (activity->network && !(c->flags & PROV_COMMAND_ALLOW_NETWORK))
        return prov__not_cached(process,
                                "it talked to the network (%s); --allow-network caches it anyway",
                                activity->network);
    if (activity->unseen && !(c->flags & PROV_COMMAND_ALLOW_INCOMPLETE))
        return prov__not_cached(
            process, "the trace is incomplete, as %s; --allow-incomplete caches it anyway",
            activity->unseen);
    return PROV_OK;
}

/* Someone who declares some files most likely meant to declare them all. */
static void warn_of_undeclared(prov_process *process, const prov__tree *written)
{
    const prov__command *c = process->state;
    const prov__tree *read = &c->trace->inputs;

    if (c->patterns.count > 0 && read->count > 0)
        prov__notice(&process->store->core,
                     "'%s'%s read but not declared; 'prov trace last' gives the flags",
                     read->items[0].name, read->count > 1 ? " and more were" : " was");
    if (c->declared_outputs.count > 0 && written->count > 0)
        prov__notice(&process->store->core,
                     "'%s'%s written but not declared; 'prov trace last' gives the flags",
                     written->items[0].name, written->count > 1 ? " and more were" : " was");
}

static int add_record(prov_process *process, json_t *record, const prov__tree *written)
{
    json_t *names = json_array();
    prov_node *node = NULL;
    char *text = NULL;
    int rc = prov__value_set(record, "written", names);

    for (size_t i = 0; i < written->count && rc == PROV_OK; i++)
        rc = prov__value_append(names, prov_json_from_bytes(written->items[i].name));
    if (rc == PROV_OK && (rc = prov__outputs_imply(process, names)) == PROV_OK &&
        (rc = prov_json_format(&text, record, 0)) == PROV_OK &&
        (rc = prov_file_new_bytes(&node, process->store, "trace.json", text, strlen(text))) ==
            PROV_OK)
        rc = prov__ports_add(&process->outputs, PROV_LINK_CREATE, PROV__TRACE_LABEL, node);
    prov_node_free(node);
    free(text);
    return rc;
}

int prov__trace_collect(prov_process *process)
{
    const prov__command *c = process->state;
    prov__activity activity = {0};
    prov__tree written = {0};
    json_t *record = NULL;
    int64_t limit;
    int rc;

    if ((rc = prov__activity_read(&activity, c->trace->log_fd)) == PROV_OK &&
        (rc = judge_coverage(process, &activity)) == PROV_OK &&
        (rc = prov__trace_conclude(&record, &written, &activity, process)) == PROV_OK &&
        (rc = prov__tree_settle(&written)) == PROV_OK &&
        (rc = prov__config_number(&limit, &process->store->core, "run.copy_limit")) == PROV_OK &&
        (rc = gather_inputs(process, record, limit)) == PROV_OK &&
        (rc = add_record(process, record, &written)) == PROV_OK)
        warn_of_undeclared(process, &written);
    json_decref(record);
    prov__tree_clear(&written);
    prov__activity_clear(&activity);
    return rc;
}

/* A declared output has no requirements in the trace, so it must be declared again. */
static int check_same_declarations(prov__verdict *verdict, const prov__source *source,
                                   const json_t *record, const prov_process *process)
{
    json_t *written = json_object(), *item;
    const char *name;
    size_t i;
    int rc = PROV_OK;

    json_array_foreach (json_object_get(record, "written"), i, item)
        if (rc == PROV_OK)
            rc = prov__value_set(written, json_string_value(item), json_true());
    json_object_foreach (json_object_get(source->node->attributes, "outputs"), name, item)
        if (!verdict->reason && !json_object_get(written, name) &&
            !json_object_get(json_object_get(process->node->attributes, "outputs"), name))
            prov__reject(verdict, "outputs",
                         "node %" PRId64 " was traced with '%s' declared as an output",
                         source->node->id, name);
    json_decref(written);
    return rc;
}

int prov__trace_test(prov__verdict *verdict, prov_node **node, prov__source *source,
                     prov_process *process)
{
    const prov__port *port =
        prov__ports_find(&source->outputs, PROV_LINK_CREATE, PROV__TRACE_LABEL);
    const prov__command *c = process->state;
    json_t *record = NULL;
    char *change = NULL;
    int rc = port ? prov__trace_load(&record, port->node) : PROV_ENOTFOUND;

    *node = NULL;
    if (rc == PROV_ENOTFOUND || rc == PROV_ECORRUPT)
        return prov__reject(verdict, "evicted", "the trace of node %" PRId64 " is gone or damaged",
                            source->node->id);
    if (rc == PROV_OK && (rc = prov__outputs_imply(process, NULL)) == PROV_OK &&
        (rc = check_same_declarations(verdict, source, record, process)) == PROV_OK &&
        !verdict->reason &&
        (rc = prov__trace_find_change(&change, record, &process->store->core, c->project)) ==
            PROV_OK &&
        change)
        prov__reject(verdict, "changed", "since node %" PRId64 ", %s", source->node->id, change);
    if (rc == PROV_OK && !verdict->reason && (rc = gather_inputs(process, record, -1)) == PROV_OK &&
        (rc = prov__outputs_imply(process, json_object_get(record, "written"))) == PROV_OK)
        *node = prov_node_retain(port->node);
    json_decref(record);
    free(change);
    return rc;
}
