/* JSON values: for scripts, and as trees for people. */
#include "print.h"

#include <stdlib.h>
#include <string.h>

#define INLINE_WIDTH 60 /* a nested value this short stays on one line */
#define KEY_WIDTH    32 /* longer keys do not widen the column */

int cli_json_adopt(json_t **out, char *text)
{
    int rc = prov_json_parse(out, text, NULL);
    /* A report on a value at the limit of nesting or size is itself past that limit. */
    if (rc == PROV_ELIMIT && (*out = json_loads(text, JSON_DECODE_ANY, NULL)))
        rc = PROV_OK;
    prov_free(text);
    return rc;
}

const char *cli_json_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

char *cli_json_inline(const json_t *value)
{
    char *text;
    if (prov_json_format(&text, value, 0) < 0)
        return cli_format("(%s)", prov_error_message());
    char *copy = cli_format("%s", text);
    prov_free(text);
    return copy;
}

static int write_indented(const json_t *value, const char *indent)
{
    char *text;
    int rc = prov_json_format(&text, value, PROV_JSON_PRETTY);
    if (rc < 0)
        return rc;
    for (const char *line = text; *line;) {
        size_t size = strcspn(line, "\n");
        size += line[size] == '\n';
        fputs(indent, stdout);
        cli_write_json_text(line, size);
        line += size;
    }
    prov_free(text);
    return cli_output_status();
}

int cli_print_json(const json_t *value)
{
    int rc = write_indented(value, "");
    if (rc == PROV_OK)
        cli_end_line();
    return rc;
}

int cli_array_add(cli_array *array, const json_t *item)
{
    fputs(array->count++ ? ",\n" : "[\n", stdout);
    return write_indented(item, "  ");
}

void cli_array_finish(const cli_array *array)
{
    fputs(array->count ? "\n]\n" : "[]\n", stdout);
}

/* An array reads best on one line unless it holds containers. */
static bool has_branches(const json_t *value)
{
    const json_t *first = json_array_get(value, 0);
    return json_object_size(value) > 0 || json_is_object(first) || json_is_array(first);
}

static void print_member(const char *key, size_t key_width, const json_t *value, size_t indent)
{
    char *text = cli_json_inline(value);
    size_t width = cli_width(key);
    cli_put(CLI_NAME, "%*s%s", (int)indent, "", key);
    if (has_branches(value) && strlen(text) > INLINE_WIDTH) {
        free(text);
        cli_end_line();
        cli_print_tree(value, indent + 2);
        return;
    }
    cli_line("%*s  %s", (int)(width < key_width ? key_width - width : 0), "", text);
    free(text);
}

void cli_print_tree(const json_t *value, size_t indent)
{
    const char *key;
    json_t *member;
    size_t key_width = 0;
    json_object_foreach ((json_t *)value, key, member) {
        if (cli_width(key) > key_width && cli_width(key) <= KEY_WIDTH)
            key_width = cli_width(key);
    }
    json_object_foreach ((json_t *)value, key, member) {
        print_member(key, key_width, member, indent);
    }

    key_width = strlen(cli_phrase_of("%zu", json_array_size(value) - 1).text);
    for (size_t i = 0; i < json_array_size(value); i++)
        print_member(cli_phrase_of("%zu", i).text, key_width, json_array_get(value, i), indent);
}

int cli_print_records(const cli_call *call, const json_t *records, const char *const *keys)
{
    if (call->json)
        return cli_print_json(records);
    cli_table table = {0};
    for (size_t i = 0; i < json_array_size(records); i++) {
        for (const char *const *key = keys; *key; key++) {
            const json_t *record = json_array_get(records, i),
                         *value = json_object_get(record, *key);

            cli_table_cell(
                &table, CLI_PLAIN, "%s",
                json_is_integer(value)
                    ? cli_phrase_of("%" JSON_INTEGER_FORMAT, json_integer_value(value)).text
                    : cli_json_text(record, *key));
        }
        cli_table_end_row(&table);
    }
    cli_table_finish(&table);
    return cli_output_status();
}

int cli_print_listed(const cli_call *call, char *text, const char *const *keys)
{
    json_t *records;
    int rc = cli_json_adopt(&records, text);

    rc = rc < 0 ? rc : cli_print_records(call, records, keys);
    json_decref(records);
    return rc;
}

int64_t cli_json_integer(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}
