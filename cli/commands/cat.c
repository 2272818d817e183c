/* prov cat: printing a node's value or one of its files. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "command.h"
#include "format.h"
#include "json_read.h"
#include "nodes.h"
#include "print/json.h"
#include "print/numbers.h"
#include "print/terminal.h"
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

/* `text` is what prov_npy_format() gave, and is freed. */
static int print_numbers(char *text, bool json)
{
    json_t *numbers;
    int rc;

    if (json)
        return cli_print_report(text);
    if ((rc = cli_json_adopt(&numbers, text)) < 0)
        return rc;
    rc = cli_print_numbers(numbers);
    json_decref(numbers);
    return rc;
}

static int print_file(prov_node *node, const char *name, bool json)
{
    /* The bytes of a .npy file are of no use in JSON, or to a person. */
    if (json || cli_terminal_width(stdout) > 0) {
        char *text;
        int rc = prov_npy_format(&text, node, name, NULL);

        if (rc == PROV_OK)
            return print_numbers(text, json);
        if (rc != PROV_EINVAL && rc != PROV_ETYPE)
            return rc;
    }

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

/* A negative one counts too, so that it is refused as an index and not as a file. */
static bool starts_with_index(const char *path)
{
    if (*path == '-')
        path++;

    size_t digits = strspn(path, "0123456789");

    return digits > 0 && (path[digits] == '.' || path[digits] == '\0');
}

/* `path` is the name of an array, or indices, or both, as in "forces.0.2". */
static int print_array_part(prov_node *node, const char *path, bool json)
{
    int length = (int)strcspn(path, ".");
    char *file = cli_format("%.*s.npy", length, path);
    char *text = NULL;
    bool is_named;

    int rc = holds_file(&is_named, node, file);
    if (rc == PROV_OK && is_named)
        rc = prov_npy_format(&text, node, file, path[length] ? path + length + 1 : NULL);
    else if (rc == PROV_OK && starts_with_index(path))
        rc = prov_npy_format(&text, node, NULL, path);
    else if (rc == PROV_OK)
        rc = print_file(node, path, json); /* which says that there is no such file */
    free(file);

    return text ? print_numbers(text, json) : rc;
}

static int print_data(prov_node *node, const char *name, bool json)
{
    bool has_files;
    int rc;

    if ((rc = holds_file(&has_files, node, NULL)) < 0)
        return rc;
    if (!has_files)
        return print_value(node, name, json);

    bool names_file;
    if ((rc = holds_file(&names_file, node, name)) < 0)
        return rc;
    if (!name || names_file)
        return print_file(node, name, json);
    return print_array_part(node, name, json);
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
 * The caller frees *out. If neither does, the result is PROV_ENOTFOUND without a message. */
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
        return PROV_ENOTFOUND;

    *out = prov_node_retain(process);
    return PROV_OK;
}

/* Load the output whose label stands before the first dot of `name`. False if there is none. */
static bool load_output_before_dot(prov_node **out, prov_node *process, const char *name)
{
    if (!strchr(name, '.'))
        return false;

    char *label = cli_format("%.*s", (int)strcspn(name, "."), name);
    bool is_found = prov_node_output(out, process, label) == PROV_OK;
    free(label);
    return is_found;
}

/* `name` is the label or path of an output, the name of a file, or a label and a path into it. */
static int print_from_process(prov_node *process, const char *name, bool json)
{
    prov_node *node = NULL;
    int rc;

    if (cli_load_output(&node, process, name) == PROV_OK) {
        rc = print_data(node, NULL, json);
    } else if ((rc = find_holder(&node, process, name)) == PROV_OK) {
        rc = print_file(node, name, json);
    } else if (rc == PROV_ENOTFOUND && load_output_before_dot(&node, process, name)) {
        rc = print_data(node, strchr(name, '.') + 1, json);
    } else if (rc == PROV_ENOTFOUND) {
        rc = prov_error_set(
            rc, "node %" PRId64 " has no output or file '%s'; name one that 'prov show' lists",
            prov_node_id(process), name);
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
        "it is an output's label or path, or one of its own files, and by default stdout. "
        "A path into an output may follow its label, as in forces.0.2.\n"
        "A file comes out byte for byte, except on a terminal, where control characters "
        "are escaped and an array is shown as numbers. An array's name or indices as NAME always "
        "give numbers.",
    .arguments = {{.name = "NODE", .help = CLI_NODE_HELP},
                  {.name = "NAME", .help = "What to print of it", .optional = true}},
    .json = "Print a value or an array as JSON, or a text file as a JSON string",
    .examples = {{.line = "prov cat last", .help = "What the newest command printed"},
                 {.line = "prov cat 1 > copy", .help = "Save a stored file"}},
    .needs = CLI_STORE_READ,
    .run = run_cat,
};
