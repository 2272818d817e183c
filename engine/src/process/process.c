/* Setting up a process, and reading it. */
#include "process/process.h"

#include <inttypes.h>
#include <prov/data.h>
#include <stdlib.h>
#include <string.h>

#include "cluster/cluster.h"
#include "store/lock.h"

int prov__process_new(prov_process **out, prov_store *store, const prov__process_kind *kind,
                      void *state, prov_kind node_kind, const char *type, const char *process_type)
{
    prov_process *process = state ? calloc(1, sizeof *process) : NULL;
    int rc;

    *out = NULL;
    if (!process) {
        if (state)
            kind->release(state);
        return prov__fail_memory();
    }
    process->store = store;
    process->kind = kind;
    process->state = state;
    if ((rc = prov__node_new(&process->node, store, node_kind, type, process_type)) < 0) {
        prov_process_free(process);
        return rc;
    }
    *out = process;
    return PROV_OK;
}

void prov_process_free(prov_process *process)
{
    if (!process)
        return;
    process->kind->release(process->state);
    prov__submission_free(process->submission);
    if (process->locked)
        prov__calculation_unlock(&process->store->core, &process->node->hash);
    prov__ports_clear(&process->inputs);
    prov__ports_clear(&process->outputs);
    prov_node_free(process->node);
    free(process);
}

int prov__process_note(prov_process *process, int rc)
{
    return process ? prov__failure_keep(&process->failure, rc) : rc;
}

static int no_process(void)
{
    return prov__fail(PROV_EINVAL, "the process is NULL, as making it failed: %s",
                      prov_error_message());
}

int prov__process_check_open(prov_process *process, const prov__process_kind *kind)
{
    if (!process)
        return prov__starts_with(prov_error_message(), "the process is NULL") ? PROV_EINVAL
                                                                              : no_process();
    if (kind && process->kind != kind)
        return prov__process_note(
            process, prov__fail(PROV_ETYPE, "'%s' is a %s, and this applies only to a plugin's job",
                                process->node->process_type, process->node->type));
    if (process->phase != PROV__PREPARING || process->node->id)
        return prov__process_note(
            process, prov__fail(PROV_ESTATE, "'%s' has been launched already; make a new process",
                                process->node->process_type));
    return PROV_OK;
}

/* ---- Inputs and outputs ---- */

static int check_port(const char *label, const prov_node *data, const char *role)
{
    if (!label)
        return prov__fail(PROV_EINVAL, "an %s needs a label", role);
    return data ? PROV_OK : prov__fail(PROV_EINVAL, "the %s '%s' is NULL", role, label);
}

int prov_process_set_input(prov_process *process, const char *label, prov_node *data)
{
    int rc = prov__process_check_open(process, NULL);

    if (rc == PROV_OK && (rc = check_port(label, data, "input")) == PROV_OK)
        rc = prov_node_link(data,
                            process->node->kind == PROV_WORKFLOW ? PROV_LINK_INPUT_WORK
                                                                 : PROV_LINK_INPUT_CALC,
                            label, process->node);
    return prov__process_note(process, rc);
}

int prov_process_set_output(prov_process *self, const char *label, prov_node *data)
{
    prov_link_type type;
    int rc;

    if (!self)
        return prov__fail_null();
    type = self->node->kind == PROV_WORKFLOW ? PROV_LINK_RETURN : PROV_LINK_CREATE;
    if (self->phase != PROV__RUNNING)
        rc = prov__fail(PROV_ESTATE, "only the running body of '%s' can set its outputs",
                        self->node->process_type);
    else if ((rc = check_port(label, data, "output")) == PROV_OK &&
             (rc = prov__link_check(self->node, type, label, data)) == PROV_OK)
        rc = prov__ports_find(&self->outputs, type, label)
                 ? prov__fail(PROV_ELINK, "'%s' already has an output '%s'; choose another label",
                              self->node->process_type, label)
                 : prov__ports_add(&self->outputs, type, label, data);
    return prov__process_note(self, rc);
}

typedef int port_setter(prov_process *process, const char *label, prov_node *data);

/* Takes *data, which was made with the result `rc`. */
static int set_made(port_setter *set, prov_process *process, const char *label, prov_node **data,
                    int rc)
{
    if (rc < 0)
        return prov__process_note(process, prov__fail(rc, "cannot set '%s': %s", label ? label : "",
                                                      prov_error_message()));
    rc = set(process, label, *data);
    prov_node_free(*data);
    return rc;
}

#define DEFINE_SETTER(port, suffix, type, make)                                                    \
    int prov_process_set_##port##suffix(prov_process *process, const char *label, type value)      \
    {                                                                                              \
        prov_node *data = NULL;                                                                    \
                                                                                                   \
        if (!process)                                                                              \
            return prov__process_check_open(NULL, NULL);                                           \
        return set_made(prov_process_set_##port, process, label, &data,                            \
                        make(&data, process->store, value));                                       \
    }
#define DEFINE_SETTERS(suffix, type, make)                                                         \
    DEFINE_SETTER(input, suffix, type, make) DEFINE_SETTER(output, suffix, type, make)

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */
DEFINE_SETTERS(_int, int64_t, prov_int_new)
DEFINE_SETTERS(_float, double, prov_float_new)
DEFINE_SETTERS(_bool, bool, prov_bool_new)
DEFINE_SETTERS(_str, const char *, prov_str_new)
DEFINE_SETTERS(_json, const char *, prov_value_new)
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */

static prov_node *find_port(const prov_process *process, const prov__ports *ports, unsigned types,
                            const char *label, const char *role)
{
    const prov__port *port = label ? prov__ports_find(ports, types, label) : NULL;

    if (!port)
        prov_error_set(PROV_ENOTFOUND, "there is no %s '%s' of '%s'", role, label ? label : "",
                       process->node->process_type);
    return port ? port->node : NULL;
}

prov_node *prov_process_input(const prov_process *process, const char *label)
{
    if (!process)
        return NULL;
    return find_port(
        process, process->phase == PROV__PREPARING ? &process->node->incoming : &process->inputs,
        PROV_LINKS_INPUT, label, "input");
}

prov_node *prov_process_output(const prov_process *process, const char *label)
{
    return process ? find_port(process, &process->outputs, PROV_LINKS_OUTPUT, label, "output")
                   : NULL;
}

/* ---- The rest ---- */

int prov_process_disable_cache(prov_process *process)
{
    int rc = prov__process_check_open(process, NULL);

    if (rc == PROV_OK)
        process->cache_disabled = true;
    return rc;
}

static int link_caller(prov_process *process, const prov_process *caller, const char *label)
{
    prov_node *node = NULL;
    int rc = PROV_OK;

    if (caller->node->kind != PROV_WORKFLOW)
        return prov__fail(PROV_ELINK,
                          "'%s' is a calculation, which cannot call '%s'; make it a workflow",
                          caller->node->process_type, process->node->process_type);
    if (caller->store == process->store)
        node = prov_node_retain(caller->node);
    else
        rc = prov_node_load(&node, process->store, caller->node->uuid_text);
    if (rc == PROV_OK)
        rc = prov_node_link(
            node, process->node->kind == PROV_WORKFLOW ? PROV_LINK_CALL_WORK : PROV_LINK_CALL_CALC,
            label ? label : "CALL", process->node);
    prov_node_free(node);
    process->has_caller = rc == PROV_OK;
    process->cache_disabled |= caller->cache_disabled;
    process->detached |= caller->detached;
    return rc;
}

int prov_process_set_caller(prov_process *process, const prov_process *workflow, const char *label)
{
    int rc = prov__process_check_open(process, NULL);

    if (rc == PROV_OK)
        rc = workflow ? link_caller(process, workflow, label) : prov__fail_null();
    return prov__process_note(process, rc);
}

int prov_process_fail(prov_process *process, int code)
{
    return prov__process_note(process, code);
}

prov_node *prov_process_node(const prov_process *process)
{
    return process ? process->node : NULL;
}

prov_store *prov_process_store(const prov_process *process)
{
    return process ? process->store : NULL;
}

bool prov_process_was_hit(const prov_process *process)
{
    return process && process->hit;
}
