/* Jansson prints reals with 17 digits and knows no big integers, so values are printed here. */
#include <inttypes.h>
#include <prov/text.h>
#include <stdio.h>

#include "base/error.h"
#include "value/value.h"

/* Reports wrap stored values in a few levels of their own. */
#define DEPTH_MAX (PROV_JSON_DEPTH_MAX + 16)

static void print_string(prov__buffer *out, const char *text, size_t size)
{
    size_t plain = 0;

    prov__buffer_add(out, "\"", 1);
    for (size_t i = 0; i < size; i++) {
        unsigned char c = (unsigned char)text[i];
        bool c1_control = c == 0xC2 && i + 1 < size && (unsigned char)text[i + 1] < 0xA0;

        if (c >= ' ' && c != '"' && c != '\\' && c != 0x7F && !c1_control)
            continue;
        prov__buffer_add(out, text + plain, i - plain);
        if (c == '"' || c == '\\')
            prov__buffer_printf(out, "\\%c", c);
        else if (c == '\n' || c == '\t')
            prov__buffer_text(out, c == '\n' ? "\\n" : "\\t");
        else
            prov__buffer_printf(out, "\\u%04x", c1_control ? (unsigned char)text[++i] : c);
        plain = i + 1;
    }
    prov__buffer_add(out, text + plain, size - plain);
    prov__buffer_add(out, "\"", 1);
}

static void print_scalar(prov__buffer *out, const json_t *value)
{
    char number[PROV_DOUBLE_SIZE];

    if (prov__value_big_integer(value)) {
        prov__buffer_text(out, prov__value_big_integer(value));
    } else if (json_is_string(value)) {
        print_string(out, json_string_value(value), json_string_length(value));
    } else if (json_is_integer(value)) {
        snprintf(number, sizeof number, "%" PRId64, (int64_t)json_integer_value(value));
        prov__buffer_text(out, number);
    } else if (json_is_real(value)) {
        prov__buffer_text(out, prov_double_format(number, json_real_value(value)));
    } else {
        prov__buffer_text(out, json_is_null(value)   ? "null"
                               : json_is_true(value) ? "true"
                                                     : "false");
    }
}

static void start_line(prov__buffer *out, bool comma, bool pretty, int depth)
{
    if (comma)
        prov__buffer_add(out, ",", 1);
    if (pretty)
        prov__buffer_printf(out, "\n%*s", 2 * depth, "");
}

static bool print(prov__buffer *out, const json_t *value, bool pretty, int depth)
{
    size_t count = 0, i;
    const char *key;
    json_t *item;

    if (!json_is_array(value) && !json_is_object(value)) {
        print_scalar(out, value);
        return true;
    }
    if (depth >= DEPTH_MAX)
        return false;
    prov__buffer_add(out, json_is_array(value) ? "[" : "{", 1);
    json_array_foreach (value, i, item) {
        start_line(out, count++ > 0, pretty, depth + 1);
        if (!print(out, item, pretty, depth + 1))
            return false;
    }
    json_object_keylen_foreach ((json_t *)value, key, i, item) {
        start_line(out, count++ > 0, pretty, depth + 1);
        print_string(out, key, i);
        prov__buffer_text(out, pretty ? ": " : ":");
        if (!print(out, item, pretty, depth + 1))
            return false;
    }
    start_line(out, false, pretty && count > 0, depth);
    prov__buffer_add(out, json_is_array(value) ? "]" : "}", 1);
    return true;
}

int prov__value_print(prov__buffer *buffer, const json_t *value, unsigned flags)
{
    if (!print(buffer, value, flags & PROV_JSON_PRETTY, 0))
        return prov__fail(PROV_ELIMIT, "a value is nested deeper than the limit of %d levels",
                          PROV_JSON_DEPTH_MAX);
    return prov__buffer_check(buffer);
}

int prov_json_format(char **out, const json_t *value, unsigned flags)
{
    prov__buffer text = {0};
    int rc;

    if (!out || !value)
        return prov__fail_null();
    *out = NULL;
    if ((rc = prov__flags_check(flags, PROV_JSON_PRETTY, __func__)) < 0 ||
        (rc = prov__value_print(&text, value, flags)) < 0) {
        prov__buffer_clear(&text);
        return rc;
    }
    return prov__buffer_take(out, &text);
}
