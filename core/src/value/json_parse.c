/* JSON text (RFC 8259) to Jansson's values. Jansson's own parser has no integers beyond 64 bits,
 * and drops characters or corrupts the heap when an allocation fails. */
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/error.h"
#include "text/number.h"
#include "text/utf8.h"
#include "value/value.h"

#define DIGITS "0123456789"

typedef struct parser {
    const char *text, *end, *name;
    const char *at;
    int depth_max;
    prov__buffer scratch; /* a stack of the strings that had escapes */
} parser;

/* Where a value is in those around it. */
typedef struct place {
    const struct place *outer;
    const char *key; /* as it is written; NULL in an array */
    size_t size;     /* the key's length, or the index */
    int depth;
} place;

typedef struct string {
    const char *bytes;
    size_t size;
} string;

static int read_value(json_t **out, parser *p, const place *where);

/* ---- Failing ---- */

static int fail_here(const parser *p, const char *what, const char *detail)
{
    int line = 1, column = 1;

    for (const char *at = p->text; at < p->at; at++) {
        line += *at == '\n';
        column = *at == '\n' ? 1 : column + ((*at & 0xC0) != 0x80);
    }
    return prov__fail(PROV_EINVAL, "%s:%d:%d: %s%s", p->name, line, column, what, detail);
}

static int malformed(const parser *p, const char *what)
{
    size_t length = strcspn(p->at, "\r\n");
    char detail[128];

    if (length > 0)
        snprintf(detail, sizeof detail, "%s near '%.*s'", what,
                 (int)prov__utf8_span(p->at, length < 20 ? length : 20), p->at);
    else
        snprintf(detail, sizeof detail, "%s at the end of the %s", what, *p->at ? "line" : "text");
    return fail_here(p, "malformed JSON: ", detail);
}

static void add_path(prov__buffer *path, const place *where)
{
    if (!where)
        return;
    add_path(path, where->outer);
    prov__buffer_text(path, where->outer ? "." : " of '");
    if (where->key)
        prov__buffer_add(path, where->key, where->size);
    else
        prov__buffer_printf(path, "%zu", where->size);
}

static int not_finite(const parser *p, const place *where)
{
    prov__buffer detail = {0};
    int rc;

    add_path(&detail, where);
    prov__buffer_text(&detail, where ? "'" : "");
    prov__buffer_text(
        &detail, " is NaN or infinite, which JSON cannot hold; keep it in a Float or an array");
    rc = detail.failed ? prov__fail_memory() : fail_here(p, "the value", detail.bytes);
    prov__buffer_clear(&detail);
    return rc;
}

/* ---- Strings ---- */

/* The code unit of a \uXXXX at `at`, or -1. */
static long code_unit(const char *at)
{
    char digits[5] = "";

    if (at[0] != '\\' || at[1] != 'u' || strnlen(at, 6) < 6)
        return -1;
    memcpy(digits, at + 2, 4);
    return strspn(digits, DIGITS "abcdefABCDEF") == 4 ? strtol(digits, NULL, 16) : -1;
}

static int read_escape(parser *p)
{
    static const char letters[] = "\"\\/bfnrt", meanings[] = "\"\\/\b\f\n\r\t";
    const char *letter = p->at[1] ? strchr(letters, p->at[1]) : NULL;
    long unit = letter ? meanings[letter - letters] : code_unit(p->at), low;
    size_t length = letter ? 2 : 6;

    if (unit >= 0xD800 && unit < 0xDC00 && (low = code_unit(p->at + 6)) >= 0xDC00 && low < 0xE000) {
        unit = 0x10000 + ((unit - 0xD800) << 10) + (low - 0xDC00);
        length = 12;
    }
    if (unit <= 0 || (unit >= 0xD800 && unit < 0xE000))
        return malformed(p, unit == 0 ? "a string holds a NUL" : "an invalid escape");
    prov__utf8_add(&p->scratch, (uint32_t)unit);
    p->at += length;
    return PROV_OK;
}

static void skip_plain_characters(parser *p)
{
    uint32_t character;

    for (size_t length = 1; length > 0; p->at += length) {
        unsigned char byte = (unsigned char)*p->at;

        length = byte < 0x80 ? byte >= ' ' && byte != '"' && byte != '\\'
                             : prov__utf8_next(&character, p->at, (size_t)(p->end - p->at));
    }
}

/* One with escapes is pushed on the scratch stack, and then has no `bytes`. */
static int read_string(string *out, parser *p)
{
    const char *start = ++p->at;
    size_t base = p->scratch.size;
    bool escaped = false;
    int rc;

    for (skip_plain_characters(p); *p->at == '\\'; skip_plain_characters(p)) {
        prov__buffer_add(&p->scratch, start, (size_t)(p->at - start));
        if ((rc = read_escape(p)) < 0)
            return rc;
        start = p->at;
        escaped = true;
    }
    if (*p->at != '"')
        return malformed(p, *p->at & 0x80               ? "a byte that is not UTF-8"
                            : !*p->at || *p->at == '\n' ? "a string that is not closed"
                                                        : "a control character in a string");
    if (escaped)
        prov__buffer_add(&p->scratch, start, (size_t)(p->at - start));
    *out =
        escaped ? (string){NULL, p->scratch.size - base} : (string){start, (size_t)(p->at - start)};
    p->at++;
    return prov__buffer_check(&p->scratch);
}

/* Its bytes, which last until the next string is read. */
static const char *pop(parser *p, const string *s)
{
    return s->bytes ? s->bytes : p->scratch.bytes + (p->scratch.size -= s->size);
}

/* ---- Numbers and words ---- */

static int make_integer(json_t **out, parser *p, size_t length)
{
    long long value;

    errno = 0;
    value = strtoll(p->at, NULL, 10);
    if (errno != ERANGE) {
        *out = json_integer(value);
        return PROV_OK;
    }
    prov__buffer_add(&p->scratch, "", 1);
    prov__buffer_add(&p->scratch, p->at, length);
    if (!p->scratch.failed)
        *out = json_stringn_nocheck(pop(p, &(string){NULL, length + 1}), length + 1);
    return prov__buffer_check(&p->scratch);
}

static int read_number(json_t **out, parser *p, const place *where)
{
    const char *first = p->at + (*p->at == '-'), *whole = first + strspn(first, DIGITS),
               *end = whole;
    const char *word = first + (*p->at == '+');
    bool valid = whole > first && (*first != '0' || whole == first + 1);
    int rc = PROV_OK;

    if (*end == '.') {
        valid &= strspn(++end, DIGITS) > 0;
        end += strspn(end, DIGITS);
    }
    if (*end == 'e' || *end == 'E') {
        end += 1 + (end[1] == '+' || end[1] == '-');
        valid &= strspn(end, DIGITS) > 0;
        end += strspn(end, DIGITS);
    }
    if (!valid)
        return strncasecmp(word, "nan", 3) == 0 || strncasecmp(word, "inf", 3) == 0
                   ? not_finite(p, where)
                   : malformed(p, "a value expected");
    if (end == whole) {
        rc = make_integer(out, p, (size_t)(end - p->at));
    } else {
        locale_t previous = prov__use_c_locale();
        double value = strtod(p->at, NULL);

        uselocale(previous);
        if (isinf(value))
            return not_finite(p, where);
        *out = json_real(value);
    }
    p->at = end;
    return rc;
}

static bool take(parser *p, const char *word)
{
    while (*p->at == ' ' || *p->at == '\n' || *p->at == '\t' || *p->at == '\r')
        p->at++;
    if (*p->at != *word || (word[1] && !prov__starts_with(p->at, word)))
        return false;
    p->at += strlen(word);
    return true;
}

/* ---- Values ---- */

static int read_items(json_t *array, parser *p, place *here)
{
    json_t *item;
    int rc;

    if (take(p, "]"))
        return PROV_OK;
    do {
        here->size = json_array_size(array);
        if ((rc = read_value(&item, p, here)) < 0 || (rc = prov__value_append(array, item)) < 0)
            return rc;
    } while (take(p, ","));
    return take(p, "]") ? PROV_OK : malformed(p, "',' or ']' expected");
}

static int read_member(json_t *object, parser *p, place *here)
{
    size_t count = json_object_size(object);
    json_t *value;
    string key = {0};
    int rc;

    if (!take(p, "\""))
        return malformed(p, "a key in double quotes expected");
    here->key = p->at--;
    if ((rc = read_string(&key, p)) < 0)
        return rc;
    here->size = (size_t)(p->at - 1 - here->key);
    if (!take(p, ":"))
        return malformed(p, "':' expected");
    if ((rc = read_value(&value, p, here)) < 0)
        return rc;
    if (json_object_setn_new_nocheck(object, pop(p, &key), key.size, value) < 0)
        return prov__fail_memory();
    if (json_object_size(object) > count)
        return PROV_OK;
    p->at = here->key - 1;
    return malformed(p, "a duplicate key");
}

static int read_members(json_t *object, parser *p, place *here)
{
    int rc;

    if (take(p, "}"))
        return PROV_OK;
    while ((rc = read_member(object, p, here)) == PROV_OK && take(p, ","))
        continue;
    return rc < 0 || take(p, "}") ? rc : malformed(p, "',' or '}' expected");
}

static int read_value(json_t **out, parser *p, const place *where)
{
    place here = {.outer = where, .depth = where ? where->depth + 1 : 1};
    string text = {0};
    int rc = PROV_OK;

    *out = NULL;
    if (take(p, "{") || take(p, "[")) {
        if (here.depth > p->depth_max)
            return prov__fail(PROV_ELIMIT, "%s is nested deeper than the limit of %d levels",
                              p->name, p->depth_max);
        if ((*out = p->at[-1] == '{' ? json_object() : json_array()))
            rc = json_is_object(*out) ? read_members(*out, p, &here) : read_items(*out, p, &here);
    } else if (*p->at == '"') {
        if ((rc = read_string(&text, p)) == PROV_OK)
            *out = json_stringn_nocheck(pop(p, &text), text.size);
    } else if (!(*out = take(p, "true")    ? json_true()
                        : take(p, "false") ? json_false()
                        : take(p, "null")  ? json_null()
                                           : NULL)) {
        rc = read_number(out, p, where);
    }
    if (rc == PROV_OK)
        return *out ? PROV_OK : prov__fail_memory();
    json_decref(*out);
    *out = NULL;
    return rc;
}

int prov__json_parse(json_t **out, const char *text, const char *name, int depth_max)
{
    parser p = {.name = name ? name : "JSON text", .depth_max = depth_max};
    int rc;

    if (!out || !text)
        return prov__fail_null();
    *out = NULL;
    p.text = p.at = text + (prov__starts_with(text, "\xEF\xBB\xBF") ? 3 : 0);
    p.end = p.text + strlen(p.text);
    if (p.end - p.text > PROV_TEXT_MAX)
        return prov__fail(PROV_ELIMIT, "%s is larger than the limit of 256 MiB", p.name);
    if ((rc = read_value(out, &p, NULL)) == PROV_OK && *(p.at += strspn(p.at, " \t\r\n"))) {
        json_decref(*out);
        *out = NULL;
        rc = malformed(&p, "the end expected");
    }
    prov__buffer_clear(&p.scratch);
    return rc;
}

int prov_json_parse(json_t **out, const char *text, const char *name)
{
    return prov__json_parse(out, text, name, PROV_JSON_DEPTH_MAX);
}
