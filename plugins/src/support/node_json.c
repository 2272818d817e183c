#include "support/node_json.h"

#include "support/failure.h"

int prov__json_of(json_t **out, const prov_node *node)
{
    char *text;
    int rc;

    *out = NULL;
    if (!node)
        return prov_json_parse(out, "{}", NULL);

    if ((rc = prov_node_get_json(&text, node, NULL)) < 0)
        return rc;
    rc = prov_json_parse(out, text, NULL);
    prov_free(text);
    return rc;
}

int prov__set_json_attribute(prov_node *node, const char *key, json_t *value)
{
    if (!value)
        return prov__out_of_memory();

    char *text = NULL;
    int rc = prov_json_format(&text, value, 0);
    if (rc == PROV_OK)
        rc = prov_node_set_json(node, key, text);
    json_decref(value);
    prov_free(text);
    return rc;
}

void prov__append_or_drop(json_t **list, json_t *item)
{
    if (json_array_append_new(*list, item) < 0) {
        json_decref(*list);
        *list = NULL;
    }
}

void prov__set_or_drop(json_t **object, const char *key, json_t *value)
{
    if (json_object_set_new(*object, key, value) < 0) {
        json_decref(*object);
        *object = NULL;
    }
}
