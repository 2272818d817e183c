#include "process/data_type.h"

#include <stdlib.h>
#include <string.h>

#include <prov/hash.h>

#include "base/array.h"
#include "node/hash.h"
#include "node/node.h"
#include "node/recipe.h"
#include "process/registry.h"

/* These need no plugin to be hashed, so none is searched for. */
static bool is_plain_type(const char *name)
{
    static const char *const plain[] = {"dict", "float",  "int",   "str",  "bool",  "list",
                                        "file", "folder", "array", "code", "remote"};

    for (size_t i = 0; i < PROV__COUNT(plain); i++)
        if (strcmp(name, plain[i]) == 0)
            return true;
    return false;
}

static int add_hash_extra(prov_node *node, const prov_data_type *type)
{
    char *text = NULL;
    json_t *extra;

    int rc = type->hash_extra(&text, node);
    if (rc != PROV_OK || !text)
        goto done;
    if ((rc = prov_json_parse(&extra, text, type->plugin.name)) < 0)
        goto done;
    rc = prov__recipe_set(node, PROV__HASH_EXTRA, extra);

done:
    free(text);
    return rc;
}

int prov__data_type_apply(prov_node *node)
{
    const char *name = node->type + strlen("data.");
    const prov__plugin *plugin;

    if (is_plain_type(name))
        return PROV_OK;

    int rc = prov__plugin_find(&plugin, PROV_PLUGIN_DATA_TYPE, name);
    if (rc == PROV_ENOTFOUND)
        return PROV_OK;
    if (rc < 0)
        return rc;

    const prov_data_type *type = &plugin->data;
    for (const char *const *key = type->ignored_attributes; key && *key; key++)
        if ((rc = prov_node_ignore_attribute(node, *key)) < 0)
            return rc;

    if (type->hash_extra)
        return add_hash_extra(node, type);
    return PROV_OK;
}
