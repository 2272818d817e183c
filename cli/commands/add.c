/* prov add: storing files, folders, arrays and JSON values as data. */
#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

#include <prov/json.h>

#include "command.h"
#include "format.h"
#include "options.h"
#include "print/listing.h"
#include "print/terminal.h"
#include "print/text.h"
#include "require.h"
#include "store.h"

static int read_json_file(prov_node **out, prov_store *store, const char *path)
{
    char *text = NULL;
    json_t *value = NULL;
    int rc;

    if ((rc = prov_text_read(&text, path)) < 0)
        goto done;

    /* Parsed here first, so that a mistake is reported with the file's name. */
    if ((rc = prov_json_parse(&value, text, strcmp(path, "-") == 0 ? "standard input" : path)) < 0)
        goto done;
    json_decref(value);

    if ((rc = prov_value_new(out, store, text)) < 0)
        prov_error_set(rc, "%s: %s", path, prov_error_message());
done:
    prov_free(text);
    return rc;
}

/* An array takes its name from the file, as far as the rules for such names allow. */
static char *array_name_for(const char *path)
{
    const char *slash = strrchr(path, '/');
    char *name = cli_format("%s", slash ? slash + 1 : path);

    char *extension = strrchr(name, '.');
    if (extension && extension != name)
        *extension = '\0';

    for (char *at = name; *at; at++) {
        if (!isalnum((unsigned char)*at))
            *at = '_';
    }
    return name;
}

static int read_array(prov_node **out, prov_store *store, const char *path)
{
    int rc;

    if ((rc = prov_array_new(out, store)) < 0)
        return rc;

    char *name = array_name_for(path);
    rc = prov_array_set_npy(*out, name, path);
    free(name);
    return rc;
}

/* What to make of a path without --as. */
static const char *default_kind(const char *path)
{
    struct stat status;
    if (stat(path, &status) == 0 && S_ISDIR(status.st_mode))
        return "folder";

    const char *extension = strrchr(path, '.');
    if (extension && strcasecmp(extension, ".npy") == 0)
        return "array";
    return "file";
}

static int read_path(prov_node **out, const cli_call *call, const char *path)
{
    const char *kind = cli_value(call, "as");
    if (!kind)
        kind = default_kind(path);

    if (strcmp(kind, "value") == 0)
        return read_json_file(out, call->store, path);
    if (strcmp(kind, "folder") == 0)
        return prov_folder_new(out, call->store, path);
    if (strcmp(kind, "array") == 0)
        return read_array(out, call->store, path);
    return prov_file_new(out, call->store, path, NULL);
}

/* Whether text that is not JSON seems to be a string whose quotes the shell removed. */
static bool is_bare_word(const char *text)
{
    char first = text[strspn(text, " ")];
    return first != '\0' && !strchr("{[\"-0123456789", first);
}

static int read_value_option(prov_node **out, prov_store *store, const char *text)
{
    int rc = prov_value_new(out, store, text);
    if (rc == PROV_EINVAL && is_bare_word(text))
        return prov_error_set(rc, "%s; a string needs its JSON quotes, as in --value '\"text\"'",
                              prov_error_message());
    return rc;
}

/* Fill `nodes`, which is zeroed and has room for each word of the call and a NULL after them. */
static int read_nodes(prov_node **nodes, const cli_call *call)
{
    prov_node **next = nodes;
    int rc;

    for (size_t i = 0; i < call->argument_count; i++) {
        if ((rc = read_path(next, call, call->arguments[i])) < 0)
            return rc;
        next++;
    }
    for (const char *const *text = cli_values(call, "value"); *text; text++) {
        if ((rc = read_value_option(next, call->store, *text)) < 0)
            return rc;
        next++;
    }
    return PROV_OK;
}

static int store_node(prov_node *node, const char *label)
{
    int rc;

    if (label && (rc = prov_node_set_label(node, label)) < 0)
        return rc;
    return prov_node_store(node);
}

static int store_nodes(prov_node *const *nodes, const cli_call *call)
{
    const char *label = cli_value(call, "label");
    int rc;

    if ((rc = prov_store_begin(call->store)) < 0)
        return rc;
    for (size_t i = 0; rc == PROV_OK && nodes[i]; i++)
        rc = store_node(nodes[i], label);
    return cli_end_batch(call->store, rc);
}

static int print_nodes(prov_node *const *nodes, bool json)
{
    /* A script gets the bare ids. */
    if (!json && !cli_terminal_width(stdout)) {
        for (size_t i = 0; nodes[i]; i++)
            cli_line("%" PRId64, prov_node_id(nodes[i]));
        return PROV_OK;
    }

    cli_listing listing = {.json = json};
    int rc = PROV_OK;
    for (size_t i = 0; rc == PROV_OK && nodes[i]; i++)
        rc = cli_listing_add(nodes[i], &listing);
    return cli_listing_finish(&listing, rc);
}

static int run_add(cli_call *call)
{
    int rc;

    if (call->argument_count == 0 && !cli_flag(call, "value"))
        return cli_usage_error("nothing to add: name a file or folder, or give --value");
    if ((rc = cli_open_store(call, 0)) < 0)
        return rc;

    prov_node **nodes = cli_require(calloc(call->word_count + 1, sizeof(prov_node *)));
    if ((rc = read_nodes(nodes, call)) < 0)
        goto done;
    if ((rc = store_nodes(nodes, call)) < 0)
        goto done;
    rc = print_nodes(nodes, call->json);
done:
    for (size_t i = 0; nodes[i]; i++)
        prov_node_free(nodes[i]);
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
    .arguments = {{.name = "PATH",
                   .help =
                       "A file or folder; with --as value, a JSON file, or - for standard input",
                   .optional = true,
                   .repeats = true}},
    .options = options,
    .json = "Print an array of the new nodes, as 'show' describes them",
    .examples = {{.line = "prov add in.cu --label 'copper deck'", .help = "Store a file"},
                 {.line = "prov add --value '{\"cutoff\": 2.5}'", .help = "Store a dict"},
                 {.line = "prov add --as value params.json",
                  .help = "Store the value that a JSON file holds"}},
    .run = run_add,
};
