/* Setting and reading the inputs and outputs of a process. */
#include <prov/data.h>
#include <prov/process.h>
#include <stdio.h>

#include "base/error.h"
#include "base/guard.h"
#include "node/handle.h"
#include "node/link_rules.h"
#include "node/setter.h"
#include "process/process.h"

/* `role` is "input" or "output". */
static int check_port(const char *label, const prov_node *data, const char *role)
{
    if (!label)
        return prov__fail(PROV_EINVAL, "an %s needs a label", role);
    if (data)
        return prov__node_check_complete(data);

    char what[PROV__MESSAGE_SIZE];
    snprintf(what, sizeof what, "%s '%s'", role, label);
    return prov__fail_missing(what);
}

static int add_input(prov_process *process, const char *label, prov_node *data)
{
    int rc;

    if ((rc = prov__process_check_open(process, NULL)) < 0)
        return rc;
    if ((rc = check_port(label, data, "input")) < 0)
        return rc;

    bool is_workflow = process->node->kind == PROV_WORKFLOW;
    prov_link_type type = is_workflow ? PROV_LINK_INPUT_WORK : PROV_LINK_INPUT_CALC;
    return prov_node_link(data, type, label, process->node);
}

typedef int add_fn(prov_process *process, const char *label, prov_node *data);

static int set_port(prov_process *process, const char *label, prov_node *data, add_fn *add)
{
    if (!process)
        return prov__fail_no_process();

    prov__guard *guard = PROV__GUARD(process->store);
    int rc = prov__guard_enter(guard);
    if (rc == PROV_OK)
        rc = add(process, label, data);
    else
        prov__guard_await(guard); /* the refusal must be remembered too */

    prov__process_note(process, rc);
    prov__guard_leave(guard);
    return rc;
}

int prov_process_set_input(prov_process *process, const char *label, prov_node *data)
{
    return set_port(process, label, data, add_input);
}

static int check_is_running(const prov_process *process)
{
    const char *name = process->node->process_type;

    if (process->hit)
        return prov__fail(PROV_ESTATE, "'%s' was served from the cache, and has its outputs", name);
    if (process->phase != PROV__RUNNING && process->kind->is_callers_work)
        return prov__fail(PROV_ESTATE,
                          "the outputs of '%s' can be set only after it is begun, and before it is "
                          "finished",
                          name);
    if (process->phase != PROV__RUNNING)
        return prov__fail(PROV_ESTATE, "only the running body of '%s' can set its outputs", name);
    if (!process->node->id)
        return prov__fail(PROV_ESTATE,
                          "'%s' was begun in a batch that was rolled back; make a new call", name);
    return PROV_OK;
}

static int add_output(prov_process *process, const char *label, prov_node *data)
{
    const prov_node *node = process->node;
    prov_link_type type = node->kind == PROV_WORKFLOW ? PROV_LINK_RETURN : PROV_LINK_CREATE;
    int rc;

    /* A caller may do the work although it was served. The outputs that were served stand. */
    if (process->hit && process->kind->is_callers_work)
        return PROV_OK;

    if ((rc = check_is_running(process)) < 0)
        return rc;
    if ((rc = check_port(label, data, "output")) < 0)
        return rc;
    if ((rc = prov__link_check(node, type, label, data)) < 0)
        return rc;
    if (prov__ports_find(&process->outputs, type, label))
        return prov__fail(PROV_ELINK, "'%s' already has an output '%s'; choose another label",
                          node->process_type, label);
    return prov__ports_add(&process->outputs, type, label, data);
}

int prov_process_set_output(prov_process *self, const char *label, prov_node *data)
{
    return set_port(self, label, data, add_output);
}

/* ---- Plain values ---- */

static int fail_to_make_value(prov_process *process, const char *label, int code)
{
    int rc = prov__fail(code, "cannot set '%s': %s", label ? label : "", prov_error_message());

    return prov__process_note(process, rc);
}

/* Defines `name`, which makes a node of a `type` with `make`, and passes it to `set`. */
#define DEFINE_SETTER(name, type, make, set)                                                       \
    int name(prov_process *process, const char *label, type value)                                 \
    {                                                                                              \
        prov_node *data = NULL;                                                                    \
        int rc;                                                                                    \
                                                                                                   \
        if (!process)                                                                              \
            return prov__fail_no_process();                                                        \
        if ((rc = make(&data, process->store, value)) < 0)                                         \
            return fail_to_make_value(process, label, rc);                                         \
        rc = set(process, label, data);                                                            \
        prov_node_free(data);                                                                      \
        return rc;                                                                                 \
    }

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */
DEFINE_SETTER(prov_process_set_input_int, int64_t, prov_int_new, prov_process_set_input)
DEFINE_SETTER(prov_process_set_input_float, double, prov_float_new, prov_process_set_input)
DEFINE_SETTER(prov_process_set_input_bool, bool, prov_bool_new, prov_process_set_input)
DEFINE_SETTER(prov_process_set_input_str, const char *, prov_str_new, prov_process_set_input)
DEFINE_SETTER(prov_process_set_input_json, const char *, prov_value_new, prov_process_set_input)

DEFINE_SETTER(prov_process_set_output_int, int64_t, prov_int_new, prov_process_set_output)
DEFINE_SETTER(prov_process_set_output_float, double, prov_float_new, prov_process_set_output)
DEFINE_SETTER(prov_process_set_output_bool, bool, prov_bool_new, prov_process_set_output)
DEFINE_SETTER(prov_process_set_output_str, const char *, prov_str_new, prov_process_set_output)
DEFINE_SETTER(prov_process_set_output_json, const char *, prov_value_new, prov_process_set_output)
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */

/* ---- Reading ---- */

static prov_node *find_port(const prov_process *process, const prov__ports *ports, unsigned types,
                            const char *label, const char *role)
{
    const prov__port *port = label ? prov__ports_find(ports, types, label) : NULL;

    if (port)
        return port->node;
    prov_error_set(PROV_ENOTFOUND, "there is no %s '%s' of '%s'", role, label ? label : "",
                   process->node->process_type);
    return NULL;
}

prov_node *prov_process_input(const prov_process *process, const char *label)
{
    if (!process)
        return NULL;

    bool is_prepared = process->phase != PROV__PREPARING;
    const prov__ports *inputs = is_prepared ? &process->inputs : &process->node->incoming;
    return find_port(process, inputs, PROV_LINKS_INPUT, label, "input");
}

prov_node *prov_process_output(const prov_process *process, const char *label)
{
    if (!process)
        return NULL;
    return find_port(process, &process->outputs, PROV_LINKS_OUTPUT, label, "output");
}
