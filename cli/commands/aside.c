/* prov aside: listing the files that made way for outputs, and putting them back. */
#include <inttypes.h>
#include <string.h>

#include <prov/json.h>

#include "command.h"
#include "json_read.h"
#include "options.h"
#include "print/columns.h"
#include "print/json.h"
#include "print/messages.h"
#include "print/phrases.h"
#include "print/text.h"
#include "require.h"

typedef int aside_fn(char **json, prov_store *store, const prov_node *node, const char *path,
                     unsigned flags);

static bool is_node_id(const char *word)
{
    return *word && strspn(word, "0123456789") == strlen(word);
}

/* `word` is a node's id, a path, or NULL for everything. */
static int add_files(json_t *files, const cli_call *call, const char *word)
{
    aside_fn *action = cli_flag(call, "restore") ? prov_aside_put_back : prov_aside_list;
    unsigned flags = 0;
    prov_node *node = NULL;
    json_t *found = NULL;
    char *text;
    int rc = PROV_OK;

    if (cli_flag(call, "all"))
        flags |= PROV_ASIDE_ALL;
    if (cli_flag(call, "replace"))
        flags |= PROV_ASIDE_REPLACE;
    if (word && is_node_id(word))
        rc = prov_node_load(&node, call->store, word);
    if (rc == PROV_OK)
        rc = action(&text, call->store, node, node ? NULL : word, flags);
    if (rc == PROV_OK)
        rc = cli_json_adopt(&found, text);
    if (rc == PROV_OK && word && json_array_size(found) == 0 && cli_flag(call, "restore"))
        rc = prov_error_set(PROV_ENOTFOUND,
                            "nothing of '%s' is set aside; 'prov aside --all' also lists what has "
                            "been put back",
                            word);
    json_array_extend(files, found);
    json_decref(found);
    prov_node_free(node);
    return rc;
}

static int print_table(const json_t *files)
{
    cli_table table = {
        .headings = (const char *[]){"node", "set aside", "size", "file", "made way for", NULL}};
    const json_t *file;
    size_t i;
    int rc = PROV_OK;

    json_array_foreach (files, i, file) {
        bool is_back = cli_json_flag(file, "put_back");

        cli_table_cell(&table, CLI_NAME, "%" PRId64, cli_json_integer(file, "node"));
        cli_table_cell(&table, CLI_PLAIN, "%s", cli_json_time(json_object_get(file, "time")).text);
        cli_table_cell(&table, CLI_PLAIN, "%s", cli_size(cli_json_integer(file, "size")).text);
        cli_table_cell(&table, CLI_PLAIN, "%s", cli_json_text(file, "name"));
        cli_table_cell(&table, CLI_DIM, "%s%s", cli_json_text(file, "cause"),
                       is_back ? " (put back)" : "");
        if ((rc = cli_table_end_row(&table)) < 0)
            break;
    }
    cli_table_finish(&table);
    return rc;
}

static int report(const cli_call *call, const json_t *files)
{
    if (call->json)
        return cli_print_json(files);
    if (json_array_size(files) == 0) {
        cli_tell("nothing is set aside");
        return PROV_OK;
    }
    if (!cli_flag(call, "restore"))
        return print_table(files);
    for (size_t i = 0; i < json_array_size(files); i++)
        cli_tell("put back '%s'", cli_json_text(json_array_get(files, i), "name"));
    return PROV_OK;
}

static int run_aside(cli_call *call)
{
    if (cli_flag(call, "replace") && !cli_flag(call, "restore"))
        return cli_usage_error("--replace is for --restore");

    json_t *files = cli_require(json_array());
    int rc = PROV_OK;
    if (call->argument_count == 0)
        rc = add_files(files, call, NULL);
    for (size_t i = 0; i < call->argument_count && rc == PROV_OK; i++)
        rc = add_files(files, call, call->arguments[i]);
    if (rc == PROV_OK)
        rc = report(call, files);
    json_decref(files);
    return rc;
}

static const cli_option options[] = {
    {.name = "restore", .letter = 'r', .help = "Put the files back under their own names"},
    {.name = "replace", .help = "If another file of yours is in the way, set that aside in turn"},
    {.name = "all", .letter = 'a', .help = "Include files that have been put back before"},
    {0},
};

const cli_command command_aside = {
    .name = "aside",
    .purpose = CLI_KEEP,
    .summary = "List the files that made way for outputs, or put them back",
    .description =
        "prov never removes a file that it did not itself leave at that path. It sets the file "
        "aside in the store, where gc spares it, and reports and archives leave it out.\n"
        "--restore replaces an output that prov left in the file's place. Of several versions of "
        "one file, it puts back the newest.",
    .arguments = {{.name = "WHAT",
                   .help = "A node's id from the list, or a file or folder; all by default",
                   .optional = true,
                   .repeats = true}},
    .options = options,
    .json = "Print an array of files, each with node, name, path, size, time, cause and put_back",
    .examples = {{.line = "prov aside", .help = "See what is set aside"},
                 {.line = "prov aside --restore", .help = "Put it all back"}},
    .needs = CLI_STORE_UPDATE,
    .run = run_aside,
};
