/* Comparing text files and arrays of any size, number by number. */
#include <math.h>
#include <prov/text.h>
#include <string.h>

#include "audit/audit.h"

#define NUMBER_MAX 128

typedef struct cursor {
    prov__content_reader reader;
    char window[16384];
    size_t at, size;
    int64_t offset, line;
    bool in_word; /* digits that end a name are not a number */
} cursor;

bool prov__numbers_agree(double a, double b, const prov_audit_options *options)
{
    return a == b || (isfinite(a - b) &&
                      fabs(a - b) <= options->absolute_tolerance +
                                         options->relative_tolerance * fmax(fabs(a), fabs(b)));
}

/* Keeps a whole number in view, and a NUL after it. */
static int refill(cursor *c)
{
    int rc;

    if (c->size - c->at > NUMBER_MAX || (c->size > 0 && c->size < sizeof c->window - 1))
        return PROV_OK;
    c->offset += (int64_t)c->at;
    c->at = 0;
    rc = prov__content_read(&c->size, &c->reader, c->window, sizeof c->window - 1, c->offset);
    c->window[rc < 0 ? 0 : c->size] = '\0';
    return rc;
}

static int skip_blanks(cursor *c)
{
    int rc;

    while ((rc = refill(c)) == PROV_OK && (c->window[c->at] == ' ' || c->window[c->at] == '\t')) {
        c->at++;
        c->in_word = false;
    }
    return rc;
}

/* The length of the number at the cursor, or 0. Fortran writes exponents with a D. */
static size_t read_number(double *out, const cursor *c)
{
    const char *text = c->window + c->at, *digits = text + (*text == '-' || *text == '+'), *end;
    size_t length = strspn(text, "0123456789+-.eEdD");
    char number[NUMBER_MAX + 1];

    digits += *digits == '.';
    if (c->in_word || *digits < '0' || *digits > '9')
        return 0;
    length = length < NUMBER_MAX ? length : NUMBER_MAX;
    for (size_t i = 0; i < length; i++)
        number[i] = (char)(text[i] == 'd' || text[i] == 'D' ? 'e' : text[i]);
    number[length] = '\0';
    return prov_double_parse(out, &end, number) < 0 ? 0 : (size_t)(end - number);
}

static int agree(cursor *a, cursor *b, const prov_audit_options *options)
{
    int rc;

    while ((rc = skip_blanks(a)) == PROV_OK && (rc = skip_blanks(b)) == PROV_OK) {
        double x = 0, y = 0;
        size_t length_a = read_number(&x, a), length_b = read_number(&y, b);
        char byte = a->window[a->at];

        if (a->at == a->size || b->at == b->size)
            return a->at == a->size && b->at == b->size;
        if (length_a && length_b ? !prov__numbers_agree(x, y, options)
                                 : !byte || byte != b->window[b->at])
            return 0;
        a->at += length_a && length_b ? length_a : 1;
        b->at += length_a && length_b ? length_b : 1;
        a->in_word = b->in_word = (byte | 0x20) >= 'a' && (byte | 0x20) <= 'z';
        a->line += byte == '\n';
    }
    return rc;
}

/* The size of the header of a NumPy file of little-endian doubles, if both begin with it; else 0.
 */
static size_t array_header(const cursor *a, const cursor *b)
{
    const unsigned char *start = (const unsigned char *)a->window;
    size_t size = a->size > 10 && memcmp(start, "\x93NUMPY\x01", 7) == 0
                      ? 10U + start[8] + 256U * start[9]
                      : SIZE_MAX;

    return size <= a->size && size <= b->size && memcmp(a->window, b->window, size) == 0 &&
                   (memmem(start, size, "': '<f8'", 8) || memmem(start, size, "': '<c16'", 9))
               ? size
               : 0;
}

static int arrays_agree(cursor *a, cursor *b, int64_t offset, const prov_audit_options *options)
{
    double x[1024], y[1024];
    int rc;

    a->line = 0;
    while ((rc = prov__content_read(&a->size, &a->reader, x, sizeof x, offset)) == PROV_OK &&
           (rc = prov__content_read(&b->size, &b->reader, y, sizeof y, offset)) == PROV_OK) {
        if (a->size != b->size || a->size == 0)
            return a->size == b->size;
        for (size_t i = 0; i < a->size / sizeof *x; i++)
            if (!prov__numbers_agree(x[i], y[i], options) && !(isnan(x[i]) && isnan(y[i])))
                return 0;
        offset += (int64_t)a->size;
    }
    return rc;
}

int prov__texts_agree(int64_t *line, prov__core *core, const prov__digest *a, const prov__digest *b,
                      const prov_audit_options *options)
{
    cursor left = {.line = 1}, right = {0};
    int rc;

    if ((rc = prov__content_open(&left.reader, core, a, "the cached output")) == PROV_OK &&
        (rc = prov__content_open(&right.reader, core, b, "the new output")) == PROV_OK &&
        (rc = refill(&left)) == PROV_OK && (rc = refill(&right)) == PROV_OK)
        rc = array_header(&left, &right)
                 ? arrays_agree(&left, &right, (int64_t)array_header(&left, &right), options)
                 : agree(&left, &right, options);
    *line = left.line;
    prov__content_close(&left.reader);
    prov__content_close(&right.reader);
    return rc;
}
