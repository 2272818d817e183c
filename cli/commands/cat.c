#include "print.h"

#include <inttypes.h>
#include <string.h>

static int print_file(prov_node *node, const char *name, bool json)
{
    if (!json)
        return prov_node_stream(node, name, cli_write_contents, NULL);
    char *bytes;
    size_t size;
    int rc = prov_node_read(&bytes, &size, node, name);
    if (rc == PROV_OK && strlen(bytes) != size)
        rc = prov_error_set(PROV_ETYPE, "the file is binary, so it has no JSON form; drop --json");
    if (rc == PROV_OK) {
        json_t *text = cli_require(prov_json_from_bytes(bytes));
        rc = cli_print_json(text);
        json_decref(text);
    }
    prov_free(bytes);
    return rc;
}

static int print_value(prov_node *node, const char *path, bool json)
{
    const char *string;
    double real;
    if (!json && prov_node_get_str(&string, node, path) == PROV_OK) {
        int rc = cli_write_contents(string, strlen(string), NULL);
        cli_end_line();
        return rc;
    }
    if (!json && !path && strcmp(prov_node_type(node), "data.float") == 0 &&
        prov_node_get_float(&real, node, NULL) == PROV_OK) {
        cli_line("%s", prov_double_format((char[PROV_DOUBLE_SIZE]){0}, real));
        return PROV_OK;
    }
    char *text;
    json_t *value;
    int rc;
    if ((rc = prov_node_get_json(&text, node, path)) < 0 || (rc = cli_json_adopt(&value, text)) < 0)
        return rc;
    rc = cli_print_json(value);
    json_decref(value);
    return rc;
}

static int stop_at_entry(const prov_entry *entry, void *name)
{
    return !name || strcmp(entry->name, name) == 0;
}

/* 1 if the node holds the file `name`, or any file if that is NULL; else 0, or an error. */
static int holds_file(prov_node *node, const char *name)
{
    return prov_node_each_entry(node, stop_at_entry, (void *)name);
}

static int print_data(prov_node *node, const char *name, bool json)
{
    int rc = holds_file(node, NULL);
    if (rc < 0)
        return rc;
    return rc ? print_file(node, name, json) : print_value(node, name, json);
}

typedef struct search {
    const char *name;
    prov_node *found;
} search;

static int stop_at_holder(prov_link_type type, const char *label, prov_node *output, void *context)
{
    (void)type;
    (void)label;
    search *wanted = context;
    int rc = holds_file(output, wanted->name);
    if (rc > 0)
        wanted->found = prov_node_retain(output);
    return rc;
}

static int print_of_process(prov_node *process, const char *name, bool json)
{
    search wanted = {name, NULL};
    int rc = cli_load_output(&wanted.found, process, name);
    if (rc == PROV_OK) {
        rc = print_data(wanted.found, NULL, json);
    } else if ((rc = prov_node_each_link(process, PROV_OUTGOING, PROV_LINKS_OUTPUT, stop_at_holder,
                                         &wanted)) > 0) {
        rc = print_file(wanted.found, name, json);
    } else if (rc == 0 && (rc = holds_file(process, name)) > 0) {
        rc = print_file(process, name, json);
    } else if (rc == 0) {
        rc = prov_error_set(PROV_ENOTFOUND,
                            "node %" PRId64
                            " has no output or file '%s'; name one that 'prov show' lists",
                            prov_node_id(process), name);
    }
    prov_node_free(wanted.found);
    return rc;
}

static int cat_node(cli_call *call, prov_node *node)
{
    const char *name = call->arguments[1];
    if (prov_node_kind(node) == PROV_DATA)
        return print_data(node, name, call->json);
    return print_of_process(node, name ? name : "stdout", call->json);
}

static int cat(cli_call *call)
{
    return cli_with_node(call, cat_node);
}

const cli_command command_cat = {
    .name = "cat",
    .purpose = CLI_LOOK,
    .summary = "Print a node's value or one of its files",
    .description =
        "Of data that holds files, NAME is a file, and can be left out if there is only "
        "one. Of other data it is a path into the value, such as cell.0.2. Of a process "
        "it is an output's label or path, or one of its own files, and by default stdout.\n"
        "A file comes out byte for byte, except on a terminal, where control characters "
        "are escaped.",
    .arguments = {{"NODE", CLI_NODE_HELP}, {"NAME", "What to print of it", .optional = true}},
    .json = "Print the value as JSON, or a text file as a JSON string",
    .examples = {{"prov cat last", "What the newest command printed"},
                 {"prov cat 1 > copy", "Save a stored file"}},
    .needs = CLI_STORE_READ,
    .run = cat,
};
