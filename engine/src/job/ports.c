#include "job/ports.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "cluster/outcome.h"
#include "job/json_input.h"

const prov_port prov__job_inputs[] = {
    {.name = "code", .type = "data.code", .help = "The program to run, and where"},
    {0},
};

const prov_port prov__job_outputs[] = {
    {.name = "retrieved", .type = "data.folder", .help = "The files that were brought back"},
    {.name = "remote_folder", .type = PROV__REMOTE_TYPE, .help = "The folder that the job ran in"},
    {0},
};

const prov_exit_code prov__job_exit_codes[] = {
    {
        .status = PROV__EXIT_INVALID_OUTPUT,
        .label = "ERROR_INVALID_OUTPUT",
        .message = "an output is undeclared or of the wrong type",
    },
    {
        .status = PROV__EXIT_MISSING_OUTPUT,
        .label = "ERROR_MISSING_OUTPUT",
        .message = "a required output is missing",
    },
    {
        .status = PROV__EXIT_CODE_FAILED,
        .label = "ERROR_CODE_FAILED",
        .message = "the code ended with a failure",
    },
    {
        .status = PROV__EXIT_JOB_LOST,
        .label = "ERROR_JOB_LOST",
        .message = "the job ended without writing its result",
    },
    {
        .status = PROV__EXIT_OUT_OF_MEMORY,
        .label = "ERROR_SCHEDULER_OUT_OF_MEMORY",
        .message = "the job ran out of memory",
    },
    {
        .status = PROV__EXIT_TIME_LIMIT,
        .label = "ERROR_SCHEDULER_TIME_LIMIT",
        .message = "the job reached its time limit",
    },
    {
        .status = PROV__EXIT_NODE_FAILURE,
        .label = "ERROR_SCHEDULER_NODE_FAILURE",
        .message = "the job's node failed, or it was preempted",
    },
    {
        .status = PROV__EXIT_CANCELLED,
        .label = "ERROR_SCHEDULER_CANCELLED",
        .message = "the job was cancelled",
    },
    {0},
};

/* ---- Finding ports ---- */

typedef bool port_test(const prov_port *port, const char *label);

/* Whether a node with this label belongs to the port. */
static bool takes_label(const prov_port *port, const char *label)
{
    if (!prov__starts_with(label, port->name))
        return false;

    const char *rest = label + strlen(port->name);
    if (port->flags & PROV_PORT_NAMESPACE)
        return prov__starts_with(rest, "__");
    return *rest == '\0';
}

/* Likewise, but a namespace also answers to its bare name. */
static bool answers_to(const prov_port *port, const char *label)
{
    return takes_label(port, label) || strcmp(port->name, label) == 0;
}

static const prov_port *find_in_list(const prov_port *list, port_test *test, const char *label)
{
    for (const prov_port *port = list; port && port->name; port++) {
        if (test(port, label))
            return port;
    }
    return NULL;
}

static const prov_port *find_port(const prov__port_lists *lists, port_test *test, const char *label)
{
    const prov_port *port = find_in_list(lists->built_in, test, label);

    return port ? port : find_in_list(lists->declared, test, label);
}

static bool takes_type(const prov_port *port, const prov_node *node)
{
    return !port->type || strcmp(port->type, node->type) == 0;
}

/* Whether any of the links that are of one of `link_types` belongs to the port. */
static bool is_filled(const prov_port *port, const prov__ports *links, unsigned link_types)
{
    for (size_t i = 0; i < links->count; i++) {
        const prov__port *link = &links->items[i];

        if ((link->type & link_types) && takes_label(port, link->label))
            return true;
    }
    return false;
}

bool prov__takes_input(const prov_process *process, const char *label)
{
    const prov__launch_state *launch = process->state;

    return find_port(&launch->inputs, takes_label, label) != NULL;
}

static int fail_unknown_input(const prov_process *process, const char *label)
{
    const char *plugin = process->node->process_type;

    return prov__fail(PROV_EINVAL, "'%s' has no input '%s'; 'prov plugin show %s' lists them",
                      plugin, label, plugin);
}

/* ---- Setting inputs ---- */

static int set_one_input(prov_process *process, const prov_port *port, const char *label,
                         json_t *value)
{
    prov_node *node = NULL;
    int rc;

    if ((rc = prov__input_from_json(&node, process->store, port->type, value)) < 0)
        return prov__fail(rc, "cannot set the input '%s': %s", label, prov_error_message());

    rc = prov_process_set_input(process, label, node);
    prov_node_free(node);
    return rc;
}

static int set_namespace(prov_process *process, const prov_port *port, json_t *members)
{
    const char *member;
    json_t *value;
    int rc;

    if (!json_is_object(members))
        return prov__fail(PROV_ETYPE, "the input '%s' is a namespace; give an object, or %s__NAME",
                          port->name, port->name);

    json_object_foreach (members, member, value) {
        char *label;

        if ((rc = prov__string_printf(&label, "%s__%s", port->name, member)) < 0)
            return rc;
        rc = set_one_input(process, port, label, value);
        free(label);
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

int prov__input_set(prov_process *process, const char *label, const char *json)
{
    const prov__launch_state *launch = process->state;
    const prov_port *port = find_port(&launch->inputs, answers_to, label);
    json_t *value = NULL;
    int rc;

    if ((rc = prov_json_parse(&value, json, label)) < 0)
        return rc;

    if (!port)
        rc = fail_unknown_input(process, label);
    else if (takes_label(port, label))
        rc = set_one_input(process, port, label, value);
    else
        rc = set_namespace(process, port, value);
    json_decref(value);
    return rc;
}

/* ---- Checking inputs ---- */

static int check_given_input(const prov_process *process, const prov__port *input)
{
    const prov__launch_state *launch = process->state;
    const prov_port *port = find_port(&launch->inputs, takes_label, input->label);

    if (!port)
        return fail_unknown_input(process, input->label);
    if (!takes_type(port, input->node))
        return prov__fail(PROV_ETYPE, "the input '%s' of '%s' must be a %s, not a %s", input->label,
                          process->node->process_type, port->type, input->node->type);
    return PROV_OK;
}

static int fill_absent_input(prov_process *process, const prov_port *port)
{
    const char *plugin = process->node->process_type;

    if (port->default_json)
        return prov__input_set(process, port->name, port->default_json);
    if (port->flags & PROV_PORT_OPTIONAL)
        return PROV_OK;

    if (port->help)
        return prov__fail(PROV_EINVAL, "'%s' needs the input '%s': %s", plugin, port->name,
                          port->help);
    return prov__fail(PROV_EINVAL, "'%s' needs the input '%s'", plugin, port->name);
}

static int fill_absent_inputs(prov_process *process, const prov_port *list)
{
    int rc;

    for (const prov_port *port = list; port && port->name; port++) {
        if (is_filled(port, &process->node->incoming, PROV_LINKS_INPUT))
            continue;
        if ((rc = fill_absent_input(process, port)) < 0)
            return rc;
    }
    return PROV_OK;
}

int prov__inputs_check(prov_process *process)
{
    const prov__launch_state *launch = process->state;
    const prov__ports *links = &process->node->incoming;
    int rc;

    for (size_t i = 0; i < links->count; i++) {
        if (!(links->items[i].type & PROV_LINKS_INPUT))
            continue;
        if ((rc = check_given_input(process, &links->items[i])) < 0)
            return rc;
    }

    if ((rc = fill_absent_inputs(process, launch->inputs.built_in)) < 0)
        return rc;
    return fill_absent_inputs(process, launch->inputs.declared);
}

/* ---- Checking outputs ---- */

static void end_with_bad_output(prov__ending *ending, prov__launch_state *launch, int status,
                                const char *label, const char *fault)
{
    snprintf(launch->message, sizeof launch->message, "the output '%.150s' is %s", label, fault);
    ending->status = status;
    ending->message = launch->message;
}

void prov__outputs_check(prov__ending *ending, prov_process *process)
{
    prov__launch_state *launch = process->state;

    if (ending->status != 0)
        return;

    for (size_t i = 0; i < process->outputs.count; i++) {
        const prov__port *output = &process->outputs.items[i];
        const prov_port *port = find_port(&launch->outputs, takes_label, output->label);

        if (!port || !takes_type(port, output->node)) {
            end_with_bad_output(ending, launch, PROV__EXIT_INVALID_OUTPUT, output->label,
                                "undeclared or of the wrong type");
            return;
        }
    }

    /* The built-in outputs are set by prov itself. */
    for (const prov_port *port = launch->outputs.declared; port && port->name; port++) {
        bool is_required = !(port->flags & PROV_PORT_OPTIONAL);

        if (is_required && !is_filled(port, &process->outputs, PROV_LINKS_OUTPUT)) {
            end_with_bad_output(ending, launch, PROV__EXIT_MISSING_OUTPUT, port->name, "missing");
            return;
        }
    }
}
