/* What the plugins declare, as JSON. Each describe_ function returns NULL when it fails. */
#include <dirent.h>
#include <stdlib.h>
#include <string.h>

#include <prov/plugin.h>

#include "base/error.h"
#include "job/ports.h"
#include "process/registry.h"
#include "value/json_bytes.h"
#include "value/json_print.h"
#include "value/value.h"

/* ---- Ports and exit codes ---- */

static json_t *describe_port(const prov_port *port)
{
    bool is_required = !port->default_json && !(port->flags & PROV_PORT_OPTIONAL);
    bool is_namespace = (port->flags & PROV_PORT_NAMESPACE) != 0;
    json_t *default_value = NULL;

    if (port->default_json && prov_json_parse(&default_value, port->default_json, NULL) < 0)
        return NULL;

    return json_pack("{ss so so so? sb sb}", "name", port->name, "type",
                     prov__value_text(port->type), "help", prov__value_text(port->help), "default",
                     default_value, "required", is_required, "namespace", is_namespace);
}

static int add_ports(json_t *list, const prov_port *ports)
{
    int rc;

    for (const prov_port *port = ports; port && port->name; port++) {
        if ((rc = prov__value_append(list, describe_port(port))) < 0)
            return rc;
    }
    return PROV_OK;
}

static json_t *describe_ports(const prov_port *built_in, const prov_port *declared)
{
    json_t *list = json_array();

    if (add_ports(list, built_in) < 0 || add_ports(list, declared) < 0) {
        json_decref(list);
        return NULL;
    }
    return list;
}

static json_t *describe_exit_code(const prov_exit_code *code)
{
    bool invalidates_cache = !(code->flags & PROV_EXIT_REUSABLE);

    return json_pack("{si so so sb}", "status", (int)code->status, "label",
                     prov__value_text(code->label), "message", prov__value_text(code->message),
                     "invalidates_cache", invalidates_cache);
}

static int add_exit_codes(json_t *list, const prov_exit_code *codes)
{
    int rc;

    for (const prov_exit_code *code = codes; code && code->status; code++) {
        if ((rc = prov__value_append(list, describe_exit_code(code))) < 0)
            return rc;
    }
    return PROV_OK;
}

static json_t *describe_exit_codes(const prov_exit_code *built_in, const prov_exit_code *declared)
{
    json_t *list = json_array();

    if (add_exit_codes(list, built_in) < 0 || add_exit_codes(list, declared) < 0) {
        json_decref(list);
        return NULL;
    }
    return list;
}

/* ---- Each kind of plugin ---- */

static json_t *describe_calculation(const prov_calculation_type *type)
{
    json_t *inputs = describe_ports(prov__job_inputs, type->inputs);
    json_t *outputs = describe_ports(prov__job_outputs, type->outputs);
    json_t *exit_codes = describe_exit_codes(prov__job_exit_codes, type->exit_codes);

    return json_pack("{sI ss so so so}", "cache_version", (json_int_t)type->cache_version, "parser",
                     type->parser, "inputs", inputs, "outputs", outputs, "exit_codes", exit_codes);
}

static json_t *describe_workflow(const prov_workflow_type *type)
{
    json_t *inputs = describe_ports(NULL, type->inputs);
    json_t *outputs = describe_ports(NULL, type->outputs);
    json_t *exit_codes = describe_exit_codes(NULL, type->exit_codes);

    return json_pack("{so so so}", "inputs", inputs, "outputs", outputs, "exit_codes", exit_codes);
}

static json_t *describe_data_type(const prov_data_type *type)
{
    json_t *ignored = json_array();

    for (const char *const *name = type->ignored_attributes; name && *name; name++) {
        if (prov__value_append(ignored, prov__value_text(*name)) < 0) {
            json_decref(ignored);
            return NULL;
        }
    }
    return json_pack("{so}", "ignored_attributes", ignored);
}

static json_t *describe_declarations(const prov__plugin *plugin)
{
    switch (plugin->head.kind) {
    case PROV_PLUGIN_CALCULATION:
        return describe_calculation(&plugin->calculation);
    case PROV_PLUGIN_WORKFLOW:
        return describe_workflow(&plugin->workflow);
    case PROV_PLUGIN_PARSER:
        return json_pack("{sI}", "cache_version", (json_int_t)plugin->parser.cache_version);
    case PROV_PLUGIN_DATA_TYPE:
        return describe_data_type(&plugin->data);
    default:
        return json_object();
    }
}

static json_t *describe_plugin(const prov__plugin *plugin)
{
    const prov_plugin *head = &plugin->head;
    json_t *item = json_pack("{ss ss so so}", "kind", prov__plugin_kind_name(head->kind), "name",
                             head->name, "summary", prov__value_text(head->summary), "origin",
                             prov__value_text(plugin->origin));

    if (json_object_update_new(item, describe_declarations(plugin)) < 0) {
        json_decref(item);
        return NULL;
    }
    return item;
}

/* ---- Loading every plugin file ---- */

static bool is_plugin_file(const char *name)
{
    const char *first_dot = strchr(name, '.');

    return first_dot && strcmp(first_dot, ".so") == 0;
}

/* A file that does not load gets an item in the list, which says why. */
static int load_file(json_t *list, const char *folder, const char *name)
{
    char *path;
    int rc;

    if ((rc = prov__string_printf(&path, "%s/%s", folder, name)) < 0)
        return rc;

    if (prov__plugin_load(path) < 0) {
        json_t *why = prov__value_text(prov_error_message());
        json_t *item = json_pack("{ss so so}", "kind", "error", "name", prov__value_text(name),
                                 "summary", why);

        rc = prov__value_append(list, item);
    }
    free(path);
    return rc;
}

static int load_folder(json_t *list, const char *folder)
{
    DIR *entries = opendir(folder);
    int rc = PROV_OK;

    /* As on any search path, a folder need not exist. */
    if (!entries)
        return PROV_OK;

    while (rc == PROV_OK) {
        const struct dirent *entry = readdir(entries);

        if (!entry)
            break;
        if (is_plugin_file(entry->d_name))
            rc = load_file(list, folder, entry->d_name);
    }
    closedir(entries);
    return rc;
}

static int load_search_path(json_t *list)
{
    char *folders = NULL;
    char *rest = NULL;
    int rc = prov__string_set(&folders, getenv("PROV_PLUGIN_PATH"));

    if (!folders)
        return rc;

    const char *folder = strtok_r(folders, ":", &rest);
    while (folder && rc == PROV_OK) {
        rc = load_folder(list, folder);
        folder = strtok_r(NULL, ":", &rest);
    }
    free(folders);
    return rc;
}

/* ---- The list ---- */

/* Lists the plugins with this name, or all of them for NULL, oldest first. */
static int list_plugins(json_t *list, const char *name)
{
    const prov__plugin *plugin;
    int rc;

    /* Looking for a plugin loads its file. */
    if (name)
        rc = prov__plugin_find(&plugin, 0, name);
    else
        rc = load_search_path(list);
    if (rc < 0)
        return rc;

    /* The registry has the newest first, so each goes before those that are listed already. */
    if ((rc = prov__plugins(&plugin)) < 0)
        return rc;
    for (; plugin; plugin = plugin->next) {
        if (name && strcmp(name, plugin->head.name) != 0)
            continue;
        if (json_array_insert_new(list, 0, describe_plugin(plugin)) < 0)
            return prov__fail_memory();
    }
    return PROV_OK;
}

int prov_plugin_describe(char **json, const char *name)
{
    if (!json)
        return prov__fail_null();

    json_t *list = json_array();
    int rc = list_plugins(list, name);

    return prov__value_hand_over(json, list, rc);
}
