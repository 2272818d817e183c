#include "node/data.h"

#include <inttypes.h>
#include <math.h>
#include <prov/data.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "value/value.h"

#define USUAL_NAN UINT64_C(0x7FF8000000000000)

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

/* JSON has no word for these, so a Float holds "inf", "-inf", "nan", or "nan:" and all 64 bits. */
static json_t *float_value(double value)
{
    uint64_t bits;

    memcpy(&bits, &value, sizeof bits);
    if (isfinite(value))
        return json_real(value);
    if (isinf(value))
        return json_string(value < 0 ? "-inf" : "inf");
    return bits == USUAL_NAN ? json_string("nan") : json_sprintf("nan:%016" PRIx64, bits);
}

bool prov__float_special(double *out, const prov_node *node, const json_t *value)
{
    const char *text = json_string_value(value);
    uint64_t bits;

    if (!text || strcmp(node->type, "data.float") != 0 || value != prov__data_value(node))
        return false;
    if (strcmp(text + (*text == '-'), "inf") == 0) {
        *out = *text == '-' ? -HUGE_VAL : HUGE_VAL;
        return true;
    }
    if (!prov__starts_with(text, "nan"))
        return false;
    bits = text[3] == ':' ? strtoull(text + 4, NULL, 16) : USUAL_NAN;
    memcpy(out, &bits, sizeof bits);
    return true;
}

/* Takes `value`, which becomes the attribute `key`, or all the attributes if that is NULL. */
static int make(prov_node **out, prov_store *store, const char *type, const char *key,
                json_t *value)
{
    json_t *attributes = key ? json_pack("{so}", key, value) : value, *item;
    int rc = !out || !store ? prov__fail(PROV_EINVAL, "cannot make a %s: an argument is NULL", type)
             : attributes   ? prov__value_check(attributes, "the value")
                            : prov__fail_memory();

    if (out)
        *out = NULL;
    json_object_foreach (attributes, key, item)
        if (rc == PROV_OK)
            rc = prov__key_check(key);
    if (rc < 0 || (rc = prov__node_new(out, store, PROV_DATA, type, NULL)) < 0) {
        json_decref(attributes);
        return rc;
    }
    json_decref((*out)->attributes);
    (*out)->attributes = attributes;
    return PROV_OK;
}

int prov__data_from_value(prov_node **out, prov_store *store, json_t *value)
{
    *out = NULL;
    if (json_is_null(value))
        return prov__fail(PROV_ETYPE, "null cannot be a node; put it in a Dict or a List");
    if (json_is_object(value))
        return make(out, store, "data.dict", NULL, value);
    if (json_is_array(value))
        return make(out, store, "data.list", "list", value);
    return make(out, store,
                json_is_integer(value) || prov__value_big_integer(value) ? "data.int"
                : json_is_real(value)                                    ? "data.float"
                : json_is_boolean(value)                                 ? "data.bool"
                                                                         : "data.str",
                "value", value);
}

int prov_int_new(prov_node **out, prov_store *store, int64_t value)
{
    return make(out, store, "data.int", "value", json_integer(value));
}

int prov_float_new(prov_node **out, prov_store *store, double value)
{
    return make(out, store, "data.float", "value", float_value(value));
}

int prov_bool_new(prov_node **out, prov_store *store, bool value)
{
    return make(out, store, "data.bool", "value", json_boolean(value));
}

int prov_str_new(prov_node **out, prov_store *store, const char *value)
{
    if (!value)
        return prov__fail_null();
    return make(out, store, "data.str", "value", json_string_nocheck(value));
}

static int from_json(prov_node **out, prov_store *store, const char *json, const char *wanted)
{
    json_t *value;
    int rc;

    if (!out || !store || !json)
        return prov__fail(PROV_EINVAL, "cannot make a node from JSON: an argument is NULL");
    *out = NULL;
    if ((rc = prov_json_parse(&value, json, NULL)) < 0)
        return rc;
    if (wanted && strcmp(prov__value_type_name(value), wanted) != 0) {
        rc = prov__fail(PROV_ETYPE, "the JSON text is %s, not %s", prov__value_type_name(value),
                        wanted);
        json_decref(value);
        return rc;
    }
    return prov__data_from_value(out, store, value);
}

int prov_dict_new(prov_node **out, prov_store *store, const char *json)
{
    return from_json(out, store, json ? json : "{}", "an object");
}

int prov_list_new(prov_node **out, prov_store *store, const char *json)
{
    return from_json(out, store, json ? json : "[]", "an array");
}

int prov_value_new(prov_node **out, prov_store *store, const char *json)
{
    return from_json(out, store, json, NULL);
}
