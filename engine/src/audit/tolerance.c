#include "audit/tolerance.h"

#include <math.h>
#include <prov/text.h>
#include <string.h>

#include "store/content.h"
#include "store/content_read.h"
#include "value/value.h"

#define NUMBER_LENGTH_MAX 128
#define WINDOW_BYTES      16383
#define DOUBLES_PER_READ  1024

/* A NumPy file of version 1 has this prefix, one more byte, the length of the rest of its header in
 * two little-endian bytes, and that rest. */
#define NPY_PREFIX        "\x93NUMPY\x01"
#define NPY_LENGTH_AT     8
#define NPY_PREAMBLE_SIZE 10

static bool numbers_agree(double a, double b, const prov_audit_options *options)
{
    if (a == b)
        return true;
    if (!isfinite(a - b))
        return false;

    double magnitude = fmax(fabs(a), fabs(b));
    return fabs(a - b) <= options->absolute_tolerance + options->relative_tolerance * magnitude;
}

/* ---- Values ---- */

bool prov__values_agree(const json_t *a, const json_t *b, const prov_audit_options *options)
{
    json_t *item;

    if (json_is_number(a) && json_is_number(b))
        return numbers_agree(json_number_value(a), json_number_value(b), options);

    if (json_is_array(a) && json_is_array(b)) {
        size_t i;

        json_array_foreach (a, i, item)
            if (!prov__values_agree(item, json_array_get(b, i), options))
                return false;
        return json_array_size(a) == json_array_size(b);
    }

    if (json_is_object(a) && json_is_object(b)) {
        const char *key;

        json_object_foreach ((json_t *)a, key, item)
            if (!prov__values_agree(item, json_object_get(b, key), options))
                return false;
        return json_object_size(a) == json_object_size(b);
    }

    return prov__value_equal(a, b);
}

/* ---- Text ---- */

/* A place in a content, of which only a window is in memory. */
typedef struct cursor {
    prov__content_reader reader;
    char window[WINDOW_BYTES + 1]; /* ends with a NUL */
    int64_t window_offset;         /* in the content */
    size_t size;                   /* of the window */
    size_t at;                     /* in the window */
    bool in_word;                  /* digits that end a name are not a number */
} cursor;

/* Moves the window on if need be, so that a number at the cursor is wholly inside it. */
static int refill(cursor *text)
{
    bool has_room = text->size - text->at > NUMBER_LENGTH_MAX;
    bool is_last_window = text->size > 0 && text->size < WINDOW_BYTES;

    if (has_room || is_last_window)
        return PROV_OK;

    text->window_offset += (int64_t)text->at;
    text->at = 0;

    int rc = prov__content_read(&text->size, &text->reader, text->window, WINDOW_BYTES,
                                text->window_offset);
    if (rc < 0)
        return rc;
    text->window[text->size] = '\0';
    return PROV_OK;
}

static char current_byte(const cursor *text)
{
    return text->window[text->at];
}

static bool is_at_end(const cursor *text)
{
    return text->at == text->size;
}

static int skip_blanks(cursor *text)
{
    for (;;) {
        int rc = refill(text);

        if (rc < 0)
            return rc;
        if (current_byte(text) != ' ' && current_byte(text) != '\t')
            return PROV_OK;
        text->at++;
        text->in_word = false;
    }
}

static bool is_letter(char byte)
{
    return (byte >= 'a' && byte <= 'z') || (byte >= 'A' && byte <= 'Z');
}

static bool starts_like_number(const char *text)
{
    if (*text == '-' || *text == '+')
        text++;
    if (*text == '.')
        text++;
    return *text >= '0' && *text <= '9';
}

/* Returns the length of the number at the cursor, or 0 if there is none. */
static size_t read_number(double *out, const cursor *text)
{
    const char *start = text->window + text->at;
    char number[NUMBER_LENGTH_MAX + 1];
    const char *end;

    if (text->in_word || !starts_like_number(start))
        return 0;

    size_t length = strspn(start, "0123456789+-.eEdD");
    if (length > NUMBER_LENGTH_MAX)
        length = NUMBER_LENGTH_MAX;
    memcpy(number, start, length);
    number[length] = '\0';

    /* Fortran writes exponents with a D. */
    for (size_t i = 0; i < length; i++)
        if (number[i] == 'd' || number[i] == 'D')
            number[i] = 'e';

    if (prov_double_parse(out, &end, number) < 0)
        return 0;
    return (size_t)(end - number);
}

/* Passes over a number in both texts, or else over a byte. False if they do not agree there. */
static bool advance_both(cursor *a, cursor *b, const prov_audit_options *options)
{
    double number_a = 0;
    double number_b = 0;
    size_t length_a = read_number(&number_a, a);
    size_t length_b = read_number(&number_b, b);
    char byte = current_byte(a);

    if (length_a > 0 && length_b > 0) {
        if (!numbers_agree(number_a, number_b, options))
            return false;
        a->at += length_a;
        b->at += length_b;
    } else {
        /* A NUL shows that this is not text, so no tolerance applies. */
        if (byte == '\0' || byte != current_byte(b))
            return false;
        a->at++;
        b->at++;
    }

    a->in_word = is_letter(byte);
    b->in_word = a->in_word;
    return true;
}

static int compare_texts(bool *agree, int64_t *line, cursor *a, cursor *b,
                         const prov_audit_options *options)
{
    int rc;

    *agree = false;
    *line = 1;
    for (;;) {
        if ((rc = skip_blanks(a)) < 0)
            return rc;
        if ((rc = skip_blanks(b)) < 0)
            return rc;
        if (is_at_end(a) || is_at_end(b))
            break;

        bool ends_line = current_byte(a) == '\n';

        if (!advance_both(a, b, options))
            return PROV_OK;
        if (ends_line)
            ++*line;
    }
    *agree = is_at_end(a) && is_at_end(b);
    return PROV_OK;
}

/* ---- NumPy arrays ---- */

static bool header_mentions(const char *header, size_t size, const char *text)
{
    return memmem(header, size, text, strlen(text)) != NULL;
}

/* If both begin with the same header of a NumPy file of little-endian doubles, real or complex,
 * returns its size; else 0. */
static size_t shared_array_header(const cursor *a, const cursor *b)
{
    const char *header = a->window;

    if (a->size <= NPY_PREAMBLE_SIZE || memcmp(header, NPY_PREFIX, strlen(NPY_PREFIX)) != 0)
        return 0;

    const unsigned char *length = (const unsigned char *)header + NPY_LENGTH_AT;
    size_t size = NPY_PREAMBLE_SIZE + (length[0] | (size_t)length[1] << 8);

    if (size > a->size || size > b->size || memcmp(header, b->window, size) != 0)
        return 0;
    if (!header_mentions(header, size, "': '<f8'") && !header_mentions(header, size, "': '<c16'"))
        return 0;
    return size;
}

static bool doubles_agree(const double *a, const double *b, size_t count,
                          const prov_audit_options *options)
{
    for (size_t i = 0; i < count; i++) {
        if (isnan(a[i]) && isnan(b[i]))
            continue;
        if (!numbers_agree(a[i], b[i], options))
            return false;
    }
    return true;
}

/* Compares the doubles from `offset` to the end. */
static int compare_arrays(bool *agree, prov__content_reader *a, prov__content_reader *b,
                          int64_t offset, const prov_audit_options *options)
{
    double block_a[DOUBLES_PER_READ];
    double block_b[DOUBLES_PER_READ];
    size_t size_a;
    size_t size_b;
    int rc;

    do {
        if ((rc = prov__content_read(&size_a, a, block_a, sizeof block_a, offset)) < 0)
            return rc;
        if ((rc = prov__content_read(&size_b, b, block_b, sizeof block_b, offset)) < 0)
            return rc;

        *agree =
            size_a == size_b && doubles_agree(block_a, block_b, size_a / sizeof(double), options);
        offset += (int64_t)size_a;
    } while (*agree && size_a > 0);
    return PROV_OK;
}

/* ---- Contents of either kind ---- */

static int compare_contents(bool *agree, int64_t *line, cursor *a, cursor *b,
                            const prov_audit_options *options)
{
    int rc;

    if ((rc = refill(a)) < 0)
        return rc;
    if ((rc = refill(b)) < 0)
        return rc;

    size_t header_size = shared_array_header(a, b);
    if (header_size > 0)
        return compare_arrays(agree, &a->reader, &b->reader, (int64_t)header_size, options);
    return compare_texts(agree, line, a, b, options);
}

int prov__texts_agree(bool *agree, int64_t *line, prov__core *core, const prov__digest *a,
                      const prov__digest *b, const prov_audit_options *options)
{
    cursor cursor_a = {0};
    cursor cursor_b = {0};
    int rc;

    *agree = false;
    *line = 0;
    if ((rc = prov__content_open(&cursor_a.reader, core, a, "the cached output")) < 0)
        goto done;
    if ((rc = prov__content_open(&cursor_b.reader, core, b, "the new output")) < 0)
        goto done;
    rc = compare_contents(agree, line, &cursor_a, &cursor_b, options);

done:
    prov__content_close(&cursor_a.reader);
    prov__content_close(&cursor_b.reader);
    return rc;
}
