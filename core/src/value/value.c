#include "value/value.h"

#include <math.h>
#include <prov/text.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "text/utf8.h"

#define DIGITS "0123456789"
/* No integer with a shorter text is beyond 64 bits. */
#define BIG_INTEGER_LENGTH_MIN 19

/* Jansson's iterators take mutable values, though they change nothing. */
#define WITHOUT_CONST(value) ((json_t *)(value))

const char *prov__value_big_integer(const json_t *value)
{
    const char *text = json_string_value(value);

    if (text && text[0] == '\0' && json_string_length(value) > 1)
        return text + 1;
    return NULL;
}

/* ---- Checking ---- */

/* Why a value cannot be stored. */
typedef enum value_fault {
    FAULT_NONE,
    FAULT_TOO_DEEP,
    FAULT_BAD_STRING,
    FAULT_BAD_KEY
} value_fault;

static bool is_storable_text(const char *text, size_t length)
{
    return strlen(text) == length && prov__utf8_span(text, length) == length;
}

static bool is_storable_big_integer(const char *text, size_t length)
{
    if (length < BIG_INTEGER_LENGTH_MIN)
        return false;

    const char *digits = *text == '-' ? text + 1 : text;
    return *digits != '0' && digits + strspn(digits, DIGITS) == text + length;
}

static bool is_storable_string(const json_t *string)
{
    const char *big_integer = prov__value_big_integer(string);
    size_t length = json_string_length(string);

    if (big_integer)
        return is_storable_big_integer(big_integer, length - 1);
    return is_storable_text(json_string_value(string), length);
}

static value_fault find_fault(const char **nearest_key, const json_t *value, int depth);

static value_fault find_fault_in_items(const char **nearest_key, const json_t *array, int depth)
{
    for (size_t i = 0; i < json_array_size(array); i++) {
        value_fault fault = find_fault(nearest_key, json_array_get(array, i), depth + 1);

        if (fault != FAULT_NONE)
            return fault;
    }
    return FAULT_NONE;
}

static value_fault find_fault_in_members(const char **nearest_key, const json_t *object, int depth)
{
    const char *key;
    size_t key_length;
    json_t *member;

    json_object_keylen_foreach (WITHOUT_CONST(object), key, key_length, member) {
        if (!is_storable_text(key, key_length))
            return FAULT_BAD_KEY;

        value_fault fault = find_fault(nearest_key, member, depth + 1);
        if (fault != FAULT_NONE) {
            if (!*nearest_key)
                *nearest_key = key;
            return fault;
        }
    }
    return FAULT_NONE;
}

/* *nearest_key starts as NULL, and becomes the innermost key under which the fault lies. */
static value_fault find_fault(const char **nearest_key, const json_t *value, int depth)
{
    if (json_is_string(value))
        return is_storable_string(value) ? FAULT_NONE : FAULT_BAD_STRING;
    if (!json_is_array(value) && !json_is_object(value))
        return FAULT_NONE;

    if (depth >= PROV_JSON_DEPTH_MAX)
        return FAULT_TOO_DEEP;
    if (json_is_array(value))
        return find_fault_in_items(nearest_key, value, depth);
    return find_fault_in_members(nearest_key, value, depth);
}

int prov__value_check(const json_t *value, const char *name)
{
    const char *key = NULL;
    value_fault fault = find_fault(&key, value, 0);

    if (fault == FAULT_NONE)
        return PROV_OK;
    if (fault == FAULT_TOO_DEEP)
        return prov__fail(PROV_ELIMIT, "%s is nested deeper than the limit of %d levels", name,
                          PROV_JSON_DEPTH_MAX);

    const char *what = fault == FAULT_BAD_KEY ? "a key that is not UTF-8 or holds a NUL"
                                              : "a string that is not UTF-8 or holds a NUL";
    if (key)
        return prov__fail(PROV_EINVAL, "%s has %s, under '%s'; keep such bytes in a file", name,
                          what, key);
    return prov__fail(PROV_EINVAL, "%s has %s; keep such bytes in a file", name, what);
}

/* ---- Comparing ---- */

/* By their bits: 0.0 is not -0.0, and the host may have its processor take tiny numbers for 0. */
static bool reals_equal(double a, double b)
{
    uint64_t a_bits;
    uint64_t b_bits;

    memcpy(&a_bits, &a, sizeof a_bits);
    memcpy(&b_bits, &b, sizeof b_bits);
    return a_bits == b_bits;
}

static bool arrays_equal(const json_t *a, const json_t *b)
{
    if (json_array_size(a) != json_array_size(b))
        return false;

    for (size_t i = 0; i < json_array_size(a); i++)
        if (!prov__value_equal(json_array_get(a, i), json_array_get(b, i)))
            return false;
    return true;
}

static bool objects_equal(const json_t *a, const json_t *b)
{
    if (json_object_size(a) != json_object_size(b))
        return false;

    const char *key;
    json_t *member;
    json_object_foreach (WITHOUT_CONST(a), key, member)
        if (!prov__value_equal(member, json_object_get(b, key)))
            return false;
    return true;
}

bool prov__value_equal(const json_t *a, const json_t *b)
{
    if (!a || !b)
        return a == b;
    if (json_typeof(a) != json_typeof(b))
        return false;

    switch (json_typeof(a)) {
    case JSON_REAL:
        return reals_equal(json_real_value(a), json_real_value(b));
    case JSON_ARRAY:
        return arrays_equal(a, b);
    case JSON_OBJECT:
        return objects_equal(a, b);
    default:
        return json_equal(a, b);
    }
}

/* ---- Reading ---- */

const char *prov__value_type_name(const json_t *value)
{
    switch (json_typeof(value)) {
    case JSON_OBJECT:
        return "an object";
    case JSON_ARRAY:
        return "an array";
    case JSON_STRING:
        return prov__value_big_integer(value) ? "an integer beyond 64 bits" : "a string";
    case JSON_INTEGER:
        return "an integer";
    case JSON_REAL:
        return "a real number";
    case JSON_NULL:
        return "null";
    default:
        return "a boolean";
    }
}

static json_t *find_child(const json_t *parent, const char *key)
{
    if (!json_is_array(parent))
        return json_object_get(parent, key);

    bool is_index = *key && key[strspn(key, DIGITS)] == '\0';
    if (!is_index)
        return NULL;
    return json_array_get(parent, strtoull(key, NULL, 10));
}

/* Copies the first key of a path without its escapes. Returns the dot or the NUL that ends it. */
static const char *copy_first_key(char *key, const char *path)
{
    while (*path && *path != '.') {
        if (path[0] == '\\' && (path[1] == '.' || path[1] == '\\'))
            path++;
        *key++ = *path++;
    }
    *key = '\0';
    return path;
}

json_t *prov__value_at(const json_t *root, const char *path)
{
    char *key = malloc(strlen(path) + 1);
    if (!key)
        return NULL;

    json_t *value = WITHOUT_CONST(root);
    while (value) {
        const char *end = copy_first_key(key, path);

        value = find_child(value, key);
        if (*end == '\0')
            break;
        path = end + 1;
    }
    free(key);
    return value;
}

bool prov__value_lists(const json_t *array, const char *text)
{
    for (size_t i = 0; i < json_array_size(array); i++) {
        const char *item = json_string_value(json_array_get(array, i));

        if (item && strcmp(item, text) == 0)
            return true;
    }
    return false;
}

/* ---- Building ---- */

int prov__value_set(json_t *object, const char *key, json_t *value)
{
    if (json_object_set_new_nocheck(object, key, value) < 0)
        return prov__fail_memory();
    return PROV_OK;
}

int prov__value_append(json_t *array, json_t *value)
{
    if (json_array_append_new(array, value) < 0)
        return prov__fail_memory();
    return PROV_OK;
}

json_t *prov__value_time(int64_t time)
{
    if (time == 0)
        return json_null();

    char text[PROV_TIME_SIZE];
    return json_string(prov_time_format(text, time));
}
