#include "value/json_parse.h"

#include <errno.h>
#include <math.h>
#include <prov/text.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/buffer.h"
#include "base/error.h"
#include "base/hex.h"
#include "base/host_state.h"
#include "base/strings.h"
#include "text/unicode.h"
#include "text/utf8.h"
#include "value/value.h"

#define DIGITS "0123456789"

/* The lengths of an escape such as \n, and of one such as \u00e9. */
#define SHORT_ESCAPE_LENGTH   2
#define UNICODE_ESCAPE_LENGTH 6

/* A message quotes at most this many bytes of the text. */
#define QUOTATION_MAX 20

typedef struct json_parser {
    const char *name; /* what messages call the text */
    const char *text;
    const char *end;
    const char *at;
    int depth_max;
    /* The strings that differ from their text. It is a stack because a key must wait there while
     * its value is read. */
    prov__buffer stack;
} json_parser;

/* Where a value is within its array or object. */
typedef struct value_place {
    const struct value_place *outer; /* where that one is; NULL for the outermost */
    const char *key;                 /* as it is written; NULL in an array */
    size_t key_length;
    size_t index;
    int depth;
} value_place;

typedef struct parsed_string {
    const char *bytes; /* in the text; NULL if they are on the parser's stack */
    size_t size;
} parsed_string;

static int read_value(json_t **out, json_parser *parser, const value_place *place);

/* ---- Failing ---- */

static int fail_here(const json_parser *parser, const char *what, const char *detail)
{
    int line = 1;
    int column = 1;

    for (const char *at = parser->text; at < parser->at; at++) {
        if (*at == '\n') {
            line++;
            column = 1;
        } else if (!prov__is_continuation_byte(*at)) {
            column++;
        }
    }
    return prov__fail(PROV_EINVAL, "%s:%d:%d: %s%s", parser->name, line, column, what, detail);
}

static int malformed(const json_parser *parser, const char *what)
{
    size_t rest_of_line = strcspn(parser->at, "\r\n");
    char detail[128];

    if (rest_of_line > 0) {
        size_t length = rest_of_line < QUOTATION_MAX ? rest_of_line : QUOTATION_MAX;

        length = prov__utf8_span(parser->at, length);
        snprintf(detail, sizeof detail, "%s near '%.*s'", what, (int)length, parser->at);
    } else {
        snprintf(detail, sizeof detail, "%s at the end of the %s", what,
                 *parser->at ? "line" : "text");
    }
    return fail_here(parser, "malformed JSON: ", detail);
}

static void add_dotted_path(prov__buffer *path, const value_place *place)
{
    if (place->outer) {
        add_dotted_path(path, place->outer);
        prov__buffer_text(path, ".");
    }
    if (place->key)
        prov__buffer_add(path, place->key, place->key_length);
    else
        prov__buffer_printf(path, "%zu", place->index);
}

static int not_finite(const json_parser *parser, const value_place *place)
{
    prov__buffer detail = {0};

    if (place) {
        prov__buffer_text(&detail, " of '");
        add_dotted_path(&detail, place);
        prov__buffer_text(&detail, "'");
    }
    prov__buffer_text(
        &detail, " is NaN or infinite, which JSON cannot hold; keep it in a Float or an array");

    int rc = prov__buffer_check(&detail);
    if (rc == PROV_OK)
        rc = fail_here(parser, "the value", detail.bytes);
    prov__buffer_clear(&detail);
    return rc;
}

/* Passes on a value that Jansson has just made, or has failed to. */
static int give(json_t **out, json_t *value)
{
    *out = value;
    if (!value)
        return prov__fail_memory();
    return PROV_OK;
}

/* ---- Punctuation and words ---- */

static void skip_blanks(json_parser *parser)
{
    const char *at = parser->at;

    while (*at == ' ' || *at == '\n' || *at == '\t' || *at == '\r')
        at++;
    parser->at = at;
}

/* Steps over blanks, and over `character` if that comes next. */
static bool take(json_parser *parser, char character)
{
    skip_blanks(parser);
    if (*parser->at != character)
        return false;
    parser->at++;
    return true;
}

static bool take_word(json_parser *parser, const char *word)
{
    /* The first test spares each number three calls. */
    if (*parser->at != *word || !prov__starts_with(parser->at, word))
        return false;
    parser->at += strlen(word);
    return true;
}

/* ---- Strings ---- */

/* Reads the code unit of a \uXXXX. False if there is none at `at`. */
static bool parse_unicode_escape(uint32_t *unit, const char *at)
{
    if (at[0] != '\\' || at[1] != 'u')
        return false;

    *unit = 0;
    for (size_t i = strlen("\\u"); i < UNICODE_ESCAPE_LENGTH; i++) {
        unsigned digit;

        if (!prov__hex_digit_value(&digit, at[i]))
            return false;
        *unit = (*unit << 4) | digit;
    }
    return true;
}

/* Decodes the escape at `at`, or a pair of surrogates. Returns its length; 0 if it is invalid. */
static size_t decode_escape(uint32_t *character, const char *at)
{
    static const char letters[] = "\"\\/bfnrt";
    static const char meanings[] = "\"\\/\b\f\n\r\t";

    const char *letter = at[1] ? strchr(letters, at[1]) : NULL;
    if (letter) {
        *character = (unsigned char)meanings[letter - letters];
        return SHORT_ESCAPE_LENGTH;
    }

    uint32_t unit;
    if (!parse_unicode_escape(&unit, at))
        return 0;
    if (!prov__is_surrogate(unit)) {
        *character = unit;
        return UNICODE_ESCAPE_LENGTH;
    }

    uint32_t low;
    if (!prov__is_high_surrogate(unit) || !parse_unicode_escape(&low, at + UNICODE_ESCAPE_LENGTH) ||
        !prov__is_low_surrogate(low))
        return 0;
    *character = prov__join_surrogates(unit, low);
    return 2 * UNICODE_ESCAPE_LENGTH;
}

static int push_escape(json_parser *parser)
{
    uint32_t character;
    size_t length = decode_escape(&character, parser->at);

    if (length == 0)
        return malformed(parser, "an invalid escape");
    if (character == 0)
        return malformed(parser, "a string holds a NUL");

    prov__utf8_add(&parser->stack, character);
    parser->at += length;
    return PROV_OK;
}

/* Steps over the characters that stand for themselves in a string, and returns them. */
static parsed_string take_plain_characters(json_parser *parser)
{
    const char *start = parser->at;
    const char *at = start;

    for (;;) {
        unsigned char byte = (unsigned char)*at;
        if (byte < ' ' || byte == '"' || byte == '\\')
            break;

        uint32_t character;
        size_t length = 1;
        if (byte > PROV__ASCII_MAX)
            length = prov__utf8_next(&character, at, (size_t)(parser->end - at));
        if (length == 0)
            break;
        at += length;
    }
    parser->at = at;
    return (parsed_string){.bytes = start, .size = (size_t)(at - start)};
}

/* What is wrong with a string that stops at `byte`, and not at a quote. */
static const char *string_fault(char byte)
{
    if ((unsigned char)byte > PROV__ASCII_MAX)
        return "a byte that is not UTF-8";
    if (byte == '\0' || byte == '\n')
        return "a string that is not closed";
    return "a control character in a string";
}

/* Reads from an opening quote. Only a string with escapes is copied, and it goes on the stack. */
static int read_string(parsed_string *out, json_parser *parser)
{
    size_t stack_base = parser->stack.size;
    bool has_escapes = false;
    int rc;

    parser->at++;
    parsed_string plain = take_plain_characters(parser);
    while (*parser->at == '\\') {
        has_escapes = true;
        prov__buffer_add(&parser->stack, plain.bytes, plain.size);
        if ((rc = push_escape(parser)) < 0)
            return rc;
        plain = take_plain_characters(parser);
    }
    if (*parser->at != '"')
        return malformed(parser, string_fault(*parser->at));
    parser->at++;

    if (has_escapes) {
        prov__buffer_add(&parser->stack, plain.bytes, plain.size);
        *out = (parsed_string){.size = parser->stack.size - stack_base};
    } else {
        *out = plain;
    }
    return prov__buffer_check(&parser->stack);
}

/* Takes the top `size` bytes off the stack. They last until the next push. */
static const char *pop(json_parser *parser, size_t size)
{
    parser->stack.size -= size;
    return parser->stack.bytes + parser->stack.size;
}

/* The bytes of a string, which leaves the stack if it was there. */
static const char *claim_bytes(json_parser *parser, const parsed_string *string)
{
    if (string->bytes)
        return string->bytes;
    return pop(parser, string->size);
}

static int read_string_value(json_t **out, json_parser *parser)
{
    parsed_string string = {0};
    int rc;

    if ((rc = read_string(&string, parser)) < 0)
        return rc;
    const char *bytes = claim_bytes(parser, &string);
    return give(out, json_stringn_nocheck(bytes, string.size));
}

/* ---- Numbers ---- */

/* False if there are none. */
static bool skip_digits(const char **at)
{
    size_t count = strspn(*at, DIGITS);

    *at += count;
    return count > 0;
}

/* Finds the end of the number at `at`. False if JSON's grammar sees no number there. */
static bool scan_number(const char **end, bool *is_integer, const char *at)
{
    if (*at == '-')
        at++;

    const char *first_digit = at;
    if (!skip_digits(&at))
        return false;
    if (*first_digit == '0' && at - first_digit > 1)
        return false;
    const char *end_of_integer = at;

    if (*at == '.') {
        at++;
        if (!skip_digits(&at))
            return false;
    }
    if (*at == 'e' || *at == 'E') {
        at++;
        if (*at == '+' || *at == '-')
            at++;
        if (!skip_digits(&at))
            return false;
    }

    *end = at;
    *is_integer = at == end_of_integer;
    return true;
}

/* Python and others write NaN and Infinity into JSON, which deserves a message of its own. */
static bool spells_non_finite(const char *at)
{
    if (*at == '-' || *at == '+')
        at++;
    return strncasecmp(at, "nan", 3) == 0 || strncasecmp(at, "inf", 3) == 0;
}

static int make_integer(json_t **out, json_parser *parser, size_t length)
{
    int rc;

    errno = 0;
    long long value = strtoll(parser->at, NULL, 10);
    if (errno != ERANGE)
        return give(out, json_integer(value));

    /* An integer beyond 64 bits is held as a string of a NUL and its digits. */
    prov__buffer_add(&parser->stack, "", 1);
    prov__buffer_add(&parser->stack, parser->at, length);
    if ((rc = prov__buffer_check(&parser->stack)) < 0)
        return rc;
    const char *bytes = pop(parser, 1 + length);
    return give(out, json_stringn_nocheck(bytes, 1 + length));
}

static int make_real(json_t **out, const json_parser *parser, const value_place *place)
{
    double value = strtod(parser->at, NULL);

    if (isinf(value))
        return not_finite(parser, place);
    return give(out, json_real(value));
}

static int read_number(json_t **out, json_parser *parser, const value_place *place)
{
    const char *end;
    bool is_integer;
    int rc;

    if (!scan_number(&end, &is_integer, parser->at)) {
        if (spells_non_finite(parser->at))
            return not_finite(parser, place);
        return malformed(parser, "a value expected");
    }

    if (is_integer)
        rc = make_integer(out, parser, (size_t)(end - parser->at));
    else
        rc = make_real(out, parser, place);
    parser->at = end;
    return rc;
}

/* ---- Arrays and objects ---- */

static int read_items(json_t *array, json_parser *parser, value_place *place)
{
    int rc;

    if (take(parser, ']'))
        return PROV_OK;
    do {
        json_t *item;

        place->index = json_array_size(array);
        if ((rc = read_value(&item, parser, place)) < 0)
            return rc;
        if ((rc = prov__value_append(array, item)) < 0)
            return rc;
    } while (take(parser, ','));

    if (!take(parser, ']'))
        return malformed(parser, "',' or ']' expected");
    return PROV_OK;
}

static int read_member(json_t *object, json_parser *parser, value_place *place)
{
    int rc;

    skip_blanks(parser);
    const char *opening_quote = parser->at;
    if (*opening_quote != '"')
        return malformed(parser, "a key in double quotes expected");

    parsed_string key = {0};
    if ((rc = read_string(&key, parser)) < 0)
        return rc;
    const char *closing_quote = parser->at - 1;
    place->key = opening_quote + 1;
    place->key_length = (size_t)(closing_quote - place->key);

    if (!take(parser, ':'))
        return malformed(parser, "':' expected");
    json_t *value;
    if ((rc = read_value(&value, parser, place)) < 0)
        return rc;

    /* A duplicate shows by not making the object grow, which saves looking each key up twice. */
    size_t size_before = json_object_size(object);
    const char *key_bytes = claim_bytes(parser, &key);
    if (json_object_setn_new_nocheck(object, key_bytes, key.size, value) < 0)
        return prov__fail_memory();
    if (json_object_size(object) == size_before) {
        parser->at = opening_quote;
        return malformed(parser, "a duplicate key");
    }
    return PROV_OK;
}

static int read_members(json_t *object, json_parser *parser, value_place *place)
{
    int rc;

    if (take(parser, '}'))
        return PROV_OK;
    do {
        if ((rc = read_member(object, parser, place)) < 0)
            return rc;
    } while (take(parser, ','));

    if (!take(parser, '}'))
        return malformed(parser, "',' or '}' expected");
    return PROV_OK;
}

/* Reads from an opening brace or bracket. */
static int read_container(json_t **out, json_parser *parser, const value_place *place)
{
    value_place inside = {.outer = place, .depth = place ? place->depth + 1 : 1};
    if (inside.depth > parser->depth_max)
        return prov__fail(PROV_ELIMIT, "%s is nested deeper than the limit of %d levels",
                          parser->name, parser->depth_max);

    bool is_object = *parser->at == '{';
    parser->at++;
    json_t *container = is_object ? json_object() : json_array();
    if (!container)
        return prov__fail_memory();

    int rc;
    if (is_object)
        rc = read_members(container, parser, &inside);
    else
        rc = read_items(container, parser, &inside);
    if (rc < 0) {
        json_decref(container);
        return rc;
    }
    *out = container;
    return PROV_OK;
}

/* ---- Any value ---- */

/* `place` is NULL for the outermost value. *out is NULL after a failure. */
static int read_value(json_t **out, json_parser *parser, const value_place *place)
{
    *out = NULL;
    skip_blanks(parser);

    if (*parser->at == '{' || *parser->at == '[')
        return read_container(out, parser, place);
    if (*parser->at == '"')
        return read_string_value(out, parser);
    if (take_word(parser, "true"))
        return give(out, json_true());
    if (take_word(parser, "false"))
        return give(out, json_false());
    if (take_word(parser, "null"))
        return give(out, json_null());
    return read_number(out, parser, place);
}

static int read_whole_text(json_t **out, json_parser *parser)
{
    json_t *value;
    int rc;

    if ((rc = read_value(&value, parser, NULL)) < 0)
        return rc;

    skip_blanks(parser);
    if (*parser->at != '\0') {
        json_decref(value);
        return malformed(parser, "the end expected");
    }
    *out = value;
    return PROV_OK;
}

int prov__json_parse(json_t **out, const char *text, const char *name, int depth_max)
{
    PROV__SET_HOST_ASIDE(host);
    if (!out || !text)
        return prov__fail_null();
    *out = NULL;

    if (prov__starts_with(text, PROV__BYTE_ORDER_MARK_UTF8))
        text += strlen(PROV__BYTE_ORDER_MARK_UTF8);
    json_parser parser = {
        .name = name ? name : "JSON text",
        .text = text,
        .end = text + strlen(text),
        .at = text,
        .depth_max = depth_max,
    };
    if (parser.end - parser.text > PROV_TEXT_MAX)
        return prov__fail(PROV_ELIMIT, "%s is larger than the limit of 256 MiB", parser.name);

    int rc = read_whole_text(out, &parser);
    prov__buffer_clear(&parser.stack);
    return rc;
}

int prov_json_parse(json_t **out, const char *text, const char *name)
{
    return prov__json_parse(out, text, name, PROV_JSON_DEPTH_MAX);
}
