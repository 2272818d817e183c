#include "node/recipe.h"

#include <prov/hash.h>

#include "base/error.h"
#include "node/attributes.h"
#include "node/link_rules.h"
#include "node/node.h"
#include "node/state.h"
#include "text/pattern.h"
#include "value/value.h"

int prov__recipe_set(prov_node *node, const char *key, json_t *value)
{
    node->hashed = false;
    if (!node->recipe)
        node->recipe = json_object();
    return prov__value_set(node->recipe, key, value);
}

int prov__recipe_ignore(prov_node *node, const char *list, const char *name)
{
    json_t *names = json_object_get(node->recipe, list);

    if (!names) {
        names = json_array();

        int rc = prov__recipe_set(node, list, names);
        if (rc < 0)
            return rc;
    }
    if (prov__value_lists(names, name))
        return PROV_OK;

    node->hashed = false;
    return prov__value_append(names, json_string_nocheck(name));
}

bool prov__attribute_is_hashed(const prov_node *node, const char *key)
{
    if (node->kind != PROV_DATA && prov__attribute_is_updatable(key))
        return false;
    return !prov__value_lists(json_object_get(node->recipe, PROV__IGNORED_ATTRIBUTES), key);
}

bool prov__input_is_hashed(const prov_node *node, const char *label)
{
    json_t *ignored = json_object_get(node->recipe, PROV__IGNORED_INPUTS);

    return !prov__pattern_any_matches(ignored, label);
}

int prov_node_ignore_attribute(prov_node *node, const char *key)
{
    int rc;

    if (!node || !key)
        return prov__fail_null();
    if ((rc = prov__key_check(key)) < 0)
        return rc;
    if ((rc = prov__node_begin_change(node, "ignore an attribute")) < 0)
        return rc;
    return prov__recipe_ignore(node, PROV__IGNORED_ATTRIBUTES, key);
}

int prov_node_ignore_input(prov_node *node, const char *label)
{
    int rc;

    if (!node || !label)
        return prov__fail_null();
    if (node->kind == PROV_DATA)
        return prov__fail(PROV_ETYPE, "cannot ignore the input '%s': data has no inputs", label);
    if ((rc = prov__label_check(label)) < 0)
        return rc;
    if ((rc = prov__node_begin_change(node, "ignore an input")) < 0)
        return rc;
    return prov__recipe_ignore(node, PROV__IGNORED_INPUTS, label);
}
