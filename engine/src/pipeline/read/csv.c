/* Tables of values, as people and spreadsheets save them. */
#include "file/files.h"
#include "file/path.h"
#include "pipeline/pipeline.h"
#include "value/value.h"
#include <prov/text.h>
#include <stdlib.h>
#include <string.h>

#define CSV_BYTES_MAX (64 << 20)
#define COLUMNS_MAX   256

typedef struct reader {
    const char *at, *name;
    char separator;
    int line, row_line;
} reader;

static int fail_in_row(const reader *r, const char *problem, const char *text, const char *remedy)
{
    return prov__fail(PROV_EINVAL, "%s:%d: %s '%.80s'; %s", r->name, r->row_line, problem, text,
                      remedy);
}

/* As the first line that holds anything has it, or declares it with "sep=". */
static void choose_separator(reader *r)
{
    const char *first = r->at + strspn(r->at, " \n");

    if (prov__starts_with(first, "sep=") && first[4] && first[5] == '\n') {
        r->separator = first[4];
        r->at = first + 6;
        r->line++;
        return;
    }
    first += strcspn(first, ",;\t|\n");
    r->separator = (char)(*first && *first != '\n' ? *first : ',');
}

static size_t blank_length(const reader *r, const char *at)
{
    return *at == ' ' || (*at == '\t' && r->separator != '\t') ? 1
           : prov__starts_with(at, "\xC2\xA0")                 ? 2
                                                               : 0;
}

static int read_field(prov__buffer *field, reader *r)
{
    size_t kept = 0;

    prov__buffer_truncate(field, 0);
    prov__buffer_add(field, "", 0);
    while (blank_length(r, r->at))
        r->at += blank_length(r, r->at);
    if (*r->at == '"') {
        for (r->at++; *r->at != '"' || *++r->at == '"'; r->at++) {
            if (!*r->at)
                return fail_in_row(r, "a quote is never closed in",
                                   field->failed ? "" : field->bytes, "add it");
            r->line += *r->at == '\n';
            prov__buffer_add(field, r->at, 1);
        }
        kept = field->size;
    }
    for (size_t blank; *r->at && *r->at != '\n' && *r->at != r->separator;
         r->at += blank ? blank : 1) {
        blank = blank_length(r, r->at);
        prov__buffer_add(field, r->at, blank ? blank : 1);
        kept = blank ? kept : field->size;
    }
    prov__buffer_truncate(field, kept);
    return prov__buffer_check(field);
}

/* *used is the number of fields up to the last that holds anything. */
static int read_row(prov__strings *fields, size_t *used, reader *r)
{
    prov__buffer field = {0};
    int rc;

    r->row_line = r->line++;
    *used = 0;
    do {
        if ((rc = read_field(&field, r)) == PROV_OK && fields->count < COLUMNS_MAX)
            rc = prov__strings_add(fields, field.bytes);
        else if (rc == PROV_OK && field.size)
            rc = prov__fail(PROV_ELIMIT, "%s:%d: a table has at most %d columns", r->name,
                            r->row_line, COLUMNS_MAX);
        *used = field.size ? fields->count : *used;
    } while (rc == PROV_OK && *r->at && *r->at++ != '\n');
    prov__buffer_clear(&field);
    return rc;
}

static int check_header(const reader *r, const prov__strings *names, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (*names->items[i] && !prov__is_value_name(names->items[i]))
            return fail_in_row(r, "a column cannot be named", names->items[i],
                               "the first row holds the names, of letters, digits and '_'");
        for (size_t k = 0; k < i; k++)
            if (*names->items[i] && strcmp(names->items[i], names->items[k]) == 0)
                return fail_in_row(r, "two columns are named", names->items[i], "rename one");
    }
    return PROV_OK;
}

static bool has_decimal_comma(const char *text)
{
    size_t before = strspn(text += *text == '-', "0123456789.");

    return before > 0 && text[before] == ',' && text[before + 1] &&
           !text[before + 1 + strspn(text + before + 1, "0123456789eE+-")];
}

static int add_point(json_t *points, const reader *r, const prov__strings *names,
                     const prov__strings *fields, size_t used)
{
    json_t *point;
    int rc;

    if (json_array_size(points) == PROV_PIPELINE_STEPS_MAX)
        return prov__fail(PROV_ELIMIT, "%s has more rows than the limit of %d steps; split it",
                          r->name, PROV_PIPELINE_STEPS_MAX);
    rc = prov__value_append(points, point = json_object());
    for (size_t i = 0; i < (used > names->count ? used : names->count) && rc == PROV_OK; i++) {
        const char *name = i < names->count ? names->items[i] : "",
                   *text = i < fields->count ? fields->items[i] : NULL;

        if (!*name && text && *text)
            rc = fail_in_row(
                r, "no column is named for", text,
                "name all in the first row, and quote a value that holds the separator");
        else if (*name && !text)
            rc = fail_in_row(r, "the row has no value for", name, "add one, or remove the row");
        else if (*name && has_decimal_comma(text))
            rc = fail_in_row(r, "a comma in a number is ambiguous:", text,
                             "write it with a decimal point and no grouping");
        else if (*name)
            rc = prov__value_set(point, name, json_string(text));
    }
    return rc;
}

static int parse(json_t *points, const char *text, const char *name)
{
    reader r = {.at = text, .name = name, .line = 1};
    prov__strings names = {0}, fields = {0};
    int rc = PROV_OK;

    choose_separator(&r);
    for (size_t used; *r.at && rc == PROV_OK; prov__strings_clear(&fields)) {
        if ((rc = read_row(&fields, &used, &r)) < 0 || used == 0)
            continue;
        if (names.count > 0) {
            rc = add_point(points, &r, &names, &fields, used);
        } else {
            rc = check_header(&r, &fields, used);
            names = fields;
            fields = (prov__strings){0};
        }
    }
    if (rc == PROV_OK && json_array_size(points) == 0)
        rc = prov__fail(PROV_EINVAL, "%s needs a row of names, and a row of values for each point",
                        name);
    prov__strings_clear(&names);
    return rc;
}

int prov__csv_read(json_t **out, const char *path)
{
    prov__buffer bytes = {0};
    char *text = NULL;
    int rc;

    if ((rc = prov__read_file(&bytes, path, CSV_BYTES_MAX)) == PROV_OK &&
        (rc = prov_text_decode(&text, bytes.bytes, bytes.size, path)) == PROV_OK)
        rc = parse(*out = json_array(), text, prov__path_leaf(path));
    prov__buffer_clear(&bytes);
    free(text);
    return rc;
}
