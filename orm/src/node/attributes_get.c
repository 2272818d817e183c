/* The public functions that read a node's attributes by path. */
#include <prov/data.h>

#include "base/error.h"
#include "base/host_state.h"
#include "node/data.h"
#include "node/node.h"
#include "value/json_print.h"
#include "value/value.h"

/* The smallest double that is too large for an int64_t. */
#define PAST_INT64_MAX 0x1p63

static json_t *value_at(const prov_node *node, const char *path)
{
    if (!path)
        return prov__data_value(node);

    json_t *value = prov__value_at(node->attributes, path);
    if (value)
        return value;
    /* The items of a List need no prefix. */
    return prov__value_at(prov__data_value(node), path);
}

/* *out is borrowed, and is NULL after a failure. */
static int find(json_t **out, const prov_node *node, const char *path)
{
    *out = NULL;
    if (!node)
        return prov__fail_no_node();

    *out = value_at(node, path);
    if (!*out)
        return prov__fail(PROV_ENOTFOUND, "the %s node %s has no attribute '%s'", node->type,
                          node->uuid_text, path ? path : "value");
    return PROV_OK;
}

static int fail_wrong_type(const prov_node *node, const char *path, const json_t *value,
                           const char *wanted)
{
    return prov__fail(PROV_ETYPE, "'%s' of the %s node %s is %s, not %s", path ? path : "value",
                      node->type, node->uuid_text, prov__value_type_name(value), wanted);
}

int prov_node_get_int(int64_t *out, const prov_node *node, const char *path)
{
    json_t *value;
    int rc;

    if (!out)
        return prov__fail_null();
    if ((rc = find(&value, node, path)) < 0)
        return rc;
    if (!json_is_integer(value))
        return fail_wrong_type(node, path, value, "a 64-bit integer");

    *out = json_integer_value(value);
    return PROV_OK;
}

static bool fits_a_double(int64_t integer)
{
    double rounded = (double)integer;

    return rounded < PAST_INT64_MAX && (int64_t)rounded == integer;
}

int prov_node_get_float(double *out, const prov_node *node, const char *path)
{
    PROV__SET_HOST_ASIDE(host);
    json_t *value;
    int rc;

    if (!out)
        return prov__fail_null();
    if ((rc = find(&value, node, path)) < 0)
        return rc;
    if (prov__float_special(out, node, value))
        return PROV_OK;
    if (!json_is_number(value))
        return fail_wrong_type(node, path, value, "a real number");
    if (json_is_integer(value) && !fits_a_double(json_integer_value(value)))
        return fail_wrong_type(node, path, value, "a number that a double holds exactly");

    *out = json_number_value(value);
    return PROV_OK;
}

int prov_node_get_bool(bool *out, const prov_node *node, const char *path)
{
    json_t *value;
    int rc;

    if (!out)
        return prov__fail_null();
    if ((rc = find(&value, node, path)) < 0)
        return rc;
    if (!json_is_boolean(value))
        return fail_wrong_type(node, path, value, "a boolean");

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
        return fail_wrong_type(node, path, value, "a string");

    *out = json_string_value(value);
    return PROV_OK;
}

int prov_node_get_length(size_t *out, const prov_node *node, const char *path)
{
    json_t *value;
    int rc;

    if (!out)
        return prov__fail_null();
    if ((rc = find(&value, node, path)) < 0)
        return rc;
    if (!json_is_array(value) && !json_is_object(value))
        return fail_wrong_type(node, path, value, "an array or an object");

    *out = json_is_array(value) ? json_array_size(value) : json_object_size(value);
    return PROV_OK;
}

int prov_node_get_json(char **json, const prov_node *node, const char *path)
{
    if (!json)
        return prov__fail_null();

    json_t *value;
    int rc = find(&value, node, path);
    return prov__value_hand_over(json, json_incref(value), rc);
}
