#include "command/key/attribute.h"

#include "node/attributes.h"
#include "node/hash.h"
#include "node/node.h"
#include "node/recipe.h"

static bool is_empty(const json_t *value)
{
    if (json_is_object(value))
        return json_object_size(value) == 0;
    return json_is_array(value) && json_array_size(value) == 0;
}

int prov__key_put(prov_node *node, const char *attribute, json_t *value)
{
    if (is_empty(value)) {
        json_decref(value);
        return PROV_OK;
    }
    return prov__node_put(node, attribute, value);
}

int prov__key_put_unhashed(prov_node *node, const char *attribute, json_t *value)
{
    bool left_out = is_empty(value);
    int rc;

    if ((rc = prov__key_put(node, attribute, value)) < 0)
        return rc;
    if (left_out)
        return PROV_OK;
    return prov__recipe_ignore(node, PROV__IGNORED_ATTRIBUTES, attribute);
}
