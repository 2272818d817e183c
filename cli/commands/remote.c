/* Remote caches: setting them up, and keeping them. */
#include "upkeep.h"
#include <errno.h>
#include <stdlib.h>

/* A file is named by its absolute path, as the store is used from many folders. */
static int set_path(json_t *settings, const cli_call *call, const char *name, const char *key)
{
    const char *given = cli_value(call, name);
    char *path = given ? realpath(given, NULL) : NULL;
    int rc = !given  ? PROV_OK
             : !path ? prov_error_from_errno(errno, "cannot read '%s'", given)
             : json_object_set_new(settings, key, json_string(path)) < 0
                 ? cli_usage_error("--%s must be UTF-8 text", name)
                 : PROV_OK;

    free(path);
    return rc;
}

static int add(cli_call *call)
{
    const char *variable = cli_value(call, "token-env"),
               *token = variable ? getenv(variable) : NULL;
    if (variable && (!token || !*token))
        return cli_usage_error(
            "--token-env takes the name of a variable that is set, and never the token itself");

    json_t *settings = cli_require(
        json_pack("{so*}", "token_env", variable ? prov_json_from_bytes(variable) : NULL));
    int64_t timeout = 0;
    int rc;
    if ((rc = set_path(settings, call, "token-file", "token_file")) == PROV_OK &&
        (rc = set_path(settings, call, "ca-file", "ca_file")) == PROV_OK &&
        (rc = cli_integer_value(&timeout, call, "timeout", 1)) == PROV_OK && timeout)
        json_object_set_new(settings, "timeout", json_integer(timeout));

    char *text = cli_json_inline(settings);
    if (rc == PROV_OK)
        rc = prov_remote_add(
            call->store, call->arguments[0], call->arguments[1],
            &(prov_remote_options){sizeof(prov_remote_options),
                                   cli_flag(call, "upload") ? PROV_REMOTE_UPLOAD : 0, text});
    json_decref(settings);
    free(text);
    return rc;
}

static const cli_option add_options[] = {
    {.name = "upload", .help = "Also send it the results that are made here, in the background"},
    {.name = "token-env",
     .value = "NAME",
     .help = "Send the bearer token that is in this variable"},
    {.name = "token-file",
     .value = "FILE",
     .help = "Or the one in this file; ~/.netrc needs no option"},
    {.name = "ca-file", .value = "FILE", .help = "Trust this certificate authority"},
    {.name = "timeout",
     .value = "SECONDS",
     .help = "How long to wait for a server or mount that is silent; 5 by default"},
    {0},
};

const cli_command command_remote_add = {
    .name = "remote add",
    .purpose = CLI_CONNECT,
    .summary = "Use a cache that others share",
    .description = "A calculation that misses then looks there before it runs. Only results that "
                   "you or a key that you trust signed are served. "
                   "Adding a name again replaces its settings.",
    .arguments = {{"NAME", "What to call it"}, {"URL", "A folder, or an http or https URL"}},
    .options = add_options,
    .examples = {{"prov remote add lab /shared/prov-cache --upload",
                  "Share results through a folder"}},
    .needs = CLI_STORE_CREATE,
    .run = add,
};

static int forget(cli_call *call)
{
    return prov_remote_remove(call->store, call->arguments[0]);
}

const cli_command command_remote_remove = {
    .name = "remote remove",
    .purpose = CLI_CONNECT,
    .summary = "Stop using a remote cache",
    .description = "What was fetched stays here, and what was sent stays there.",
    .arguments = {{"NAME", "The remote"}},
    .examples = {{"prov remote remove lab", "Work alone again"}},
    .needs = CLI_STORE_UPDATE,
    .run = forget,
};

static int list(cli_call *call)
{
    json_t *remotes = NULL, *remote;
    char *text;
    size_t i;
    int rc;

    if ((rc = prov_remote_list(&text, call->store)) < 0 ||
        (rc = cli_json_adopt(&remotes, text)) < 0)
        return rc;
    json_array_foreach (call->json ? NULL : remotes, i, remote) {
        const json_t *unsent = json_object_get(remote, "unsent");
        const char *error = cli_json_text(json_array_get(unsent, 0), "error");

        text = !json_is_true(json_object_get(remote, "upload"))
                   ? cli_format("read only")
                   : cli_format("uploads, %zu unsent%s%s", json_array_size(unsent),
                                *error ? ": " : "", error);
        json_object_set_new(remote, "state", json_string(text));
        free(text);
    }
    rc = cli_print_records(call, remotes, (const char *[]){"name", "url", "state", NULL});
    json_decref(remotes);
    return rc;
}

const cli_command command_remote_list = {
    .name = "remote list",
    .purpose = CLI_CONNECT,
    .summary = "List the remote caches, and what waits to be sent",
    .json = "Print an array of {name, url, upload, settings, unsent}",
    .examples = {{"prov remote list", "See whether the uploads got through"}},
    .needs = CLI_STORE_READ,
    .run = list,
};

static int verify(cli_call *call)
{
    json_t *result;
    char *text;
    int rc;

    if ((rc = prov_remote_verify(&text, call->store, call->arguments[0],
                                 cli_flag(call, "repair") ? PROV_VERIFY_REPAIR : 0)) < 0 ||
        (rc = cli_json_adopt(&result, text)) < 0)
        return rc;
    return cli_report_problems(call, result,
                               cli_count(cli_json_integer(result, "entries"), "result").text,
                               "repair it from the store that made it");
}

static const cli_option verify_options[] = {
    {.name = "repair", .help = "Upload again what is wrong there and right here"}, {0}};

const cli_command command_remote_verify = {
    .name = "remote verify",
    .purpose = CLI_CONNECT,
    .summary = "Check the signatures and contents on a remote",
    .description = "Reads all of a folder, and of a server what this store has sent or fetched. "
                   "The status is 1 if a problem is left.",
    .arguments = {{"NAME", "The remote"}},
    .options = verify_options,
    .json = "Print {entries, contents, unrepaired, problems}",
    .examples = {{"prov remote verify lab --repair", "Mend what has rotted"}},
    .needs = CLI_STORE_UPDATE,
    .run = verify,
};

static int prune(cli_call *call)
{
    prov_gc_options options;
    json_t *result;
    char *text;
    int rc;

    if ((rc = cli_read_limits(&options, call)) < 0 ||
        (rc = prov_remote_prune(&text, call->store, call->arguments[0], &options)) < 0 ||
        (rc = cli_json_adopt(&result, text)) < 0)
        return rc;
    if (call->json)
        rc = cli_print_json(result);
    else
        cli_tell("%s %s in %s; %s stay", cli_flag(call, "dry-run") ? "would free" : "freed",
                 cli_size(cli_json_integer(result, "freed_bytes")).text,
                 cli_count(cli_json_integer(result, "entries"), "result").text,
                 cli_size(cli_json_integer(result, "bytes")).text);
    json_decref(result);
    return rc;
}

static const cli_option prune_options[] = {
    {.name = "older-than",
     .value = "TIME",
     .help = "Remove what was uploaded before then, such as 90d"},
    {.name = "max-size", .value = "SIZE", .help = "Remove the oldest, down to this size"},
    {.name = "dry-run", .letter = 'n', .help = "Only say how much would go"},
    {0},
};

const cli_command command_remote_prune = {
    .name = "remote prune",
    .purpose = CLI_CONNECT,
    .summary = "Remove old results from a folder that is a remote",
    .description = "They are removed for all who use it. To prune a server's cache, add its folder "
                   "as a remote there.",
    .arguments = {{"NAME", "The remote"}},
    .options = prune_options,
    .json = "Print {entries, freed_bytes, bytes}",
    .examples = {{"prov remote prune lab --max-size 500G", "Keep the newest 500 GiB"}},
    .needs = CLI_STORE_UPDATE,
    .run = prune,
};
