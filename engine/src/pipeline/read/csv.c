#include "pipeline/read/csv.h"

#include <prov/pipeline.h>
#include <prov/text.h>
#include <stdlib.h>
#include <string.h>

#include "base/buffer.h"
#include "base/error.h"
#include "base/strings.h"
#include "file/files.h"
#include "file/path.h"
#include "pipeline/read/values.h"
#include "value/value.h"

#define CSV_BYTES_MAX  (64 << 20)
#define COLUMNS_MAX    256
#define NO_BREAK_SPACE "\xC2\xA0"

/* Spreadsheets write a first line such as "sep=;". */
#define SEPARATOR_DECLARATION "sep="

typedef struct csv_reader {
    const char *at;
    const char *file_name;
    char separator;
    int next_line; /* the number of the line that the next row begins on */
    int row_line;  /* and of the one that the current row began on */
} csv_reader;

typedef struct csv_row {
    prov__strings fields;
    size_t used; /* how many there are, up to the last that holds anything */
} csv_row;

static int fail_in_row(const csv_reader *reader, const char *problem, const char *text,
                       const char *remedy)
{
    return prov__fail(PROV_EINVAL, "%s:%d: %s '%.80s'; %s", reader->file_name, reader->row_line,
                      problem, text, remedy);
}

/* ---- From text to rows ---- */

/* The first line that holds anything declares the separator, or else shows it. */
static void choose_separator(csv_reader *reader)
{
    const char *line = reader->at + strspn(reader->at, " \n");

    if (prov__starts_with(line, SEPARATOR_DECLARATION)) {
        const char *declared = line + strlen(SEPARATOR_DECLARATION);

        if (declared[0] && declared[1] == '\n') {
            reader->separator = declared[0];
            reader->at = declared + 2;
            reader->next_line++;
            return;
        }
    }

    reader->separator = line[strcspn(line, ",;\t|\n")];
    if (reader->separator == '\0' || reader->separator == '\n')
        reader->separator = ',';
}

/* How many bytes the blank at the reader's place has; 0 if there is none. */
static size_t blank_length(const csv_reader *reader)
{
    if (*reader->at == ' ' || (*reader->at == '\t' && reader->separator != '\t'))
        return 1;
    return prov__starts_with(reader->at, NO_BREAK_SPACE) ? strlen(NO_BREAK_SPACE) : 0;
}

/* Reads from an opening quote to the closing one. A doubled quote stands for one. */
static int read_quoted(prov__buffer *field, csv_reader *reader)
{
    reader->at++;
    while (*reader->at) {
        if (*reader->at == '"') {
            reader->at++;
            if (*reader->at != '"')
                return PROV_OK;
        }
        if (*reader->at == '\n')
            reader->next_line++;
        prov__buffer_add(field, reader->at, 1);
        reader->at++;
    }
    return fail_in_row(reader, "a quote is never closed in", field->failed ? "" : field->bytes,
                       "add it");
}

/* Reads up to the end of the field, and drops the blanks that come last. */
static void read_unquoted(prov__buffer *field, csv_reader *reader)
{
    size_t kept = field->size;

    while (*reader->at && *reader->at != '\n' && *reader->at != reader->separator) {
        size_t blank = blank_length(reader);
        size_t length = blank > 0 ? blank : 1;

        prov__buffer_add(field, reader->at, length);
        reader->at += length;
        if (blank == 0)
            kept = field->size;
    }
    prov__buffer_truncate(field, kept);
}

static int read_field(prov__buffer *field, csv_reader *reader)
{
    int rc;

    /* Even an empty field is a string. */
    prov__buffer_truncate(field, 0);
    prov__buffer_add(field, "", 0);

    while (blank_length(reader) > 0)
        reader->at += blank_length(reader);
    if (*reader->at == '"' && (rc = read_quoted(field, reader)) < 0)
        return rc;
    read_unquoted(field, reader);
    return prov__buffer_check(field);
}

/* Spreadsheets pad their rows, so empty fields beyond the limit do not count. */
static int add_field(csv_row *row, const csv_reader *reader, const prov__buffer *field)
{
    int rc;

    if (row->fields.count == COLUMNS_MAX) {
        if (field->size == 0)
            return PROV_OK;
        return prov__fail(PROV_ELIMIT, "%s:%d: a table has at most %d columns", reader->file_name,
                          reader->row_line, COLUMNS_MAX);
    }

    if ((rc = prov__strings_add(&row->fields, field->bytes)) < 0)
        return rc;
    if (field->size > 0)
        row->used = row->fields.count;
    return PROV_OK;
}

/* Replaces what `row` holds. */
static int read_row(csv_row *row, csv_reader *reader)
{
    prov__buffer field = {0};
    int rc;

    prov__strings_clear(&row->fields);
    row->used = 0;
    reader->row_line = reader->next_line;
    reader->next_line++;

    for (;;) {
        if ((rc = read_field(&field, reader)) < 0)
            break;
        if ((rc = add_field(row, reader, &field)) < 0)
            break;

        char after = *reader->at;
        if (after != '\0')
            reader->at++;
        if (after == '\0' || after == '\n')
            break;
    }
    prov__buffer_clear(&field);
    return rc;
}

/* Passes over empty rows. At the end of the text, row->used is 0. */
static int read_filled_row(csv_row *row, csv_reader *reader)
{
    int rc;

    row->used = 0;
    while (*reader->at && row->used == 0)
        if ((rc = read_row(row, reader)) < 0)
            return rc;
    return PROV_OK;
}

/* ---- From rows to points ---- */

static int check_header(const csv_reader *reader, const csv_row *header)
{
    for (size_t i = 0; i < header->used; i++) {
        const char *name = header->fields.items[i];

        if (!*name)
            continue;
        if (!prov__is_value_name(name))
            return fail_in_row(reader, "a column cannot be named", name,
                               "the first row holds the names, of letters, digits and '_'");
        for (size_t k = 0; k < i; k++)
            if (strcmp(name, header->fields.items[k]) == 0)
                return fail_in_row(reader, "two columns are named", name, "rename one");
    }
    return PROV_OK;
}

static bool is_number_with_comma(const char *text)
{
    const char *digits = *text == '-' ? text + 1 : text;
    const char *comma = digits + strspn(digits, "0123456789.");

    if (comma == digits || *comma != ',')
        return false;

    const char *rest = comma + 1;
    return *rest && strspn(rest, "0123456789eE+-") == strlen(rest);
}

/* `name` is "" for a column that has none, and `text` is NULL if the row ends before it. */
static int set_value(json_t *point, const csv_reader *reader, const char *name, const char *text)
{
    if (!*name) {
        if (!text || !*text)
            return PROV_OK;
        return fail_in_row(reader, "no column is named for", text,
                           "name all in the first row, and quote a value that holds the separator");
    }
    if (!text)
        return fail_in_row(reader, "the row has no value for", name, "add one, or remove the row");
    if (is_number_with_comma(text))
        return fail_in_row(reader, "a comma in a number is ambiguous:", text,
                           "write it with a decimal point and no grouping");
    return prov__value_set(point, name, json_string(text));
}

static int add_point(json_t *points, const csv_reader *reader, const csv_row *header,
                     const csv_row *row)
{
    int rc;

    if (json_array_size(points) == PROV_PIPELINE_STEPS_MAX)
        return prov__fail(PROV_ELIMIT, "%s has more rows than the limit of %d steps; split it",
                          reader->file_name, PROV_PIPELINE_STEPS_MAX);

    json_t *point = json_object();
    if ((rc = prov__value_append(points, point)) < 0)
        return rc;

    for (size_t i = 0; i < header->fields.count || i < row->used; i++) {
        const char *name = i < header->fields.count ? header->fields.items[i] : "";
        const char *text = i < row->fields.count ? row->fields.items[i] : NULL;

        if ((rc = set_value(point, reader, name, text)) < 0)
            return rc;
    }
    return PROV_OK;
}

static int parse_table(json_t *points, const char *text, const char *file_name)
{
    csv_reader reader = {.at = text, .file_name = file_name, .next_line = 1};
    csv_row header = {0};
    csv_row row = {0};
    int rc;

    choose_separator(&reader);
    if ((rc = read_filled_row(&header, &reader)) < 0)
        goto done;
    if ((rc = check_header(&reader, &header)) < 0)
        goto done;

    for (;;) {
        if ((rc = read_filled_row(&row, &reader)) < 0)
            goto done;
        if (row.used == 0)
            break;
        if ((rc = add_point(points, &reader, &header, &row)) < 0)
            goto done;
    }
    if (json_array_size(points) == 0)
        rc = prov__fail(PROV_EINVAL, "%s needs a row of names, and a row of values for each point",
                        file_name);

done:
    prov__strings_clear(&header.fields);
    prov__strings_clear(&row.fields);
    return rc;
}

int prov__csv_read(json_t **out, const char *path)
{
    prov__buffer bytes = {0};
    char *text = NULL;
    int rc;

    if ((rc = prov__read_file(&bytes, path, CSV_BYTES_MAX)) < 0)
        goto done;
    if ((rc = prov_text_decode(&text, bytes.bytes, bytes.size, path)) < 0)
        goto done;

    *out = json_array();
    rc = parse_table(*out, text, prov__path_leaf(path));

done:
    prov__buffer_clear(&bytes);
    free(text);
    return rc;
}
