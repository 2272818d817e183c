#include "print.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

static int read_value(prov_node **out, prov_store *store, const char *path)
{
    char *text;
    json_t *value = NULL;
    int rc = prov_text_read(&text, path);
    /* Parsed here first, so that a mistake is reported with the file's name. */
    if (rc == PROV_OK)
        rc = prov_json_parse(&value, text, strcmp(path, "-") == 0 ? "standard input" : path);
    json_decref(value);
    if (rc == PROV_OK && (rc = prov_value_new(out, store, text)) < 0)
        prov_error_set(rc, "%s: %s", path, prov_error_message());
    prov_free(text);
    return rc;
}

/* The array takes its name from the file, as far as the rules for such names allow. */
static int read_array(prov_node **out, prov_store *store, const char *path)
{
    const char *slash = strrchr(path, '/');
    char *name = cli_format("%s", slash ? slash + 1 : path);
    char *extension = strrchr(name, '.');
    if (extension && extension != name)
        *extension = '\0';
    for (char *at = name; *at; at++)
        if (!isalnum((unsigned char)*at))
            *at = '_';
    int rc = prov_array_new(out, store);
    if (rc == PROV_OK)
        rc = prov_array_set_npy(*out, name, path);
    free(name);
    return rc;
}

static const char *usual_kind(const char *path)
{
    struct stat status;
    if (stat(path, &status) == 0 && S_ISDIR(status.st_mode))
        return "folder";
    const char *extension = strrchr(path, '.');
    return extension && strcasecmp(extension, ".npy") == 0 ? "array" : "file";
}

static int read_path(prov_node **out, const cli_call *call, const char *path)
{
    const char *kind = cli_flag(call, "as") ? cli_value(call, "as") : usual_kind(path);
    if (strcmp(kind, "value") == 0)
        return read_value(out, call->store, path);
    if (strcmp(kind, "folder") == 0)
        return prov_folder_new(out, call->store, path);
    if (strcmp(kind, "array") == 0)
        return read_array(out, call->store, path);
    return prov_file_new(out, call->store, path, NULL);
}

static int read_typed(prov_node **out, prov_store *store, const char *text)
{
    int rc = prov_value_new(out, store, text);
    if (rc == PROV_EINVAL && !strchr("{[\"-0123456789", text[strspn(text, " ")]))
        return prov_error_set(rc, "%s; a string needs its JSON quotes, as in --value '\"text\"'",
                              prov_error_message());
    return rc;
}

/* Fills `nodes`, which then ends with NULL. */
static int read_nodes(prov_node **nodes, const cli_call *call)
{
    int rc = PROV_OK;
    for (size_t i = 0; rc == PROV_OK && i < call->argument_count; i++)
        rc = read_path(nodes++, call, call->arguments[i]);
    for (const char *const *text = cli_values(call, "value"); rc == PROV_OK && *text; text++)
        rc = read_typed(nodes++, call->store, *text);
    return rc;
}

static int store_nodes(prov_node *const *nodes, const cli_call *call)
{
    const char *label = cli_value(call, "label");
    int rc = prov_store_begin(call->store);
    if (rc < 0)
        return rc;
    for (; rc == PROV_OK && *nodes; nodes++)
        if (!label || (rc = prov_node_set_label(*nodes, label)) == PROV_OK)
            rc = prov_node_store(*nodes);
    return cli_end_batch(call->store, rc);
}

static int print_nodes(prov_node *const *nodes, bool json)
{
    cli_listing listing = {.json = json};
    int rc = PROV_OK;
    for (; rc == PROV_OK && *nodes; nodes++) {
        if (json || cli_terminal_width(stdout))
            rc = cli_listing_add(*nodes, &listing);
        else
            cli_line("%" PRId64, prov_node_id(*nodes));
    }
    return cli_listing_finish(&listing, rc);
}

static int add(cli_call *call)
{
    if (!call->argument_count && !cli_flag(call, "value"))
        return cli_usage_error("nothing to add: name a file or folder, or give --value");
    int rc = cli_open_store(call, 0);
    if (rc < 0)
        return rc;

    prov_node **nodes = cli_require(calloc(call->word_count + 1, sizeof(prov_node *)));
    if ((rc = read_nodes(nodes, call)) == PROV_OK && (rc = store_nodes(nodes, call)) == PROV_OK)
        rc = print_nodes(nodes, call->json);
    for (prov_node **each = nodes; *each; each++)
        prov_node_free(*each);
    free(nodes);
    return rc;
}

static const cli_option options[] = {
    {.name = "value", .value = "JSON", .repeats = true, .help = "Add this JSON value"},
    {.name = "as",
     .value = "KIND",
     .choices = "file|folder|array|value",
     .help = "What to make of each PATH"},
    {.name = "label", .letter = 'l', .value = "TEXT", .help = "Give the new nodes a label"},
    {0},
};

const cli_command command_add = {
    .name = "add",
    .purpose = CLI_KEEP,
    .summary = "Store files, folders, arrays or JSON values as data",
    .description = "A file is stored byte for byte, a folder as its whole tree, and a .npy file as "
                   "an array. A JSON value becomes an int, float, str, bool, dict or list node, "
                   "whose hash does not depend on spacing or the order of keys.\n"
                   "All are stored, or none. The new ids are printed one a line, those of paths "
                   "first; a terminal gets a table.",
    .arguments = {{"PATH",
                   "A file or folder; with --as value, a JSON file, or - for standard input",
                   .optional = true, .repeats = true}},
    .options = options,
    .json = "Print an array of the new nodes, as 'show' describes them",
    .examples = {{"prov add in.cu --label 'copper deck'", "Store a file"},
                 {"prov add --value '{\"cutoff\": 2.5}'", "Store a dict"},
                 {"prov add --as value params.json", "Store the value that a JSON file holds"}},
    .run = add,
};
