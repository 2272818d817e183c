#include "node/data.h"

#include <inttypes.h>
#include <math.h>
#include <prov/data.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/error.h"
#include "base/host_state.h"
#include "base/strings.h"
#include "node/attributes.h"
#include "node/create.h"
#include "node/node.h"
#include "value/value.h"

json_t *prov__data_value(const prov_node *node)
{
    static const char *const scalars[] = {"data.float", "data.int", "data.str", "data.bool"};

    for (size_t i = 0; i < PROV__COUNT(scalars); i++)
        if (strcmp(node->type, scalars[i]) == 0)
            return json_object_get(node->attributes, "value");
    if (strcmp(node->type, "data.list") == 0)
        return json_object_get(node->attributes, "list");
    return node->attributes;
}

/* ---- Floats that JSON has no number for ----
 * A Float holds them as "inf", "-inf", "nan", or "nan:" and all 64 bits in hex. */

#define USUAL_NAN_BITS UINT64_C(0x7FF8000000000000)
#define OTHER_NAN      "nan:"

static json_t *float_value(double number)
{
    if (isfinite(number))
        return json_real(number);
    if (isinf(number))
        return json_string(number < 0 ? "-inf" : "inf");

    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    if (bits == USUAL_NAN_BITS)
        return json_string("nan");
    return json_sprintf(OTHER_NAN "%016" PRIx64, bits);
}

static void read_nan(double *out, const char *text)
{
    uint64_t bits = USUAL_NAN_BITS;

    if (prov__starts_with(text, OTHER_NAN))
        bits = strtoull(text + strlen(OTHER_NAN), NULL, 16);
    memcpy(out, &bits, sizeof bits);
}

bool prov__float_special(double *out, const prov_node *node, const json_t *value)
{
    const char *text = json_string_value(value);

    if (!text || strcmp(node->type, "data.float") != 0 || value != prov__data_value(node))
        return false;

    if (strcmp(text, "inf") == 0)
        *out = HUGE_VAL;
    else if (strcmp(text, "-inf") == 0)
        *out = -HUGE_VAL;
    else if (prov__starts_with(text, "nan"))
        read_nan(out, text);
    else
        return false;
    return true;
}

/* ---- Making nodes ---- */

static int check_attributes(json_t *attributes)
{
    const char *key;
    json_t *value;
    int rc;

    if (!attributes)
        return prov__fail_memory();
    if ((rc = prov__value_check(attributes, "the value")) < 0)
        return rc;
    json_object_foreach (attributes, key, value)
        if ((rc = prov__key_check(key)) < 0)
            return rc;
    return PROV_OK;
}

/* Takes `attributes`, and treats NULL as a failed allocation. */
static int new_data(prov_node **out, prov_store *store, const char *type, json_t *attributes)
{
    int rc;

    if (out)
        *out = NULL;
    if (!out || !store) {
        rc = prov__fail(PROV_EINVAL, "cannot make a %s: an argument is NULL", type);
        goto done;
    }
    if ((rc = check_attributes(attributes)) < 0)
        goto done;
    if ((rc = prov__node_new(out, store, PROV_DATA, type, NULL)) < 0)
        goto done;

    json_decref((*out)->attributes);
    (*out)->attributes = json_incref(attributes);
done:
    json_decref(attributes);
    return rc;
}

/* Takes `value`. */
static int new_scalar(prov_node **out, prov_store *store, const char *type, json_t *value)
{
    return new_data(out, store, type, json_pack("{so}", "value", value));
}

static const char *scalar_type(const json_t *value)
{
    if (json_is_integer(value) || prov__value_big_integer(value))
        return "data.int";
    if (json_is_real(value))
        return "data.float";
    if (json_is_boolean(value))
        return "data.bool";
    return "data.str";
}

int prov__data_from_value(prov_node **out, prov_store *store, json_t *value)
{
    *out = NULL;
    if (json_is_null(value))
        return prov__fail(PROV_ETYPE, "null cannot be a node; put it in a Dict or a List");
    if (json_is_object(value))
        return new_data(out, store, "data.dict", value);
    if (json_is_array(value))
        return new_data(out, store, "data.list", json_pack("{so}", "list", value));
    return new_scalar(out, store, scalar_type(value), value);
}

int prov_int_new(prov_node **out, prov_store *store, int64_t value)
{
    return new_scalar(out, store, "data.int", json_integer(value));
}

int prov_float_new(prov_node **out, prov_store *store, double value)
{
    PROV__SET_HOST_ASIDE(host);
    return new_scalar(out, store, "data.float", float_value(value));
}

int prov_bool_new(prov_node **out, prov_store *store, bool value)
{
    return new_scalar(out, store, "data.bool", json_boolean(value));
}

int prov_str_new(prov_node **out, prov_store *store, const char *value)
{
    if (!value)
        return prov__fail_null();
    return new_scalar(out, store, "data.str", json_string_nocheck(value));
}

/* `wanted` is a name that prov__value_type_name() gives, or NULL for any type. */
static int new_from_json(prov_node **out, prov_store *store, const char *json, const char *wanted)
{
    json_t *value;
    int rc;

    if (!out || !store || !json)
        return prov__fail(PROV_EINVAL, "cannot make a node from JSON: an argument is NULL");

    *out = NULL;
    if ((rc = prov_json_parse(&value, json, NULL)) < 0)
        return rc;

    const char *found = prov__value_type_name(value);
    if (wanted && strcmp(found, wanted) != 0) {
        json_decref(value);
        return prov__fail(PROV_ETYPE, "the JSON text is %s, not %s", found, wanted);
    }
    return prov__data_from_value(out, store, value);
}

int prov_dict_new(prov_node **out, prov_store *store, const char *json)
{
    return new_from_json(out, store, json ? json : "{}", "an object");
}

int prov_list_new(prov_node **out, prov_store *store, const char *json)
{
    return new_from_json(out, store, json ? json : "[]", "an array");
}

int prov_value_new(prov_node **out, prov_store *store, const char *json)
{
    return new_from_json(out, store, json, NULL);
}
