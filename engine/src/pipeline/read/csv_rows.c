#include "pipeline/read/csv_rows.h"

#include <string.h>

#include "base/buffer.h"
#include "base/error.h"

#define COLUMNS_MAX    256
#define NO_BREAK_SPACE "\xC2\xA0"
#define SEPARATORS     ",;\t|"

/* Spreadsheets write a first line such as "sep=;". */
#define SEPARATOR_DECLARATION "sep="

int prov__csv_fail(const prov__csv_reader *reader, const char *problem, const char *text,
                   const char *remedy)
{
    return prov__fail(PROV_EINVAL, "%s:%d: %s '%.80s'; %s", reader->file_name, reader->row_line,
                      problem, text, remedy);
}

/* ---- The separator ---- */

static bool is_comment(const char *line)
{
    return line[strspn(line, " ")] == '#';
}

/* The start of the first line at or after `at` that holds values. */
static const char *skip_to_values(const char *at)
{
    at += strspn(at, " \n");
    while (is_comment(at)) {
        at += strcspn(at, "\n");
        at += strspn(at, " \n");
    }
    return at;
}

/* The first separator in a line, or else PROV__CSV_SPACES if it has several words, or else 0. */
static char separator_in(const char *line)
{
    bool is_quoted = false;
    char found = '\0';

    for (const char *at = line; *at && *at != '\n'; at++) {
        if (*at == '"')
            is_quoted = !is_quoted;
        else if (!is_quoted && strchr(SEPARATORS, *at))
            return *at;
        else if (!is_quoted && at[0] == ' ' && !strchr(" \n", at[1]))
            found = PROV__CSV_SPACES;
    }
    return found;
}

/* The first line that holds anything declares the separator, or else shows it. */
prov__csv_reader prov__csv_begin(const char *text, const char *file_name)
{
    prov__csv_reader reader = {.at = text, .file_name = file_name, .next_line = 1};
    const char *line = text + strspn(text, " \n");

    if (prov__starts_with(line, SEPARATOR_DECLARATION)) {
        const char *declared = line + strlen(SEPARATOR_DECLARATION);

        if (declared[0] && declared[1] == '\n') {
            reader.separator = declared[0];
            reader.at = declared + 2;
            reader.next_line++;
            return reader;
        }
    }

    line = skip_to_values(line);
    reader.separator = separator_in(line);

    /* One name shows no separator, but rows that begin with a name of their own do. R quotes that,
     * and pandas leaves a space for it in the first line. */
    const char *next = skip_to_values(line + strcspn(line, "\n"));
    bool is_indented = line > text && line[-1] == ' ';
    bool has_row_names = *next == '"' || (is_indented && next[-1] == '\n');
    if (reader.separator == '\0' && has_row_names) {
        reader.separator = separator_in(next);

        /* The first value may be missing. */
        if (reader.separator == '\0' && prov__starts_with(next, "0 \n"))
            reader.separator = PROV__CSV_SPACES;
        if (reader.separator != '\0')
            return reader;
    }

    /* A title has spaces too, but the line after it has another form. */
    bool is_title =
        reader.separator == PROV__CSV_SPACES && *next && separator_in(next) != PROV__CSV_SPACES;
    if (reader.separator == '\0' || is_title)
        reader.separator = ',';
    return reader;
}

/* ---- Rows ---- */

/* How many bytes the blank at the reader's place has; 0 if there is none. */
static size_t blank_length(const prov__csv_reader *reader)
{
    if (*reader->at == ' ' || (*reader->at == '\t' && reader->separator != '\t'))
        return 1;
    return prov__starts_with(reader->at, NO_BREAK_SPACE) ? strlen(NO_BREAK_SPACE) : 0;
}

/* The quote that closes the one at `at`, where `escape` comes before each quote within; else NULL. */
static const char *find_closing_quote(const char *at, char escape)
{
    for (at++; *at; at++) {
        if (at[0] == escape && at[1] == '"')
            at++;
        else if (*at == '"')
            return at;
    }
    return NULL;
}

static bool ends_field(const prov__csv_reader *reader, const char *quote)
{
    if (!quote)
        return false;

    const char *after = quote + 1;
    if (reader->separator != PROV__CSV_SPACES)
        after += strspn(after, " ");
    return *after == '\0' || *after == '\n' || *after == reader->separator;
}

/* A quote within quotes is doubled, except that R's write.table() puts a backslash before it. A path
 * may end with a backslash too, so that reading is the second choice. */
static char choose_escape(const prov__csv_reader *reader)
{
    if (ends_field(reader, find_closing_quote(reader->at, '"')))
        return '"';
    return ends_field(reader, find_closing_quote(reader->at, '\\')) ? '\\' : '"';
}

/* Reads from an opening quote to the closing one. */
static int read_quoted(prov__buffer *field, prov__csv_reader *reader)
{
    char escape = choose_escape(reader);

    reader->at++;
    while (*reader->at) {
        if (reader->at[0] == escape && reader->at[1] == '"') {
            reader->at++;
        } else if (*reader->at == '"') {
            reader->at++;
            return PROV_OK;
        }
        if (*reader->at == '\n')
            reader->next_line++;
        prov__buffer_add(field, reader->at, 1);
        reader->at++;
    }
    return prov__csv_fail(reader, "a quote is never closed in", field->failed ? "" : field->bytes,
                          "add it");
}

/* Reads up to the end of the field, and drops the blanks that come last. */
static void read_unquoted(prov__buffer *field, prov__csv_reader *reader)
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

static int read_field(prov__buffer *field, prov__csv_reader *reader)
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
static int add_field(prov__csv_row *row, const prov__csv_reader *reader, const prov__buffer *field)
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
static int read_row(prov__csv_row *row, prov__csv_reader *reader)
{
    prov__buffer field = {0};
    int rc;

    prov__strings_clear(&row->fields);
    row->used = 0;
    reader->row_line = reader->next_line;
    reader->next_line++;
    row->indent = strspn(reader->at, " ");
    row->begins_quoted = reader->at[row->indent] == '"';

    for (;;) {
        if ((rc = read_field(&field, reader)) < 0)
            break;
        if ((rc = add_field(row, reader, &field)) < 0)
            break;

        /* Spaces at the end of a line divide nothing. */
        size_t spaces = strspn(reader->at, " ");
        if (reader->separator == PROV__CSV_SPACES && strchr("\n", reader->at[spaces]))
            reader->at += spaces;

        char after = *reader->at;
        if (after != '\0')
            reader->at++;
        if (after == '\0' || after == '\n')
            break;
    }

    /* In a table of one column, "" tells a missing value from an empty line. */
    if (row->begins_quoted && row->fields.count == 1)
        row->used = 1;
    prov__buffer_clear(&field);
    return rc;
}

static void skip_comment(prov__csv_reader *reader)
{
    reader->comment = reader->at + strspn(reader->at, " #");
    reader->comment_line = reader->next_line;
    reader->at += strcspn(reader->at, "\n");
    if (*reader->at)
        reader->at++;
    reader->next_line++;
}

int prov__csv_next_row(prov__csv_row *row, prov__csv_reader *reader)
{
    int rc;

    row->used = 0;
    while (*reader->at && row->used == 0) {
        if (is_comment(reader->at))
            skip_comment(reader);
        else if ((rc = read_row(row, reader)) < 0)
            return rc;
    }
    return PROV_OK;
}
