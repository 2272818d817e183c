#include "process/plugin_check.h"

#include <string.h>

#include "base/error.h"
#include "node/link_rules.h"
#include "node/node.h"
#include "process/exit_codes.h"

#define KNOWN_PORT_FLAGS ((unsigned)(PROV_PORT_OPTIONAL | PROV_PORT_NAMESPACE))

static int check_default(const prov_port *port)
{
    json_t *value = NULL;

    if (!port->default_json)
        return PROV_OK;

    int rc = prov_json_parse(&value, port->default_json, "its default");
    json_decref(value);
    return rc;
}

/* `port` is one of `ports`. */
static int check_port(const prov_port *port, const prov_port *ports)
{
    int rc;

    if ((rc = prov__label_check(port->name)) < 0)
        return rc;
    if ((rc = check_default(port)) < 0)
        return rc;
    if (strstr(port->name, "__") || port->flags & ~KNOWN_PORT_FLAGS)
        return prov__fail(PROV_EINVAL, "its name holds '__', or it has unknown flags");

    for (const prov_port *earlier = ports; earlier < port; earlier++)
        if (strcmp(earlier->name, port->name) == 0)
            return prov__fail(PROV_EINVAL, "it is declared twice");
    return PROV_OK;
}

static int check_ports(const prov_port *ports, const char *owner)
{
    int rc;

    for (const prov_port *port = ports; port && port->name; port++)
        if ((rc = check_port(port, ports)) < 0)
            return prov__fail(rc, "the port '%s' of the plugin '%s' is wrong: %s", port->name,
                              owner, prov_error_message());
    return PROV_OK;
}

static int check_process(const char *name, const prov_port *inputs, const prov_port *outputs,
                         const prov_exit_code *codes)
{
    int rc;

    for (const prov_exit_code *code = codes; code && code->status; code++)
        if (code->status < PROV__EXIT_FIRST_OWN)
            return prov__fail(PROV_EINVAL,
                              "exit code %d of the plugin '%s' is prov's own; start at %d",
                              (int)code->status, name, PROV__EXIT_FIRST_OWN);

    if ((rc = check_ports(inputs, name)) < 0)
        return rc;
    if ((rc = check_ports(outputs, name)) < 0)
        return rc;
    return prov__exit_codes_check(codes, name);
}

static bool is_complete_remote(const prov_remote_type *remote)
{
    /* These two are optional, but only together. */
    if ((remote->list == NULL) != (remote->remove == NULL))
        return false;
    return remote->open && remote->close && remote->get && remote->put;
}

static bool is_complete_scheduler(const prov_scheduler *scheduler)
{
    /* Likewise. */
    if ((scheduler->submit_array == NULL) != (scheduler->array_limit == NULL))
        return false;
    return scheduler->submit && scheduler->poll && scheduler->cancel;
}

static bool has_required_fields(const prov__plugin *plugin)
{
    switch (plugin->head.kind) {
    case PROV_PLUGIN_CALCULATION:
        return plugin->calculation.prepare && plugin->calculation.parser;
    case PROV_PLUGIN_PARSER:
        return plugin->parser.parse != NULL;
    case PROV_PLUGIN_WORKFLOW:
        return plugin->workflow.run != NULL;
    case PROV_PLUGIN_SCHEDULER:
        return is_complete_scheduler(&plugin->scheduler);
    case PROV_PLUGIN_TRANSPORT:
        return plugin->transport.run != NULL;
    case PROV_PLUGIN_REMOTE:
        return is_complete_remote(&plugin->remote);
    default:
        return true;
    }
}

int prov__plugin_check(const prov__plugin *plugin, const char *kind_name)
{
    const prov_calculation_type *calculation = &plugin->calculation;
    const prov_workflow_type *workflow = &plugin->workflow;
    const char *name = plugin->head.name;

    if (!has_required_fields(plugin))
        return prov__fail(PROV_EINVAL,
                          "the %s '%s' lacks a field that <prov/plugin.h> marks as required",
                          kind_name, name);

    if (plugin->head.kind == PROV_PLUGIN_CALCULATION)
        return check_process(name, calculation->inputs, calculation->outputs,
                             calculation->exit_codes);
    if (plugin->head.kind == PROV_PLUGIN_WORKFLOW)
        return check_process(name, workflow->inputs, workflow->outputs, workflow->exit_codes);
    return PROV_OK;
}
