#include "job/json_input.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include <prov/data.h>
#include <prov/job.h>
#include <prov/link.h>

#include "base/error.h"
#include "base/strings.h"
#include "node/data.h"
#include "process/registry.h"
#include "value/value.h"

static int from_json_file(prov_node **out, prov_store *store, const char *path)
{
    json_t *value;
    int rc;

    if ((rc = prov_json_read(&value, path)) < 0)
        return rc;
    return prov__data_from_value(out, store, value);
}

static int from_string(prov_node **out, prov_store *store, const char *type, const json_t *value)
{
    char *text = NULL;
    int rc;

    if (prov_json_to_bytes(&text, value) < 0)
        return prov__fail_memory();

    if (strcmp(type, "data.code") == 0)
        rc = prov_code_find(out, store, text);
    else if (strcmp(type, "data.file") == 0)
        rc = prov_file_new(out, store, text, NULL);
    else if (strcmp(type, "data.folder") == 0)
        rc = prov_folder_new(out, store, text);
    else if (strcmp(type, "data.dict") == 0 || strcmp(type, "data.list") == 0)
        rc = from_json_file(out, store, text);
    else
        rc = prov_str_new(out, store, text);
    free(text);
    return rc;
}

/* The plugin that defines a type of data; NULL if there is none. */
static int find_data_type(const prov_data_type **out, const char *type)
{
    static const char prefix[] = "data.";
    const prov__plugin *plugin;

    *out = NULL;
    if (!prov__starts_with(type, prefix))
        return PROV_OK;

    int rc = prov__plugin_find(&plugin, PROV_PLUGIN_DATA_TYPE, type + strlen(prefix));
    if (rc == PROV_OK)
        *out = &plugin->data;
    return rc == PROV_ENOTFOUND ? PROV_OK : rc;
}

static int from_plugin(prov_node **out, prov_store *store, const prov_data_type *data_type,
                       const json_t *value)
{
    char *text = NULL;

    if (prov_json_format(&text, value, 0) < 0)
        return prov__fail_memory();

    int rc = data_type->from_json(out, store, text);
    free(text);
    return rc;
}

typedef struct output_search {
    const char *type;
    prov_node *found;
    size_t count;
} output_search;

static int note_output(prov_link_type link_type, const char *label, prov_node *output,
                       void *context)
{
    output_search *search = context;

    (void)link_type;
    (void)label;
    if (strcmp(prov_node_type(output), search->type) != 0)
        return PROV_OK;
    if (!search->found)
        search->found = prov_node_retain(output);
    search->count++;
    return PROV_OK;
}

static int find_only_output(prov_node **out, prov_node *process, const char *type)
{
    output_search search = {.type = type};
    int rc = prov_node_each_link(process, PROV_OUTGOING, PROV_LINKS_OUTPUT, note_output, &search);

    if (rc == PROV_OK && search.count != 1)
        rc = prov__fail(PROV_ETYPE,
                        "node %" PRId64 " is a process with %zu outputs of the type %s; "
                        "name a data node",
                        prov_node_id(process), search.count, type);
    if (rc < 0)
        prov_node_free(search.found);
    else
        *out = search.found;
    return rc;
}

/* A process stands for its one output of the type that is wanted. `type` may be NULL. */
static int from_stored(prov_node **out, prov_store *store, const char *type, const json_t *name)
{
    prov_node *node;
    int rc;

    if (json_is_integer(name))
        rc = prov_node_load_id(&node, store, json_integer_value(name));
    else
        rc = prov_node_load(&node, store, json_string_value(name));
    if (rc < 0)
        return rc;

    if (!type || prov_node_kind(node) == PROV_DATA) {
        *out = node;
        return PROV_OK;
    }
    rc = find_only_output(out, node, type);
    prov_node_free(node);
    return rc;
}

int prov__input_from_json(prov_node **out, prov_store *store, const char *type, json_t *value)
{
    const json_t *stored = json_object_size(value) == 1 ? json_object_get(value, "node") : NULL;
    const prov_data_type *data_type;
    int rc;

    if (json_is_integer(stored) || json_is_string(stored))
        return from_stored(out, store, type, stored);

    if (!type)
        type = "";
    if (strcmp(type, "data.float") == 0 && json_is_integer(value))
        return prov_float_new(out, store, json_number_value(value));

    if ((rc = find_data_type(&data_type, type)) < 0)
        return rc;
    if (data_type && data_type->from_json)
        return from_plugin(out, store, data_type, value);

    /* An integer beyond 64 bits is held as a string, but is not text. */
    if (json_is_string(value) && !prov__value_big_integer(value))
        return from_string(out, store, type, value);
    return prov__data_from_value(out, store, json_incref(value));
}
