/* prov remote: setting up the caches that others share, and keeping them. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "command.h"
#include "format.h"
#include "json_read.h"
#include "options.h"
#include "print/json.h"
#include "print/messages.h"
#include "print/phrases.h"
#include "print/records.h"
#include "require.h"
#include "upkeep.h"

static int read_token_variable(json_t *settings, const cli_call *call)
{
    const char *variable = cli_value(call, "token-env");
    if (!variable)
        return PROV_OK;

    const char *token = getenv(variable);
    if (!token || *token == '\0')
        return cli_usage_error(
            "--token-env takes the name of a variable that is set, and never the token itself");

    json_object_set_new(settings, "token_env", prov_json_from_bytes(variable));
    return PROV_OK;
}

/* A file is named by its absolute path, as the store is used from many folders. */
static int read_path(json_t *settings, const cli_call *call, const char *option, const char *key)
{
    const char *given = cli_value(call, option);
    if (!given)
        return PROV_OK;

    char *absolute = realpath(given, NULL);
    if (!absolute)
        return prov_error_from_errno(errno, "cannot read '%s'", given);

    json_t *value = json_string(absolute);
    free(absolute);
    if (json_object_set_new(settings, key, value) < 0)
        return cli_usage_error("--%s must be UTF-8 text", option);
    return PROV_OK;
}

static int read_s3_settings(json_t *settings, const cli_call *call)
{
    static const char *const names[] = {"endpoint", "region", "profile"};
    bool is_bucket = strncmp(call->arguments[1], "s3://", strlen("s3://")) == 0;

    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        const char *given = cli_value(call, names[i]);

        if (given && !is_bucket)
            return cli_usage_error("--%s is only for a URL that starts with s3://", names[i]);
        if (given && json_object_set_new(settings, names[i], json_string(given)) < 0)
            return cli_usage_error("--%s must be UTF-8 text", names[i]);
    }
    return PROV_OK;
}

static int read_settings(json_t *settings, const cli_call *call)
{
    int rc;

    if ((rc = read_token_variable(settings, call)) < 0)
        return rc;
    if ((rc = read_path(settings, call, "token-file", "token_file")) < 0)
        return rc;
    if ((rc = read_path(settings, call, "ca-file", "ca_file")) < 0)
        return rc;
    if ((rc = read_s3_settings(settings, call)) < 0)
        return rc;

    int64_t timeout = 0;
    if ((rc = cli_integer_value(&timeout, call, "timeout", 1)) < 0)
        return rc;
    if (timeout > 0)
        json_object_set_new(settings, "timeout", json_integer(timeout));
    return PROV_OK;
}

static int add_remote(const cli_call *call, const json_t *settings)
{
    const char *name = call->arguments[0];
    const char *url = call->arguments[1];
    char *settings_text = cli_json_inline(settings);
    prov_remote_options options = {
        .size = sizeof options,
        .flags = cli_flag(call, "upload") ? PROV_REMOTE_UPLOAD : 0,
        .settings = settings_text,
    };

    int rc = prov_remote_add(call->store, name, url, &options);
    free(settings_text);
    return rc;
}

static int run_remote_add(cli_call *call)
{
    json_t *settings = cli_require(json_object());

    int rc = read_settings(settings, call);
    if (rc == PROV_OK)
        rc = add_remote(call, settings);
    json_decref(settings);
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
    {.name = "endpoint", .value = "URL", .help = "The server of an S3 bucket, if not Amazon's"},
    {.name = "region", .value = "NAME", .help = "The region of an S3 bucket"},
    {.name = "profile", .value = "NAME", .help = "Use these keys of ~/.aws/credentials for it"},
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
    .arguments = {{.name = "NAME", .help = "What to call it"},
                  {.name = "URL", .help = "A folder, an http or https URL, or s3://BUCKET/PREFIX"}},
    .options = add_options,
    .examples = {{.line = "prov remote add lab /shared/prov-cache --upload",
                  .help = "Share results through a folder"}},
    .needs = CLI_STORE_CREATE,
    .run = run_remote_add,
};

static int run_remote_remove(cli_call *call)
{
    return prov_remote_remove(call->store, call->arguments[0]);
}

const cli_command command_remote_remove = {
    .name = "remote remove",
    .purpose = CLI_CONNECT,
    .summary = "Stop using a remote cache",
    .description = "What was fetched stays here, and what was sent stays there.",
    .arguments = {{.name = "NAME", .help = "The remote"}},
    .examples = {{.line = "prov remote remove lab", .help = "Work alone again"}},
    .needs = CLI_STORE_UPDATE,
    .run = run_remote_remove,
};

/* Whether results are sent to a remote, and how that goes. The caller frees the text. */
static char *describe_state(const json_t *remote)
{
    if (!cli_json_flag(remote, "upload"))
        return cli_format("read only");

    const json_t *unsent = json_object_get(remote, "unsent");
    const char *error = cli_json_text(json_array_get(unsent, 0), "error");
    return cli_format("uploads, %zu unsent%s%s", json_array_size(unsent), *error ? ": " : "",
                      error);
}

static int run_remote_list(cli_call *call)
{
    static const char *const columns[] = {"name", "url", "state", NULL};
    char *text;
    json_t *remotes;
    int rc;

    if ((rc = prov_remote_list(&text, call->store)) < 0)
        return rc;
    if (call->json)
        return cli_print_report(text);
    if ((rc = cli_json_adopt(&remotes, text)) < 0)
        return rc;

    for (size_t i = 0; i < json_array_size(remotes); i++) {
        json_t *remote = json_array_get(remotes, i);
        char *state = describe_state(remote);

        json_object_set_new(remote, "state", json_string(state));
        free(state);
    }
    rc = cli_print_records(call, remotes, columns);
    json_decref(remotes);
    return rc;
}

const cli_command command_remote_list = {
    .name = "remote list",
    .purpose = CLI_CONNECT,
    .summary = "List the remote caches, and what waits to be sent",
    .json = "Print an array of {name, url, upload, settings, unsent}",
    .examples = {{.line = "prov remote list", .help = "See whether the uploads got through"}},
    .needs = CLI_STORE_READ,
    .run = run_remote_list,
};

static int run_remote_verify(cli_call *call)
{
    unsigned flags = cli_flag(call, "repair") ? PROV_VERIFY_REPAIR : 0;
    char *text;
    json_t *report;
    int rc;

    if ((rc = prov_remote_verify(&text, call->store, call->arguments[0], flags)) < 0)
        return rc;
    if ((rc = cli_json_adopt(&report, text)) < 0)
        return rc;

    cli_phrase checked = cli_count(cli_json_integer(report, "entries"), "result");
    return cli_report_problems(call, report, checked.text, "repair it from the store that made it");
}

static const cli_option verify_options[] = {
    {.name = "repair", .help = "Upload again what is wrong there and right here"},
    {0},
};

const cli_command command_remote_verify = {
    .name = "remote verify",
    .purpose = CLI_CONNECT,
    .summary = "Check the signatures and contents on a remote",
    .description = "Reads all of a folder, and of a server what this store has sent or fetched. "
                   "The status is 1 if a problem is left.",
    .arguments = {{.name = "NAME", .help = "The remote"}},
    .options = verify_options,
    .json = "Print {entries, contents, unrepaired, problems}",
    .examples = {{.line = "prov remote verify lab --repair", .help = "Mend what has rotted"}},
    .needs = CLI_STORE_UPDATE,
    .run = run_remote_verify,
};

static int run_remote_prune(cli_call *call)
{
    prov_gc_options limits;
    char *text;
    json_t *report;
    int rc;

    if ((rc = cli_read_limits(&limits, call)) < 0)
        return rc;
    if ((rc = prov_remote_prune(&text, call->store, call->arguments[0], &limits)) < 0)
        return rc;
    if (call->json)
        return cli_print_report(text);
    if ((rc = cli_json_adopt(&report, text)) < 0)
        return rc;

    cli_tell("%s %s in %s; %s stay", cli_flag(call, "dry-run") ? "would free" : "freed",
             cli_size(cli_json_integer(report, "freed_bytes")).text,
             cli_count(cli_json_integer(report, "entries"), "result").text,
             cli_size(cli_json_integer(report, "bytes")).text);
    json_decref(report);
    return PROV_OK;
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
    .arguments = {{.name = "NAME", .help = "The remote"}},
    .options = prune_options,
    .json = "Print {entries, freed_bytes, bytes}",
    .examples = {{.line = "prov remote prune lab --max-size 500G",
                  .help = "Keep the newest 500 GiB"}},
    .needs = CLI_STORE_UPDATE,
    .run = run_remote_prune,
};
