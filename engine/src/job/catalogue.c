/* What plugins declare, as JSON. */
#include <dirent.h>
#include <stdlib.h>
#include <string.h>

#include "job/job.h"
#include "value/value.h"

static json_t *describe_ports(const prov_port *built_in, const prov_port *declared)
{
    const prov_port *lists[] = {built_in, declared};
    json_t *ports = json_array();

    for (size_t i = 0; i < PROV__COUNT(lists); i++)
        for (const prov_port *port = lists[i]; port && port->name && ports; port++) {
            json_t *initial = NULL;

            if ((port->default_json && prov_json_parse(&initial, port->default_json, NULL) < 0) ||
                prov__value_append(
                    ports, json_pack("{ss so so so? sb sb}", "name", port->name, "type",
                                     prov__value_text(port->type), "help",
                                     prov__value_text(port->help), "default", initial, "required",
                                     !initial && !(port->flags & PROV_PORT_OPTIONAL), "namespace",
                                     (port->flags & PROV_PORT_NAMESPACE) != 0)) < 0) {
                json_decref(ports);
                ports = NULL;
            }
        }
    return ports;
}

static json_t *describe_exit_codes(const prov_exit_code *built_in, const prov_exit_code *declared)
{
    const prov_exit_code *lists[] = {built_in, declared};
    json_t *codes = json_array();

    for (size_t i = 0; i < PROV__COUNT(lists); i++)
        for (const prov_exit_code *code = lists[i]; code && code->status && codes; code++)
            if (prov__value_append(codes,
                                   json_pack("{si so so sb}", "status", (int)code->status, "label",
                                             prov__value_text(code->label), "message",
                                             prov__value_text(code->message), "invalidates_cache",
                                             !(code->flags & PROV_EXIT_REUSABLE))) < 0) {
                json_decref(codes);
                codes = NULL;
            }
    return codes;
}

static json_t *describe_declarations(const prov__plugin *p)
{
    json_t *keys;

    switch (p->head.kind) {
    case PROV_PLUGIN_CALCULATION:
        return json_pack("{sI ss so so so}", "cache_version",
                         (json_int_t)p->calculation.cache_version, "parser", p->calculation.parser,
                         "inputs", describe_ports(prov__job_inputs, p->calculation.inputs),
                         "outputs", describe_ports(prov__job_outputs, p->calculation.outputs),
                         "exit_codes",
                         describe_exit_codes(prov__job_exit_codes, p->calculation.exit_codes));
    case PROV_PLUGIN_WORKFLOW:
        return json_pack("{so so so}", "inputs", describe_ports(NULL, p->workflow.inputs),
                         "outputs", describe_ports(NULL, p->workflow.outputs), "exit_codes",
                         describe_exit_codes(NULL, p->workflow.exit_codes));
    case PROV_PLUGIN_PARSER:
        return json_pack("{sI}", "cache_version", (json_int_t)p->parser.cache_version);
    case PROV_PLUGIN_DATA_TYPE:
        keys = json_array();
        for (const char *const *key = p->data.ignored_attributes; key && *key; key++)
            json_array_append_new(keys, prov__value_text(*key));
        return json_pack("{so}", "ignored_attributes", keys);
    default:
        return json_object();
    }
}

static int load_folder(json_t *list, const char *folder)
{
    DIR *entries = opendir(folder);
    struct dirent *entry;
    int rc = PROV_OK;

    while (entries && rc == PROV_OK && (entry = readdir(entries))) {
        const char *suffix = strchr(entry->d_name, '.');
        char *path = NULL;

        if (suffix && strcmp(suffix, ".so") == 0 &&
            (rc = prov__string_printf(&path, "%s/%s", folder, entry->d_name)) == PROV_OK &&
            prov__plugin_load(path) < 0)
            rc = prov__value_append(list, json_pack("{ss so so}", "kind", "error", "name",
                                                    prov__value_text(entry->d_name), "summary",
                                                    prov__value_text(prov_error_message())));
        free(path);
    }
    if (entries)
        closedir(entries);
    return rc;
}

static int load_all(json_t *list)
{
    char *folders = NULL, *rest = NULL;
    int rc = prov__string_set(&folders, getenv("PROV_PLUGIN_PATH"));

    for (char *folder = folders ? strtok_r(folders, ":", &rest) : NULL; folder && rc == PROV_OK;
         folder = strtok_r(NULL, ":", &rest))
        rc = load_folder(list, folder);
    free(folders);
    return rc;
}

int prov_plugin_describe(char **json, const char *name)
{
    const prov__plugin *p = NULL;
    json_t *list;
    int rc;

    if (!json)
        return prov__fail_null();
    list = json_array();
    if ((rc = name ? prov__plugin_find(&p, 0, name) : load_all(list)) == PROV_OK)
        rc = prov__plugins(&p);
    for (; p && rc == PROV_OK; p = p->next) {
        json_t *item;

        if (name && strcmp(name, p->head.name) != 0)
            continue;
        item = json_pack("{ss ss so so}", "kind", prov__plugin_kind_name(p->head.kind), "name",
                         p->head.name, "summary", prov__value_text(p->head.summary), "origin",
                         prov__value_text(p->origin));
        if (json_array_insert_new(list, 0, item) < 0 ||
            json_object_update_new(item, describe_declarations(p)) < 0)
            rc = prov__fail_memory();
    }
    return prov__value_hand_over(json, list, rc);
}
