#include "node/recipe.h"

#include <prov/hash.h>

#include "base/error.h"
#include "node/attributes.h"
#include "node/link_rules.h"
#include "node/node.h"
#include "node/setter.h"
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

static bool is_ignored_by_name(const prov_node *node, const char *key)
{
    return prov__value_lists(json_object_get(node->recipe, PROV__IGNORED_ATTRIBUTES), key);
}

int prov__recipe_note_callers_attribute(prov_node *node, const char *key, json_t *value)
{
    if (node->kind == PROV_DATA || !prov__attribute_is_updatable(key))
        return PROV_OK;

    json_t *noted = json_object_get(node->recipe, PROV__HASH_EXTRA);
    int rc;

    if (!value || is_ignored_by_name(node, key)) {
        json_object_del(noted, key);
        if (json_object_size(noted) == 0)
            json_object_del(node->recipe, PROV__HASH_EXTRA);
        return PROV_OK;
    }

    if (!noted) {
        noted = json_object();
        if ((rc = prov__recipe_set(node, PROV__HASH_EXTRA, noted)) < 0)
            return rc;
    }
    return prov__value_set(noted, key, json_incref(value));
}

bool prov__attribute_is_hashed(const prov_node *node, const char *key)
{
    if (node->kind != PROV_DATA && prov__attribute_is_updatable(key))
        return false;
    return !is_ignored_by_name(node, key);
}

bool prov__input_is_hashed(const prov_node *node, const char *label)
{
    json_t *ignored = json_object_get(node->recipe, PROV__IGNORED_INPUTS);

    return !prov__pattern_any_matches(ignored, label);
}

static int ignore_attribute(prov_node *node, const char *key)
{
    int rc;

    if (!key)
        return prov__fail(PROV_EINVAL, "prov_node_ignore_attribute: a required argument is NULL");
    if ((rc = prov__key_check(key)) < 0)
        return rc;
    if ((rc = prov__node_begin_change(node, "ignore an attribute")) < 0)
        return rc;
    if ((rc = prov__recipe_ignore(node, PROV__IGNORED_ATTRIBUTES, key)) < 0)
        return rc;
    return prov__recipe_note_callers_attribute(node, key, NULL);
}

int prov_node_ignore_attribute(prov_node *node, const char *key)
{
    int rc = prov__setter_begin(node);

    if (rc == PROV_OK)
        rc = ignore_attribute(node, key);
    return prov__setter_end(node, PROV__PART_IGNORED, key, rc);
}

static int ignore_input(prov_node *node, const char *label)
{
    int rc;

    if (!label)
        return prov__fail(PROV_EINVAL, "prov_node_ignore_input: a required argument is NULL");
    if (node->kind == PROV_DATA)
        return prov__fail(PROV_ETYPE, "cannot ignore the input '%s': data has no inputs", label);
    if ((rc = prov__label_check(label)) < 0)
        return rc;
    if ((rc = prov__node_begin_change(node, "ignore an input")) < 0)
        return rc;
    return prov__recipe_ignore(node, PROV__IGNORED_INPUTS, label);
}

int prov_node_ignore_input(prov_node *node, const char *label)
{
    int rc = prov__setter_begin(node);

    if (rc == PROV_OK)
        rc = ignore_input(node, label);
    return prov__setter_end(node, PROV__PART_IGNORED, label, rc);
}
