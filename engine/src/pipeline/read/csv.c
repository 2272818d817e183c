#include "pipeline/read/csv.h"

#include <prov/pipeline.h>
#include <prov/text.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/buffer.h"
#include "base/error.h"
#include "file/files.h"
#include "file/path.h"
#include "pipeline/read/csv_rows.h"
#include "pipeline/read/odd_rows.h"
#include "pipeline/read/values.h"
#include "value/value.h"

#define CSV_BYTES_MAX (64 << 20)

/* What pandas calls the index of a table that it saved, read and saved again. */
#define RESAVED_INDEX "Unnamed: 0"

/* numpy.savetxt() writes each number with this many decimals, and an exponent. */
#define SAVETXT_DECIMALS 18

typedef struct csv_table {
    prov__csv_reader reader;
    prov__strings names; /* of the columns; "" for one that has none */
    bool has_index;      /* its first column only names the rows */
    size_t names_indent;
    size_t numbered_rows; /* whose unquoted first value is their number, a space, and more */
    json_t *points;
    prov__ids lines; /* of the points */
} csv_table;

/* ---- The names of the columns ---- */

static bool is_name_or_empty(const char *text)
{
    return !*text || prov__is_value_name(text);
}

static bool is_number(const char *text)
{
    double number;

    return prov_double_parse(&number, NULL, text) == PROV_OK;
}

static bool all_fields(const prov__csv_row *row, bool (*test)(const char *text))
{
    for (size_t i = 0; i < row->used; i++)
        if (!test(row->fields.items[i]))
            return false;
    return true;
}

static bool has_number(const prov__csv_row *row)
{
    for (size_t i = 0; i < row->used; i++)
        if (is_number(row->fields.items[i]))
            return true;
    return false;
}

static int check_names(const csv_table *table)
{
    const prov__strings *names = &table->names;

    for (size_t i = table->has_index ? 1 : 0; i < names->count; i++) {
        const char *name = names->items[i];

        if (!is_name_or_empty(name))
            return prov__csv_fail(&table->reader, "a column cannot be named", name,
                                  "the first row holds the names, of letters, digits and '_'");
        for (size_t k = 0; k < i && *name; k++)
            if (strcmp(name, names->items[k]) == 0)
                return prov__csv_fail(&table->reader, "two columns are named", name, "rename one");
    }
    return PROV_OK;
}

/* Takes the fields of a row, and leaves it empty. */
static int take_names(csv_table *table, prov__csv_row *row)
{
    const char *first = row->fields.items[0];

    table->has_index = !*first || strcmp(first, RESAVED_INDEX) == 0;
    table->names_indent = row->indent;
    table->names = row->fields;
    *row = (prov__csv_row){0};
    return check_names(table);
}

/* Reads the latest comment as a row. `out->used` is 0 unless it has a name for each column. */
static int read_names_in_comment(prov__csv_row *out, const csv_table *table, size_t column_count)
{
    const char *comment = table->reader.comment;

    char *line = strndup(comment, strcspn(comment, "\n"));
    if (!line)
        return prov__fail_memory();

    /* numpy.savetxt() writes the header as it is given, perhaps with another separator. */
    prov__csv_reader reader = prov__csv_begin(line, table->reader.file_name);
    int rc = prov__csv_next_row(out, &reader);

    if (rc < 0 || out->used != column_count || !all_fields(out, prov__is_value_name))
        out->used = 0;
    free(line);
    return rc == PROV_ENOMEM ? rc : PROV_OK;
}

/* Both the first row and the comment on the line before it could hold the names. Numbers in the
 * second row show that the first does. */
static int check_first_row_has_names(const csv_table *table, const prov__csv_row *first)
{
    prov__csv_reader ahead = table->reader;
    prov__csv_row second = {0};
    int rc = prov__csv_next_row(&second, &ahead);

    if (rc == PROV_OK && !has_number(&second))
        rc = prov__csv_fail(
            &table->reader,
            "either the comment above names the columns, or the row that begins with",
            first->fields.items[0],
            "remove the comment's # if it does, or else put an empty line after it");
    prov__strings_clear(&second.fields);
    return rc;
}

/* Takes the names from the comment above the first row, if it has them and that row has values. */
static int try_names_in_comment(csv_table *table, const prov__csv_row *first)
{
    bool is_adjacent = table->reader.comment_line + 1 == table->reader.row_line;
    bool may_be_numpys = is_adjacent && !first->begins_quoted && *first->fields.items[0];
    bool has_values = all_fields(first, is_number) || !all_fields(first, is_name_or_empty) ||
                      (may_be_numpys && has_number(first));
    prov__csv_row names = {0};
    int rc = read_names_in_comment(&names, table, first->used);

    if (names.used > 0 && has_values)
        rc = take_names(table, &names);
    else if (names.used > 0 && may_be_numpys)
        rc = check_first_row_has_names(table, first);
    prov__strings_clear(&names.fields);
    return rc;
}

static int number_columns(csv_table *table, size_t count)
{
    char name[sizeof "column18446744073709551615"];
    int rc;

    for (size_t i = 0; i < count; i++) {
        snprintf(name, sizeof name, "column%zu", i + 1);
        if ((rc = prov__strings_add(&table->names, name)) < 0)
            return rc;
    }
    return PROV_OK;
}

/* `first` is the table's first row. It is left as it is if it holds values and not names. */
static int find_names(csv_table *table, prov__csv_row *first)
{
    bool has_numbers = all_fields(first, is_number);
    bool has_names = all_fields(first, is_name_or_empty);
    int rc;

    if (table->reader.comment && (rc = try_names_in_comment(table, first)) < 0)
        return rc;

    /* Digits alone make a name, as in the "0,1" that pandas writes for an array. */
    bool lacks_names = has_numbers && (!has_names || table->reader.separator == PROV__CSV_SPACES);
    if (table->names.count == 0 && !lacks_names)
        return take_names(table, first);
    return table->names.count > 0 ? PROV_OK : number_columns(table, first->used);
}

/* Whether each row begins with a name, for which the row of names has no field. */
static bool has_row_names(const csv_table *table, const prov__csv_row *first_values)
{
    bool has_one_more = first_values->used == table->names.count + 1;

    /* R's write.table() quotes it. */
    if (first_values->begins_quoted && has_one_more)
        return true;

    /* pandas leaves a space for it, and counts from 0. Its row is shorter if a value is missing. */
    if (table->reader.separator != PROV__CSV_SPACES || table->names_indent == 0 ||
        first_values->indent > 0 || first_values->used == 0)
        return false;
    return has_one_more ||
           (table->names_indent == 1 && strcmp(first_values->fields.items[0], "0") == 0);
}

static int allow_for_row_names(csv_table *table, const prov__csv_row *first_values)
{
    prov__strings *names = &table->names;
    int rc;

    if (table->has_index || !has_row_names(table, first_values))
        return PROV_OK;
    if ((rc = prov__strings_add(names, "")) < 0)
        return rc;

    char *empty = names->items[names->count - 1];
    memmove(names->items + 1, names->items, (names->count - 1) * sizeof *names->items);
    names->items[0] = empty;
    table->has_index = true;
    return PROV_OK;
}

/* ---- From rows to points ---- */

static bool is_number_with_comma(const char *text)
{
    const char *digits = *text == '-' ? text + 1 : text;
    const char *comma = digits + strspn(digits, "0123456789.");

    if (comma == digits || *comma != ',')
        return false;

    const char *rest = comma + 1;
    return *rest && strspn(rest, "0123456789eE+-") == strlen(rest);
}

/* Gives "3.55" for "3.549999999999999822e+00", and "4" for 4. Any other text stays as it is. */
static const char *shorten_savetxt_number(char out[PROV_DOUBLE_SIZE], const char *text)
{
    const char *point = strchr(text, '.');
    double number;

    if (!point || strcspn(point + 1, "e") != SAVETXT_DECIMALS || !strchr(point, 'e') ||
        prov_double_parse(&number, NULL, text) < 0)
        return text;

    char *decimals = strchr(prov_double_format(out, number), '.');
    if (decimals && strcmp(decimals, ".0") == 0)
        *decimals = '\0';
    return out;
}

/* `name` is "" for a column that has none, and `text` is NULL if the row ends before it. */
static int set_value(json_t *point, const csv_table *table, const char *name, const char *text)
{
    const prov__csv_reader *reader = &table->reader;
    char shortened[PROV_DOUBLE_SIZE];

    if (!*name) {
        if (!text || !*text)
            return PROV_OK;
        return prov__csv_fail(
            reader, "no column is named for", text,
            "name all in the first row, and quote a value that holds the separator");
    }
    if (!text)
        return prov__csv_fail(reader, "the row has no value for", name,
                              "add one, or remove the row");
    if (is_number_with_comma(text))
        return prov__csv_fail(reader, "a comma in a number is ambiguous:", text,
                              "write it with a decimal point and no grouping");

    text = shorten_savetxt_number(shortened, text);
    return prov__value_set(point, name, json_string(text));
}

/* `number` counts from 1. */
static bool begins_with_number(const prov__csv_row *row, size_t number)
{
    char start[sizeof "18446744073709551615 "];

    snprintf(start, sizeof start, "%zu ", number);
    return !row->begins_quoted && prov__starts_with(row->fields.items[0], start);
}

static int add_point(csv_table *table, const prov__csv_row *row)
{
    const prov__strings *names = &table->names;
    int rc;

    if (json_array_size(table->points) == PROV_PIPELINE_STEPS_MAX)
        return prov__fail(PROV_ELIMIT, "%s has more rows than the limit of %d steps; split it",
                          table->reader.file_name, PROV_PIPELINE_STEPS_MAX);

    json_t *point = json_object();
    if ((rc = prov__value_append(table->points, point)) < 0)
        return rc;

    for (size_t i = table->has_index ? 1 : 0; i < names->count || i < row->used; i++) {
        const char *name = i < names->count ? names->items[i] : "";
        const char *text = i < row->fields.count ? row->fields.items[i] : NULL;

        if ((rc = set_value(point, table, name, text)) < 0)
            return rc;
    }
    if (begins_with_number(row, json_array_size(table->points)))
        table->numbered_rows++;
    return prov__ids_add(&table->lines, table->reader.row_line);
}

/* Leaves the first row of values in `row`. */
static int read_head(csv_table *table, prov__csv_row *row)
{
    int rc;

    if ((rc = prov__csv_next_row(row, &table->reader)) < 0 || row->used == 0)
        return rc;
    if ((rc = find_names(table, row)) < 0 || row->used > 0)
        return rc;
    if ((rc = prov__csv_next_row(row, &table->reader)) < 0)
        return rc;
    return allow_for_row_names(table, row);
}

static int read_points(csv_table *table)
{
    prov__csv_row row = {0};
    int rc = read_head(table, &row);

    while (rc == PROV_OK && row.used > 0) {
        rc = add_point(table, &row);
        if (rc == PROV_OK)
            rc = prov__csv_next_row(&row, &table->reader);
    }
    prov__strings_clear(&row.fields);

    if (rc == PROV_OK && json_array_size(table->points) == 0)
        return prov__fail(PROV_EINVAL,
                          "%s needs a row of names, and a row of values for each point",
                          table->reader.file_name);

    /* R's write.table() gives this for one column, if it is told not to quote. */
    bool is_all_numbered = table->numbered_rows == json_array_size(table->points);
    if (rc == PROV_OK && table->names.count == 1 && is_all_numbered)
        return prov__fail(
            PROV_EINVAL,
            "%s: each value of '%s' begins with the number of its row; write the table "
            "without row names, or quote the values",
            table->reader.file_name, table->names.items[0]);
    return rc;
}

int prov__csv_read(json_t **out, prov__strings *warnings, const char *path)
{
    const char *file_name = prov__path_leaf(path);
    prov__buffer bytes = {0};
    csv_table table = {0};
    char *text = NULL;
    int rc;

    if ((rc = prov__read_file(&bytes, path, CSV_BYTES_MAX)) < 0)
        goto done;
    if ((rc = prov_text_decode(&text, bytes.bytes, bytes.size, path)) < 0)
        goto done;

    *out = json_array();
    table.points = *out;
    table.reader = prov__csv_begin(text, file_name);
    if ((rc = read_points(&table)) < 0)
        goto done;
    rc = prov__warn_of_odd_rows(warnings, table.points, table.lines.items, file_name);

done:
    prov__strings_clear(&table.names);
    prov__ids_clear(&table.lines);
    prov__buffer_clear(&bytes);
    free(text);
    return rc;
}
