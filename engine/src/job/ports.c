/* Declared inputs and outputs: filling them from JSON, and checking them. */
#include <prov/data.h>
#include <prov/text.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "job/job.h"
#include "node/data.h"
#include "value/value.h"

const prov_port prov__job_inputs[] = {
    {"code", "data.code", "The program to run, and where", NULL, 0}, {0}};
const prov_port prov__job_outputs[] = {
    {"retrieved", "data.folder", "The files that were brought back", NULL, 0},
    {"remote_folder", PROV__REMOTE_TYPE, "The folder that the job ran in", NULL, 0},
    {0}};
const prov_exit_code prov__job_exit_codes[] = {
    {PROV__EXIT_INVALID_OUTPUT, 0, "ERROR_INVALID_OUTPUT",
     "an output is undeclared or of the wrong type"},
    {PROV__EXIT_MISSING_OUTPUT, 0, "ERROR_MISSING_OUTPUT", "a required output is missing"},
    {PROV__EXIT_CODE_FAILED, 0, "ERROR_CODE_FAILED", "the code ended with a failure"},
    {PROV__EXIT_JOB_LOST, 0, "ERROR_JOB_LOST", "the job ended without writing its result"},
    {PROV__EXIT_OUT_OF_MEMORY, 0, "ERROR_SCHEDULER_OUT_OF_MEMORY", "the job ran out of memory"},
    {PROV__EXIT_TIME_LIMIT, 0, "ERROR_SCHEDULER_TIME_LIMIT", "the job reached its time limit"},
    {PROV__EXIT_NODE_FAILURE, 0, "ERROR_SCHEDULER_NODE_FAILURE",
     "the job's node failed, or it was preempted"},
    {PROV__EXIT_CANCELLED, 0, "ERROR_SCHEDULER_CANCELLED", "the job was cancelled"},
    {0}};

static bool fits_label(const prov_port *port, const char *label)
{
    const char *rest = prov__starts_with(label, port->name) ? label + strlen(port->name) : NULL;

    return rest && (port->flags & PROV_PORT_NAMESPACE ? prov__starts_with(rest, "__") : !*rest);
}

/* With `bare`, a namespace also answers to its own name. */
static const prov_port *find_port(const prov_port *const lists[2], const char *label, bool bare)
{
    for (int i = 0; i < 2; i++)
        for (const prov_port *port = lists[i]; port && port->name; port++)
            if (fits_label(port, label) || (bare && strcmp(port->name, label) == 0))
                return port;
    return NULL;
}

bool prov__takes_input(const prov_process *process, const char *label)
{
    return find_port(((prov__launched *)process->state)->inputs, label, false) != NULL;
}

static int unknown_input(const prov_process *process, const char *label)
{
    return prov__fail(PROV_EINVAL, "'%s' has no input '%s'; 'prov plugin show %s' lists them",
                      process->node->process_type, label, process->node->process_type);
}

/* ---- From JSON ---- */

static int from_path(prov_node **out, prov_store *store, const char *type, const char *path)
{
    char *text = NULL;
    json_t *value;
    int rc;

    if (strcmp(type, "data.code") == 0)
        return prov_code_find(out, store, path);
    if (strcmp(type, "data.file") == 0)
        return prov_file_new(out, store, path, NULL);
    if (strcmp(type, "data.folder") == 0)
        return prov_folder_new(out, store, path);
    if (strcmp(type, "data.dict") != 0 && strcmp(type, "data.list") != 0)
        return prov_str_new(out, store, path);
    if ((rc = prov_text_read(&text, path)) == PROV_OK &&
        (rc = prov_json_parse(&value, text, path)) == PROV_OK)
        rc = prov__data_from_value(out, store, value);
    free(text);
    return rc;
}

static int make_input(prov_node **out, prov_store *store, const char *type, json_t *value)
{
    json_t *name = json_object_size(value) == 1 ? json_object_get(value, "node") : NULL;
    const prov__plugin *p = NULL;
    char *text = NULL;
    int rc = PROV_ENOTFOUND;

    if (json_is_integer(name))
        return prov_node_load_id(out, store, json_integer_value(name));
    if (json_is_string(name))
        return prov_node_load(out, store, json_string_value(name));
    if (strcmp(type, "data.float") == 0 && json_is_integer(value))
        return prov_float_new(out, store, json_number_value(value));
    if (prov__starts_with(type, "data."))
        rc = prov__plugin_find(&p, PROV_PLUGIN_DATA_TYPE, type + strlen("data."));
    if (rc < 0 && rc != PROV_ENOTFOUND)
        return rc;
    if (p && p->data.from_json)
        rc = prov_json_format(&text, value, 0) < 0 ? PROV_ENOMEM
                                                   : p->data.from_json(out, store, text);
    else if (json_is_string(value) && !prov__value_big_integer(value))
        rc = prov_json_to_bytes(&text, value) < 0 ? PROV_ENOMEM : from_path(out, store, type, text);
    else
        rc = prov__data_from_value(out, store, json_incref(value));
    free(text);
    return rc;
}

static int set_one(prov_process *process, const prov_port *port, const char *label, json_t *value)
{
    prov_node *node = NULL;
    int rc = make_input(&node, process->store, port->type ? port->type : "", value);

    if (rc < 0)
        return prov__fail(rc, "cannot set the input '%s': %s", label, prov_error_message());
    rc = prov_process_set_input(process, label, node);
    prov_node_free(node);
    return rc;
}

static int set_value(prov_process *process, const char *label, json_t *value)
{
    const prov_port *port = find_port(((prov__launched *)process->state)->inputs, label, true);
    const char *member;
    json_t *item;
    int rc = PROV_OK;

    if (!port)
        return unknown_input(process, label);
    if (fits_label(port, label))
        return set_one(process, port, label, value);
    if (!json_is_object(value))
        return prov__fail(PROV_ETYPE, "the input '%s' is a namespace; give an object, or %s__NAME",
                          label, label);
    json_object_foreach (value, member, item) {
        char *full = NULL;

        if (rc == PROV_OK && (rc = prov__string_printf(&full, "%s__%s", label, member)) == PROV_OK)
            rc = set_one(process, port, full, item);
        free(full);
    }
    return rc;
}

int prov_launch_set(prov_process *launch, const char *label, const char *json)
{
    int rc = prov__process_check_open(
        launch, launch && launch->kind == &prov__workflow_kind ? NULL : &prov__job_kind);
    json_t *value = NULL;

    if (rc == PROV_OK &&
        (rc = label && json ? prov_json_parse(&value, json, label) : prov__fail_null()) == PROV_OK)
        rc = set_value(launch, label, value);
    json_decref(value);
    return prov__process_note(launch, rc);
}

/* ---- Checking ---- */

static bool is_filled(const prov__ports *ports, unsigned types, const prov_port *port)
{
    for (size_t i = 0; i < ports->count; i++)
        if (ports->items[i].type & types && fits_label(port, ports->items[i].label))
            return true;
    return false;
}

int prov__inputs_check(prov_process *process)
{
    const prov_port *const *lists = ((prov__launched *)process->state)->inputs;
    const prov__ports *given = &process->node->incoming;
    const char *name = process->node->process_type;
    int rc = PROV_OK;

    for (size_t i = 0; i < given->count; i++) {
        const prov__port *input = &given->items[i];
        const prov_port *port = find_port(lists, input->label, false);

        if (input->type & PROV_LINKS_INPUT && !port)
            return unknown_input(process, input->label);
        if (input->type & PROV_LINKS_INPUT && port->type &&
            strcmp(port->type, input->node->type) != 0)
            return prov__fail(PROV_ETYPE, "the input '%s' of '%s' must be a %s, not a %s",
                              input->label, name, port->type, input->node->type);
    }
    for (int i = 0; i < 2; i++)
        for (const prov_port *port = lists[i]; port && port->name && rc == PROV_OK; port++) {
            if (is_filled(given, PROV_LINKS_INPUT, port))
                continue;
            if (port->default_json)
                rc = prov_launch_set(process, port->name, port->default_json);
            else if (!(port->flags & PROV_PORT_OPTIONAL))
                rc = prov__fail(PROV_EINVAL, "'%s' needs the input '%s'%s%s", name, port->name,
                                port->help ? ": " : "", port->help ? port->help : "");
        }
    return rc;
}

void prov__outputs_check(prov__ending *ending, char message[256], prov_process *process)
{
    const prov_port *const *lists = ((prov__launched *)process->state)->outputs;

    for (size_t i = 0; i < process->outputs.count && ending->status == 0; i++) {
        const prov__port *output = &process->outputs.items[i];
        const prov_port *port = find_port(lists, output->label, false);

        if (!port || (port->type && strcmp(port->type, output->node->type) != 0)) {
            snprintf(message, 256, "the output '%.150s' is undeclared or of the wrong type",
                     output->label);
            *ending = (prov__ending){PROV_STATE_FINISHED, PROV__EXIT_INVALID_OUTPUT, message};
        }
    }
    for (const prov_port *port = lists[1]; port && port->name && ending->status == 0; port++)
        if (!(port->flags & PROV_PORT_OPTIONAL) &&
            !is_filled(&process->outputs, PROV_LINKS_OUTPUT, port)) {
            snprintf(message, 256, "the output '%.150s' is missing", port->name);
            *ending = (prov__ending){PROV_STATE_FINISHED, PROV__EXIT_MISSING_OUTPUT, message};
        }
}
