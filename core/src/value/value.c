#include "value/value.h"

#include <math.h>
#include <prov/text.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "text/utf8.h"

/* Jansson's iterators take mutable values, though they change nothing. */
#define READING(value) ((json_t *)(value))

enum {
    STRAY_BYTE_BASE = 0xEF00
};

const char *prov__value_big_integer(const json_t *value)
{
    const char *text = json_string_value(value);

    return text && text[0] == '\0' && json_string_length(value) > 1 ? text + 1 : NULL;
}

static bool is_storable_string(const json_t *value)
{
    const char *digits = prov__value_big_integer(value), *text = json_string_value(value);
    size_t size = json_string_length(value), sign = digits && *digits == '-';

    if (digits)
        return size > 19 && digits[sign] != '0' &&
               1 + sign + strspn(digits + sign, "0123456789") == size;
    return strlen(text) == size && prov__utf8_span(text, size) == size;
}

/* Returns what is wrong, or NULL. */
static const char *find_fault(const json_t *value, int depth, const char **key_at_fault)
{
    const char *key, *fault = NULL;
    json_t *item;
    size_t i;

    if (depth >= PROV_JSON_DEPTH_MAX && (json_is_object(value) || json_is_array(value)))
        return "";
    if (json_is_string(value) && !is_storable_string(value))
        return "a string that is not UTF-8 or holds a NUL";
    json_array_foreach (value, i, item)
        if ((fault = find_fault(item, depth + 1, key_at_fault)))
            return fault;
    json_object_keylen_foreach (READING(value), key, i, item) {
        if (strlen(key) != i || prov__utf8_span(key, i) != i)
            return "a key that is not UTF-8 or holds a NUL";
        if ((fault = find_fault(item, depth + 1, key_at_fault))) {
            *key_at_fault = *key_at_fault ? *key_at_fault : key;
            return fault;
        }
    }
    return NULL;
}

int prov__value_check(const json_t *value, const char *name)
{
    const char *key = NULL, *fault = find_fault(value, 0, &key);

    if (!fault)
        return PROV_OK;
    if (!*fault)
        return prov__fail(PROV_ELIMIT, "%s is nested deeper than the limit of %d levels", name,
                          PROV_JSON_DEPTH_MAX);
    return prov__fail(PROV_EINVAL, "%s has %s%s%s%s; keep such bytes in a file", name, fault,
                      key ? ", under '" : "", key ? key : "", key ? "'" : "");
}

bool prov__value_equal(const json_t *a, const json_t *b)
{
    const char *key;
    json_t *item;
    size_t i;

    if (!a || !b || json_typeof(a) != json_typeof(b))
        return a == b;
    if (json_is_real(a))
        return json_real_value(a) == json_real_value(b) &&
               !signbit(json_real_value(a)) == !signbit(json_real_value(b));
    if (!json_is_array(a) && !json_is_object(a))
        return json_equal(a, b);
    if (json_array_size(a) != json_array_size(b) || json_object_size(a) != json_object_size(b))
        return false;
    json_array_foreach (a, i, item)
        if (!prov__value_equal(item, json_array_get(b, i)))
            return false;
    json_object_foreach (READING(a), key, item)
        if (!prov__value_equal(item, json_object_get(b, key)))
            return false;
    return true;
}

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

static json_t *child(const json_t *parent, const char *key)
{
    if (!json_is_array(parent))
        return json_object_get(parent, key);
    if (!*key || key[strspn(key, "0123456789")])
        return NULL;
    return json_array_get(parent, strtoull(key, NULL, 10));
}

json_t *prov__value_at(const json_t *root, const char *path)
{
    char *key = malloc(strlen(path) + 1);
    json_t *value = key ? READING(root) : NULL;

    while (value) {
        size_t length = 0;

        for (; *path && *path != '.'; path++) {
            path += path[0] == '\\' && (path[1] == '.' || path[1] == '\\');
            key[length++] = *path;
        }
        key[length] = '\0';
        value = child(value, key);
        if (!*path++)
            break;
    }
    free(key);
    return value;
}

bool prov__value_lists(const json_t *array, const char *text)
{
    json_t *item;
    size_t i;

    json_array_foreach (array, i, item)
        if (json_is_string(item) && strcmp(json_string_value(item), text) == 0)
            return true;
    return false;
}

int prov__value_set(json_t *object, const char *key, json_t *value)
{
    return json_object_set_new_nocheck(object, key, value) < 0 ? prov__fail_memory() : PROV_OK;
}

int prov__value_append(json_t *array, json_t *value)
{
    return json_array_append_new(array, value) < 0 ? prov__fail_memory() : PROV_OK;
}

int prov__value_set_bytes(json_t *object, const char *key, json_t *value)
{
    json_t *name = prov_json_from_bytes(key);
    int rc = prov__value_set(object, json_string_value(name), value);

    json_decref(name);
    return rc;
}

int prov__key_to_bytes(char **out, const char *key)
{
    json_t *text = json_string_nocheck(key);
    int rc = text ? prov_json_to_bytes(out, text) : prov__fail_memory();

    json_decref(text);
    return rc;
}

int prov__value_hand_over(char **out, json_t *value, int rc)
{
    *out = NULL;
    if (rc >= 0)
        rc = value ? prov_json_format(out, value, 0) : prov__fail_memory();
    json_decref(value);
    return rc;
}

json_t *prov__value_text(const char *bytes)
{
    return bytes ? prov_json_from_bytes(bytes) : json_null();
}

json_t *prov__value_time(int64_t time)
{
    char text[PROV_TIME_SIZE];

    return time ? json_string(prov_time_format(text, time)) : json_null();
}

static bool stands_for_byte(uint32_t character)
{
    return character >= STRAY_BYTE_BASE + 0x80 && character <= STRAY_BYTE_BASE + 0xFF;
}

json_t *prov_json_from_bytes(const char *bytes)
{
    prov__buffer text = {0};
    uint32_t character;
    json_t *string;

    if (!bytes)
        return NULL;
    for (size_t size = strlen(bytes), at = 0, length; at < size; at += length) {
        length = prov__utf8_next(&character, bytes + at, size - at);
        /* The stand-in characters are themselves escaped, so that no two names coincide. */
        if (length == 0 || stands_for_byte(character)) {
            length = 1;
            character = STRAY_BYTE_BASE + (unsigned char)bytes[at];
        }
        prov__utf8_add(&text, character);
    }
    string = text.failed ? NULL : json_stringn_nocheck(text.bytes ? text.bytes : "", text.size);
    prov__buffer_clear(&text);
    return string;
}

int prov_json_to_bytes(char **out, const json_t *string)
{
    const char *text = json_string_value(string);
    size_t size = json_string_length(string), length;
    prov__buffer bytes = {0};
    uint32_t character;

    if (!out)
        return prov__fail_null();
    *out = NULL;
    if (!text || strlen(text) != size)
        return prov__fail(PROV_ETYPE, "expected a string, not %s",
                          string ? prov__value_type_name(string) : "nothing");
    for (size_t at = 0; at < size; at += length ? length : 1) {
        length = prov__utf8_next(&character, text + at, size - at);
        if (length == 0 || stands_for_byte(character))
            prov__buffer_add(&bytes, &(unsigned char){(unsigned char)character}, 1);
        else
            prov__buffer_add(&bytes, text + at, length);
    }
    return prov__buffer_take(out, &bytes);
}
