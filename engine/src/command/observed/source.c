#include "command/observed/source.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "command/labels.h"
#include "command/observed/declarations.h"
#include "command/observed/found_inputs.h"
#include "command/observed/side_files.h"
#include "command/observed/trace.h"
#include "command/outputs/clearing.h"
#include "command/outputs/listing.h"
#include "command/types.h"
#include "file/path.h"
#include "trace/check.h"
#include "trace/state.h"
#include "trace/variables.h"
#include "value/json_bytes.h"

static const prov__port *find_record(const prov__source *source)
{
    return prov__ports_find(&source->outputs, PROV_LINK_CREATE, PROV__TRACE_LABEL);
}

bool prov__source_has_record(const prov__source *source)
{
    return find_record(source) != NULL;
}

static void reject_if_changed(prov__verdict *verdict, const prov__source *source, const char *words)
{
    if (words)
        prov__reject(verdict, PROV__REASON_CHANGED, "since node %" PRId64 ", %s", source->node->id,
                     words);
}

/* The tasks of a job array share a hash, and there may be thousands of them. */
static int check_without_record(prov__verdict *verdict, const prov__source *source,
                                const prov_node *record_node, prov_process *process)
{
    prov__trace_scope scope;
    char *change = NULL;
    int rc;

    if ((rc = prov__trace_scope_of(&scope, process)) < 0)
        return rc;

    rc = prov__variables_check_quickly(&change, record_node->attributes, &scope);
    reject_if_changed(verdict, source, change);
    free(change);
    return rc;
}

static int check_files_and_variables(prov__verdict *verdict, const prov__source *source,
                                     const json_t *record, prov_process *process)
{
    prov__trace_scope scope;
    char *change = NULL;
    int rc;

    if ((rc = prov__trace_scope_of(&scope, process)) < 0)
        return rc;

    rc = prov__trace_find_change(&change, record, &scope);
    reject_if_changed(verdict, source, change);
    free(change);
    return rc;
}

/* `outputs` starts as an empty list. */
static int test_record(prov__verdict *verdict, json_t *outputs, const prov__source *source,
                       json_t *record, prov_process *process)
{
    int rc;

    if ((rc = prov__trace_forget(process)) < 0)
        return rc;
    if ((rc = prov__clearing_find_premade(process)) < 0)
        return rc;

    rc = prov__declarations_check(verdict, outputs, source->node, record, process);
    if (rc < 0 || verdict->reason)
        return rc;

    rc = prov__side_files_excuse(verdict, record, source->node, process);
    if (rc < 0 || verdict->reason)
        return rc;

    rc = check_files_and_variables(verdict, source, record, process);
    if (rc < 0 || verdict->reason)
        return rc;
    if ((rc = prov__trace_adopt(process, record, outputs)) < 0)
        return rc;
    if ((rc = prov__side_files_leave_alone(process)) < 0)
        return rc;
    return prov__found_inputs_list(process);
}

static int reject_for_lost_record(prov__verdict *verdict, const prov__source *source)
{
    return prov__reject(verdict, PROV__REASON_EVICTED,
                        "the trace of node %" PRId64 " is gone or damaged", source->node->id);
}

int prov__record_check_source(prov__verdict *verdict, prov_node **node, prov__source *source,
                              prov_process *process)
{
    const prov__port *port = find_record(source);
    json_t *record;

    *node = NULL;
    if (!port)
        return reject_for_lost_record(verdict, source);

    int rc = check_without_record(verdict, source, port->node, process);
    if (rc < 0 || verdict->reason)
        return rc;

    rc = prov__trace_load(&record, port->node);
    if (rc == PROV_ENOTFOUND || rc == PROV_ECORRUPT)
        return reject_for_lost_record(verdict, source);
    if (rc < 0)
        return rc;

    json_t *outputs = json_array();
    rc = outputs ? test_record(verdict, outputs, source, record, process) : prov__fail_memory();
    if (rc == PROV_OK && !verdict->reason)
        *node = prov_node_retain(port->node);
    json_decref(outputs);
    json_decref(record);
    return rc;
}

static void warn_if_shorter(prov_process *process, const char *key, int64_t size_left)
{
    const prov__command *command = process->state;
    char *name = NULL;
    char *path = NULL;

    if (prov__key_to_bytes(&name, key) == PROV_OK &&
        prov__path_join(&path, command->plan.project, name) == PROV_OK &&
        prov__stamp_now(path).size < size_left)
        prov__notice(&process->store->core,
                     "'%s' no longer holds what the run added to it, and a hit writes no log; "
                     "--no-cache runs it again, and -o makes the file a result",
                     name);
    free(path);
    free(name);
}

void prov__record_warn_of_lost_logs(prov_process *process)
{
    const prov__command *command = process->state;
    const json_t *record = command->run.trace ? command->run.trace->record : NULL;
    const char *key;
    json_t *size;

    json_object_foreach (json_object_get(record, "log_sizes"), key, size)
        warn_if_shorter(process, key, json_integer_value(size));
}
