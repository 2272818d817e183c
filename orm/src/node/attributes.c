#include <inttypes.h>
#include <math.h>
#include <prov/data.h>
#include <string.h>

#include "base/error.h"
#include "node/data.h"
#include "node/hash.h"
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

/* ---- Reading ---- */

static int find(json_t **out, const prov_node *node, const char *path)
{
    if (!node)
        return prov__fail(PROV_ENOTFOUND, "%s",
                          prov__starts_with(prov_error_message(), "there is no ")
                              ? prov_error_message()
                              : "there is no such node to read");
    *out = path ? prov__value_at(node->attributes, path) : prov__data_value(node);
    if (!*out && path) /* a List's items need no prefix */
        *out = prov__value_at(prov__data_value(node), path);
    if (!*out)
        return prov__fail(PROV_ENOTFOUND, "the %s node %s has no attribute '%s'", node->type,
                          node->uuid_text, path ? path : "value");
    return PROV_OK;
}

static int wrong_type(const prov_node *node, const char *path, const json_t *value,
                      const char *wanted)
{
    return prov__fail(PROV_ETYPE, "'%s' of the %s node %s is %s, not %s", path ? path : "value",
                      node->type, node->uuid_text, prov__value_type_name(value), wanted);
}

int prov_node_get_int(int64_t *out, const prov_node *node, const char *path)
{
    json_t *value;
    int rc = out ? find(&value, node, path) : prov__fail_null();

    if (rc < 0)
        return rc;
    if (!json_is_integer(value))
        return wrong_type(node, path, value, "a 64-bit integer");
    *out = json_integer_value(value);
    return PROV_OK;
}

int prov_node_get_float(double *out, const prov_node *node, const char *path)
{
    json_t *value;
    int rc = out ? find(&value, node, path) : prov__fail_null();
    double number;

    if (rc < 0 || prov__float_special(out, node, value))
        return rc;
    if (!json_is_number(value))
        return wrong_type(node, path, value, "a real number");
    number = json_number_value(value);
    if (json_is_integer(value) &&
        (number >= 0x1p63 || (int64_t)number != json_integer_value(value)))
        return wrong_type(node, path, value, "a number that a double holds exactly");
    *out = number;
    return PROV_OK;
}

int prov_node_get_bool(bool *out, const prov_node *node, const char *path)
{
    json_t *value;
    int rc = out ? find(&value, node, path) : prov__fail_null();

    if (rc < 0)
        return rc;
    if (!json_is_boolean(value))
        return wrong_type(node, path, value, "a boolean");
    *out = json_is_true(value);
    return PROV_OK;
}

int prov_node_get_str(const char **out, const prov_node *node, const char *path)
{
    json_t *value;
    int rc;

    if (!out)
        return prov__fail_null();
    *out = NULL;
    if ((rc = find(&value, node, path)) < 0)
        return rc;
    if (!json_is_string(value) || prov__value_big_integer(value))
        return wrong_type(node, path, value, "a string");
    *out = json_string_value(value);
    return PROV_OK;
}

int prov_node_get_length(size_t *out, const prov_node *node, const char *path)
{
    json_t *value;
    int rc = out ? find(&value, node, path) : prov__fail_null();

    if (rc < 0)
        return rc;
    if (!json_is_array(value) && !json_is_object(value))
        return wrong_type(node, path, value, "an array or an object");
    *out = json_array_size(value) + json_object_size(value);
    return PROV_OK;
}

int prov_node_get_json(char **json, const prov_node *node, const char *path)
{
    json_t *value = NULL;
    int rc;

    if (!json)
        return prov__fail_null();
    rc = find(&value, node, path);
    return prov__value_hand_over(json, json_incref(value), rc);
}

/* ---- Writing ---- */

static int check_changeable(prov_node *node, const char *key)
{
    static const char *const reserved[] = {"sealed", "process_state", "exit_status", "reusable"};

    for (size_t i = 0; i < PROV__COUNT(reserved) && node->kind != PROV_DATA; i++)
        if (strcmp(key, reserved[i]) == 0)
            return prov__fail(PROV_EINVAL, "prov itself sets '%s' of a process; use another key",
                              key);
    if (node->sealed)
        return prov__fail(PROV_EIMMUTABLE,
                          "cannot set '%s': process %" PRId64 " is sealed; use an extra instead",
                          key, node->id);
    if (node->id && node->kind != PROV_DATA && !prov__attribute_is_hashed(node, key))
        return PROV_OK;
    return prov__node_begin_change(node, "change an attribute");
}

/* Takes `value`; NULL unsets. A failure leaves the node as it was. */
static int change(prov_node *node, const char *key, json_t *value)
{
    json_t *before = node->attributes, *wrapped = value ? json_pack("[o]", value) : NULL;
    int rc = value && !wrapped ? prov__fail_memory() : prov__key_check(key);

    if (rc == PROV_OK && (rc = check_changeable(node, key)) == PROV_OK && value)
        rc = prov__value_check(wrapped, key); /* wrapped, as it will be one level down */
    if (rc == PROV_OK && node->id && !(node->attributes = json_copy(before)))
        rc = prov__fail_memory();
    if (rc == PROV_OK && value)
        rc = prov__node_put(node, key, json_incref(value));
    else if (rc == PROV_OK)
        json_object_del(node->attributes, key);
    if (rc == PROV_OK && node->id && (rc = prov__txn_begin(node->store, PROV__WRITE)) == PROV_OK)
        rc = prov__txn_end(node->store, prov__node_update(node));
    if (node->attributes != before) {
        json_decref(rc < 0 ? node->attributes : before);
        node->attributes = rc < 0 ? before : node->attributes;
    }
    json_decref(wrapped);
    return rc;
}

static int set(prov_node *node, const char *key, json_t *value)
{
    if (!node || !key) {
        json_decref(value);
        return prov__fail(PROV_EINVAL, "cannot set an attribute: the node or the key is NULL");
    }
    return value ? change(node, key, value) : prov__fail_memory();
}

int prov_node_set_int(prov_node *node, const char *key, int64_t value)
{
    return set(node, key, json_integer(value));
}

int prov_node_set_float(prov_node *node, const char *key, double value)
{
    if (!isfinite(value))
        return prov__fail(PROV_EINVAL,
                          "the value of '%s' is NaN or infinite, which JSON cannot hold; "
                          "keep it in a Float or an array",
                          key ? key : "");
    return set(node, key, json_real(value));
}

int prov_node_set_bool(prov_node *node, const char *key, bool value)
{
    return set(node, key, json_boolean(value));
}

int prov_node_set_str(prov_node *node, const char *key, const char *value)
{
    return value ? set(node, key, json_string_nocheck(value)) : prov__fail_null();
}

int prov_node_set_json(prov_node *node, const char *key, const char *json)
{
    json_t *value = NULL;
    int rc;

    if (!node || !key)
        return prov__fail_null();
    return json && (rc = prov_json_parse(&value, json, key)) < 0 ? rc : change(node, key, value);
}
