#include "print/json.h"

#include <stdio.h>
#include <string.h>

#include "json_read.h"
#include "node_json.h"
#include "print/escape.h"
#include "print/text.h"

/* Print a value with `indent` before each line, and no newline after the last. */
static int write_indented(const json_t *value, const char *indent)
{
    char *text;
    int rc;

    if ((rc = prov_json_format(&text, value, PROV_JSON_PRETTY)) < 0)
        return rc;

    const char *line = text;
    while (*line) {
        size_t size = strcspn(line, "\n");
        if (line[size] == '\n')
            size++;

        fputs(indent, stdout);
        cli_write_json_text(line, size);
        line += size;
    }
    prov_free(text);
    return cli_output_status();
}

int cli_print_json(const json_t *value)
{
    int rc;

    if ((rc = write_indented(value, "")) < 0)
        return rc;
    cli_end_line();
    return PROV_OK;
}

int cli_print_report(char *text)
{
    json_t *value;
    int rc;

    if ((rc = cli_json_adopt(&value, text)) < 0)
        return rc;
    rc = cli_print_json(value);
    json_decref(value);
    return rc;
}

int cli_print_node_json(prov_node *node)
{
    json_t *described;
    int rc;

    if ((rc = cli_node_json(&described, node)) < 0)
        return rc;
    rc = cli_print_json(described);
    json_decref(described);
    return rc;
}

int cli_array_add(cli_array *array, const json_t *item)
{
    fputs(array->count == 0 ? "[\n" : ",\n", stdout);
    array->count++;
    return write_indented(item, "  ");
}

void cli_array_finish(const cli_array *array)
{
    fputs(array->count == 0 ? "[]\n" : "\n]\n", stdout);
}
