/* prov cat: printing a node's value or one of its files. */
#include <inttypes.h>
#include <string.h>

#include "command.h"
#include "nodes.h"
#include "print/json.h"
#include "print/text.h"
#include "require.h"

/* A callback ends a walk early by returning this, and the walk then returns it too. */
#define STOP_WALK 1

static int print_file_as_json(prov_node *node, const char *name)
{
    char *bytes;
    size_t size;
    int rc;

    if ((rc = prov_node_read(&bytes, &size, node, name)) < 0)
        return rc;

    if (strlen(bytes) == size) {
        json_t *text = cli_require(prov_json_from_bytes(bytes));
        rc = cli_print_json(text);
        json_decref(text);
    } else {
        rc = prov_error_set(PROV_ETYPE, "the file is binary, so it has no JSON form; drop --json");
    }
    prov_free(bytes);
    return rc;
}

static int print_file(prov_node *node, const char *name, bool json)
{
    if (json)
        return print_file_as_json(node, name);
    return prov_node_stream(node, name, cli_write_contents, NULL);
}

/* Print the part of a node's value that is at `path`, or all of it if that is NULL. */
static int print_value(prov_node *node, const char *path, bool json)
{
    int rc;

    const char *string;
    if (!json && prov_node_get_str(&string, node, path) == PROV_OK) {
        rc = cli_write_contents(string, strlen(string), NULL);
        cli_end_line();
        return rc;
    }

    bool whole_float = !path && strcmp(prov_node_type(node), "data.float") == 0;
    double real;
    if (!json && whole_float && prov_node_get_float(&real, node, NULL) == PROV_OK) {
        char digits[PROV_DOUBLE_SIZE];
        cli_line("%s", prov_double_format(digits, real));
        return PROV_OK;
    }

    char *text;
    if ((rc = prov_node_get_json(&text, node, path)) < 0)
        return rc;
    return cli_print_report(text);
}

static int stop_at_entry(const prov_entry *entry, void *name)
{
    return !name || strcmp(entry->name, name) == 0 ? STOP_WALK : PROV_OK;
}

/* Whether the node holds the file `name`, or any file if that is NULL. */
static int holds_file(bool *out, prov_node *node, const char *name)
{
    int walked = prov_node_each_entry(node, stop_at_entry, (void *)name);
    *out = walked == STOP_WALK;
    return walked < 0 ? walked : PROV_OK;
}

static int print_data(prov_node *node, const char *name, bool json)
{
    bool has_files;
    int rc;

    if ((rc = holds_file(&has_files, node, NULL)) < 0)
        return rc;
    if (has_files)
        return print_file(node, name, json);
    return print_value(node, name, json);
}

typedef struct holder_search {
    const char *name;
    prov_node *found;
} holder_search;

static int stop_at_holder(prov_link_type type, const char *label, prov_node *output, void *context)
{
    (void)type;
    (void)label;
    holder_search *search = context;
    bool holds;
    int rc;

    if ((rc = holds_file(&holds, output, search->name)) < 0)
        return rc;
    if (!holds)
        return PROV_OK;

    search->found = prov_node_retain(output);
    return STOP_WALK;
}

/* Find the node that holds the file `name`: an output of the process, or else the process itself.
 * The caller frees *out. */
static int find_holder(prov_node **out, prov_node *process, const char *name)
{
    holder_search search = {.name = name};
    int walked =
        prov_node_each_link(process, PROV_OUTGOING, PROV_LINKS_OUTPUT, stop_at_holder, &search);
    *out = search.found;
    if (walked < 0)
        return walked;
    if (search.found)
        return PROV_OK;

    bool holds;
    int rc;
    if ((rc = holds_file(&holds, process, name)) < 0)
        return rc;
    if (!holds)
        return prov_error_set(PROV_ENOTFOUND,
                              "node %" PRId64
                              " has no output or file '%s'; name one that 'prov show' lists",
                              prov_node_id(process), name);

    *out = prov_node_retain(process);
    return PROV_OK;
}

/* `name` is the label or path of an output, or else the name of a file. */
static int print_from_process(prov_node *process, const char *name, bool json)
{
    prov_node *node = NULL;
    int rc;

    if (cli_load_output(&node, process, name) == PROV_OK) {
        rc = print_data(node, NULL, json);
    } else {
        rc = find_holder(&node, process, name);
        if (rc == PROV_OK)
            rc = print_file(node, name, json);
    }
    prov_node_free(node);
    return rc;
}

static int cat_node(cli_call *call, prov_node *node)
{
    const char *name = call->arguments[1];

    if (prov_node_kind(node) == PROV_DATA)
        return print_data(node, name, call->json);
    return print_from_process(node, name ? name : "stdout", call->json);
}

static int run_cat(cli_call *call)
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
    .arguments = {{.name = "NODE", .help = CLI_NODE_HELP},
                  {.name = "NAME", .help = "What to print of it", .optional = true}},
    .json = "Print the value as JSON, or a text file as a JSON string",
    .examples = {{.line = "prov cat last", .help = "What the newest command printed"},
                 {.line = "prov cat 1 > copy", .help = "Save a stored file"}},
    .needs = CLI_STORE_READ,
    .run = run_cat,
};
