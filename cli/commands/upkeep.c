/* delete, gc, cache clear, fsck and backup. */
#include "upkeep.h"
#include "select.h"
#include "store.h"
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>
#include <unistd.h>

static int confirm(const cli_call *call, int64_t count)
{
    char answer[16];

    if (cli_flag(call, "yes"))
        return PROV_OK;
    if (!isatty(STDIN_FILENO))
        return prov_error_set(PROV_ECANCELLED,
                              "nothing was deleted, as there is no terminal to ask on; add --yes");
    cli_flush();
    fprintf(stderr, "prov: delete %s for good? [y/N] ", cli_count(count, "node").text);
    fflush(stderr);
    return fgets(answer, sizeof answer, stdin) &&
                   (strcasecmp(answer, "y\n") == 0 || strcasecmp(answer, "yes\n") == 0)
               ? PROV_OK
               : prov_error_set(PROV_ECANCELLED, "nothing was deleted");
}

/* A dry run only reads, and so works on a store that cannot be written. */
static int open_store(cli_call *call)
{
    return cli_open_store(call,
                          cli_flag(call, "dry-run") ? PROV_STORE_READ_ONLY : PROV_STORE_EXISTING);
}

static int select_doomed(prov_selection **out, const cli_call *call)
{
    const unsigned optional = PROV_LINK_CREATE | PROV_LINKS_CALL;
    unsigned forward = PROV_DELETE_FORWARD;
    unsigned backward = PROV_DELETE_BACKWARD;
    int rc;

    if ((rc = cli_apply_rules(&forward, &backward, call, ~optional, ~0U)) < 0)
        return rc;
    if ((rc = cli_select(out, call, 0)) < 0)
        return rc;
    if (!*out)
        return cli_usage_error("name a NODE, or select some");
    return prov_selection_grow(*out, forward, backward, 0);
}

static int list_doomed(const cli_call *call, prov_selection *nodes)
{
    cli_listing listing = {.json = call->json};
    int rc = PROV_OK;

    if (!cli_flag(call, "quiet"))
        rc = prov_selection_each_node(nodes, cli_listing_add, &listing);
    return cli_listing_finish(&listing, rc);
}

static int preview_deletion(prov_selection *nodes)
{
    cli_phrase count = cli_count(prov_selection_count(nodes), "node");
    int rc = prov_selection_check_delete(nodes);

    if (rc == PROV_OK)
        cli_tell("would delete %s", count.text);
    else if (rc == PROV_ESTATE || rc == PROV_EBUSY)
        cli_tell("would delete %s, but %s", count.text, prov_error_message());
    else
        return rc;
    return PROV_OK;
}

static int confirm_and_delete(const cli_call *call, prov_selection *nodes)
{
    int64_t count = prov_selection_count(nodes);
    int rc;

    if (count == 0)
        return PROV_OK;
    /* Nobody is to be asked about what would then be refused. */
    if (!cli_flag(call, "yes") && (rc = prov_selection_check_delete(nodes)) < 0)
        return rc;
    if ((rc = confirm(call, count)) < 0)
        return rc;
    if ((rc = prov_selection_delete(nodes)) < 0)
        return rc;
    cli_tell("deleted %s; 'prov gc' frees their files", cli_count(count, "node").text);
    return PROV_OK;
}

static int delete_nodes(cli_call *call)
{
    prov_selection *nodes = NULL;
    int rc;

    if ((rc = open_store(call)) < 0)
        goto done;
    if ((rc = select_doomed(&nodes, call)) < 0)
        goto done;
    if ((rc = list_doomed(call, nodes)) < 0)
        goto done;

    if (cli_flag(call, "dry-run"))
        rc = preview_deletion(nodes);
    else
        rc = confirm_and_delete(call, nodes);
done:
    prov_selection_free(nodes);
    return rc;
}

static const cli_option delete_options[] = {
    {.name = "dry-run", .letter = 'n', .help = "Only list what would go"},
    {.name = "yes", .letter = 'y', .help = "Do not ask"},
    {.name = "quiet", .letter = 'q', .help = "Do not list the nodes"},
    CLI_RULE_OPTIONS,
    {0},
};

const cli_command command_delete = {
    .name = "delete",
    .purpose = CLI_KEEP,
    .summary = "Delete nodes, with all that would be left incomplete",
    .description =
        "As in AiiDA, a node takes with it the processes that used, made, returned or called it, "
        "and a process what it made and called. "
        "So one output can take a whole workflow along: read the list. create_forward, "
        "call_calc_forward and call_work_forward can be turned off.\n"
        "A deleted result is not served by its clones, and is not fetched again. A pinned node is "
        "not deleted.\n"
        "To stop a result from being served, use 'prov invalidate'; to free space, 'prov gc'.",
    .arguments = {CLI_NODES_ARGUMENT},
    .options = delete_options,
    .groups = {&cli_select_group},
    .json = "Print an array of the nodes, as 'show' describes them",
    .examples = {{"prov delete last --dry-run", "See what would go"}},
    .run = delete_nodes,
};

static int read_gc_options(prov_gc_options *options, const cli_call *call)
{
    int rc;

    if ((rc = cli_read_limits(options, call)) < 0)
        return rc;

    if (!cli_flag(call, "max-size") && !cli_flag(call, "older-than")) {
        char *limit;

        if ((rc = prov_config_get(&limit, call->store, "gc.max_size")) < 0)
            return rc;
        options->max_size = strtoll(limit, NULL, 10);
        prov_free(limit);
    }
    if (options->max_size)
        options->flags |= PROV_GC_LIMIT_SIZE;
    if (cli_flag(call, "irreplaceable"))
        options->flags |= PROV_GC_IRREPLACEABLE;
    return PROV_OK;
}

static int gc(cli_call *call)
{
    bool dry = cli_flag(call, "dry-run");
    prov_gc_options options;
    json_t *result;
    char *text;
    int rc;

    if ((rc = open_store(call)) < 0)
        return rc;
    if ((rc = read_gc_options(&options, call)) < 0)
        return rc;
    if ((rc = prov_store_gc(&text, call->store, &options)) < 0)
        return rc;
    if ((rc = cli_json_adopt(&result, text)) < 0)
        return rc;

    if (call->json)
        rc = cli_print_json(result);
    else
        cli_tell("%s %s in %s; %s stay, of which %s are pinned and %s cannot be made again",
                 dry ? "would free" : "freed",
                 cli_size(cli_json_integer(result, "freed_bytes")).text,
                 cli_count(cli_json_integer(result, "freed"), "file").text,
                 cli_size(cli_json_integer(result, "bytes")).text,
                 cli_size(cli_json_integer(result, "pinned_bytes")).text,
                 cli_size(cli_json_integer(result, "irreplaceable_bytes")).text);
    json_decref(result);
    return rc;
}

static const cli_option gc_options[] = {
    {.name = "older-than",
     .value = "TIME",
     .help = "Free what has not been used since then, such as 30d"},
    {.name = "max-size",
     .value = "SIZE",
     .help = "Free the least recently used, down to this size; gc.max_size by default"},
    {.name = "irreplaceable",
     .help = "Also free first inputs, what was set aside, and all else that no calculation can "
             "make again"},
    {.name = "dry-run", .letter = 'n', .help = "Only say how much would go"},
    {0},
};

const cli_command command_gc = {
    .name = "gc",
    .purpose = CLI_KEEP,
    .summary = "Free the space of stored files",
    .description = "Frees the contents that no node holds, and results by age or size. History "
                   "stays, and a result that was freed simply runs again. "
                   "'prov annotate --pin' spares one. It is safe while others use the store.",
    .options = gc_options,
    .json = "Print {freed, freed_bytes, bytes, pinned_bytes, irreplaceable_bytes}",
    .examples = {{"prov gc --max-size 20G", "Keep the 20 GiB that were used last"}},
    .run = gc,
};

static int clear(cli_call *call)
{
    prov_filter filter = PROV_FILTER_INIT;
    int64_t count;
    int rc;

    filter.kinds = PROV_CALCULATION;
    if ((rc = cli_apply_groups(call, &filter)) == PROV_OK &&
        (rc = prov_store_clear_cache(&count, call->store, &filter)) == PROV_OK)
        cli_tell("cleared %s from the cache; the history stays",
                 cli_count(count, "calculation").text);
    return rc;
}

const cli_command command_cache_clear = {
    .name = "cache clear",
    .purpose = CLI_CACHE,
    .summary = "Stop serving results, and keep their history",
    .description = "Each calculation then runs again once. Unlike 'prov invalidate', this does not "
                   "say that they were wrong.",
    .groups = {&cli_filter_group},
    .examples = {{"prov cache clear -p 'command:*'", "Have every command run afresh"}},
    .needs = CLI_STORE_UPDATE,
    .run = clear,
};

static int fsck(cli_call *call)
{
    bool repair = cli_flag(call, "repair");
    json_t *result = NULL;
    char *text;
    int rc;

    if ((rc = cli_open_store(call, repair ? PROV_STORE_EXISTING : PROV_STORE_READ_ONLY)) < 0 ||
        (rc = prov_store_check(&text, call->store, repair ? PROV_CHECK_REPAIR : 0)) < 0 ||
        (rc = cli_json_adopt(&result, text)) < 0)
        return rc;
    return cli_report_problems(call, result,
                               cli_count(cli_json_integer(result, "nodes"), "node").text,
                               "restore a backup");
}

static const cli_option fsck_options[] = {
    {.name = "repair",
     .help = "Rebuild indexes, drop damaged contents, and invalidate nodes that no longer fit "
             "their hashes"},
    {0},
};

const cli_command command_fsck = {
    .name = "fsck",
    .purpose = CLI_KEEP,
    .summary = "Check the database, links, hashes and contents",
    .description = "The status is 1 if a problem is left.",
    .options = fsck_options,
    .json = "Print {nodes, contents,  unrepaired, problems}",
    .examples = {{"prov fsck --repair", "Check, and mend what can be"}},
    .run = fsck,
};

static int backup(cli_call *call)
{
    json_t *result = NULL;
    char *text;
    int rc;

    if ((rc = prov_store_backup(&text, call->store, call->arguments[0])) < 0 ||
        (rc = cli_json_adopt(&result, text)) < 0)
        return rc;
    if (call->json)
        rc = cli_print_json(result);
    else
        cli_tell("copied the database and %s (%s) to %s",
                 cli_count(cli_json_integer(result, "copied"), "new large file").text,
                 cli_size(cli_json_integer(result, "copied_bytes")).text,
                 cli_json_text(result, "path"));
    json_decref(result);
    return rc;
}

const cli_command command_backup = {
    .name = "backup",
    .purpose = CLI_KEEP,
    .summary = "Copy the store, even while it is in use",
    .description =
        "The copy is a store as of one moment: open it with --store, or copy it back as "
        ".prov. A later backup to the same folder copies the "
        "database again, and of the large files only those that are new. It is refused if "
        "that folder holds history which this store lacks.",
    .arguments = {{"DIR", "An empty folder, or an earlier backup"}},
    .json = "Print {path, copied, copied_bytes}",
    .examples = {{"prov backup /mnt/backup/study", "Make a backup, or bring it up to date"}},
    .needs = CLI_STORE_READ,
    .run = backup,
};
