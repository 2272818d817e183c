#include "node/attributes.h"

#include <string.h>

#include "base/error.h"
#include "node/node.h"
#include "text/utf8.h"
#include "value/value.h"

int prov__key_check(const char *key)
{
    if (!*key || strchr(key, '.'))
        return prov__fail(PROV_EINVAL,
                          "'%s' cannot be a top-level key, which is not empty and holds no '.'; "
                          "rename it, or nest it one level down",
                          key);
    return prov__utf8_check(key, "a key");
}

int prov__node_put(prov_node *node, const char *key, json_t *value)
{
    return prov__value_set(node->attributes, key, value);
}

const char *prov__node_text(const prov_node *node, const char *key)
{
    return json_string_value(json_object_get(node->attributes, key));
}
