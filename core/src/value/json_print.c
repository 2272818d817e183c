#include "value/json_print.h"

#include <inttypes.h>
#include <prov/text.h>
#include <stdio.h>

#include "base/arguments.h"
#include "base/error.h"
#include "value/value.h"

/* Reports wrap stored values in a few levels of their own. */
#define DEPTH_MAX    (PROV_JSON_DEPTH_MAX + 16)
#define INDENT_WIDTH 2

/* JSON allows DEL and the C1 controls in a string, but a terminal may act on them. In UTF-8 a C1
 * control is a fixed first byte, and then its own number. */
#define DEL           0x7F
#define C1_FIRST_BYTE 0xC2
#define C1_LAST       0x9F

/* The length of the character at `text` if it must be escaped; otherwise 0. */
static size_t length_to_escape(const unsigned char *text, size_t size)
{
    if (text[0] < ' ' || text[0] == '"' || text[0] == '\\' || text[0] == DEL)
        return 1;
    if (text[0] == C1_FIRST_BYTE && size > 1 && text[1] <= C1_LAST)
        return 2;
    return 0;
}

static void print_escape(prov__buffer *out, unsigned char character)
{
    if (character == '"' || character == '\\')
        prov__buffer_printf(out, "\\%c", character);
    else if (character == '\n')
        prov__buffer_text(out, "\\n");
    else if (character == '\t')
        prov__buffer_text(out, "\\t");
    else
        prov__buffer_printf(out, "\\u%04x", character);
}

static void print_string(prov__buffer *out, const char *text, size_t size)
{
    const unsigned char *bytes = (const unsigned char *)text;
    size_t printed = 0;
    size_t at = 0;

    prov__buffer_add(out, "\"", 1);
    while (at < size) {
        size_t length = length_to_escape(bytes + at, size - at);
        if (length == 0) {
            at++;
            continue;
        }

        prov__buffer_add(out, bytes + printed, at - printed);
        print_escape(out, bytes[at + length - 1]);
        at += length;
        printed = at;
    }
    prov__buffer_add(out, bytes + printed, size - printed);
    prov__buffer_add(out, "\"", 1);
}

static void print_scalar(prov__buffer *out, const json_t *value)
{
    const char *big_integer = prov__value_big_integer(value);
    char number[PROV_DOUBLE_SIZE];

    if (big_integer) {
        prov__buffer_text(out, big_integer);
    } else if (json_is_string(value)) {
        print_string(out, json_string_value(value), json_string_length(value));
    } else if (json_is_integer(value)) {
        snprintf(number, sizeof number, "%" PRId64, (int64_t)json_integer_value(value));
        prov__buffer_text(out, number);
    } else if (json_is_real(value)) {
        prov__buffer_text(out, prov_double_format(number, json_real_value(value)));
    } else if (json_is_null(value)) {
        prov__buffer_text(out, "null");
    } else {
        prov__buffer_text(out, json_is_true(value) ? "true" : "false");
    }
}

static void start_line(prov__buffer *out, int depth)
{
    prov__buffer_printf(out, "\n%*s", INDENT_WIDTH * depth, "");
}

/* What comes before item or member number `index`. */
static void print_separator(prov__buffer *out, size_t index, bool pretty, int depth)
{
    if (index > 0)
        prov__buffer_add(out, ",", 1);
    if (pretty)
        start_line(out, depth);
}

static int print_value(prov__buffer *out, const json_t *value, bool pretty, int depth);

static int print_array(prov__buffer *out, const json_t *array, bool pretty, int depth)
{
    size_t count = json_array_size(array);
    int rc;

    prov__buffer_add(out, "[", 1);
    for (size_t i = 0; i < count; i++) {
        print_separator(out, i, pretty, depth + 1);
        if ((rc = print_value(out, json_array_get(array, i), pretty, depth + 1)) < 0)
            return rc;
    }
    if (pretty && count > 0)
        start_line(out, depth);
    prov__buffer_add(out, "]", 1);
    return PROV_OK;
}

static int print_object(prov__buffer *out, const json_t *object, bool pretty, int depth)
{
    size_t count = 0;
    const char *key;
    size_t key_length;
    json_t *member;
    int rc;

    prov__buffer_add(out, "{", 1);
    json_object_keylen_foreach ((json_t *)object, key, key_length, member) {
        print_separator(out, count, pretty, depth + 1);
        print_string(out, key, key_length);
        prov__buffer_text(out, pretty ? ": " : ":");
        if ((rc = print_value(out, member, pretty, depth + 1)) < 0)
            return rc;
        count++;
    }
    if (pretty && count > 0)
        start_line(out, depth);
    prov__buffer_add(out, "}", 1);
    return PROV_OK;
}

static int print_value(prov__buffer *out, const json_t *value, bool pretty, int depth)
{
    if (!json_is_array(value) && !json_is_object(value)) {
        print_scalar(out, value);
        return PROV_OK;
    }

    if (depth >= DEPTH_MAX)
        return prov__fail(PROV_ELIMIT, "a value is nested deeper than the limit of %d levels",
                          PROV_JSON_DEPTH_MAX);
    if (json_is_array(value))
        return print_array(out, value, pretty, depth);
    return print_object(out, value, pretty, depth);
}

int prov__value_print(prov__buffer *buffer, const json_t *value, unsigned flags)
{
    int rc;

    if ((rc = print_value(buffer, value, flags & PROV_JSON_PRETTY, 0)) < 0)
        return rc;
    return prov__buffer_check(buffer);
}

int prov_json_format(char **out, const json_t *value, unsigned flags)
{
    int rc;

    if (!out || !value)
        return prov__fail_null();
    *out = NULL;
    if ((rc = prov__flags_check(flags, PROV_JSON_PRETTY, __func__)) < 0)
        return rc;

    prov__buffer text = {0};
    if ((rc = prov__value_print(&text, value, flags)) < 0) {
        prov__buffer_clear(&text);
        return rc;
    }
    return prov__buffer_take(out, &text);
}

int prov__value_hand_over(char **out, json_t *value, int rc)
{
    *out = NULL;
    if (rc < 0) {
        json_decref(value);
        return rc;
    }
    if (!value)
        return prov__fail_memory();

    rc = prov_json_format(out, value, 0);
    json_decref(value);
    return rc;
}
