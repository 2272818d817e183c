/* prov config: listing, reading and changing the store's settings. */
#include <stdlib.h>
#include <string.h>

#include "command.h"
#include "format.h"
#include "json_read.h"
#include "offer.h"
#include "options.h"
#include "print/json.h"
#include "print/text.h"
#include "store.h"

/* Load an array of {key, value, default, help}. With a NULL store each value is its default. */
static int load_settings(json_t **out, prov_store *store)
{
    char *text;
    int rc;

    if ((rc = prov_config_list(&text, store)) < 0)
        return rc;
    return cli_json_adopt(out, text);
}

static int find_setting(const json_t **out, const json_t *settings, const char *key)
{
    prov_guess guess = {.typed = key};

    *out = NULL;
    for (size_t i = 0; i < json_array_size(settings); i++) {
        const json_t *setting = json_array_get(settings, i);
        const char *candidate = cli_json_text(setting, "key");

        if (strcmp(candidate, key) == 0) {
            *out = setting;
            return PROV_OK;
        }
        prov_guess_consider(&guess, candidate);
    }

    if (guess.best)
        return prov_error_set(PROV_ENOTFOUND, "there is no setting '%s'; did you mean '%s'?", key,
                              guess.best);
    return prov_error_set(PROV_ENOTFOUND, "there is no setting '%s'; 'prov config' lists them",
                          key);
}

static void complete_key(const cli_call *call)
{
    json_t *settings;
    if (load_settings(&settings, call->store) < 0)
        return;

    for (size_t i = 0; i < json_array_size(settings); i++) {
        const json_t *setting = json_array_get(settings, i);
        cli_offer(cli_json_text(setting, "key"), cli_json_text(setting, "help"));
    }
    json_decref(settings);
}

/* A value as it would be typed: a string loses its quotes. The caller frees it. */
static char *typed_form(const json_t *value)
{
    if (json_is_string(value))
        return cli_format("%s", json_string_value(value));
    return cli_json_inline(value);
}

static void print_setting(const json_t *setting)
{
    char *value = typed_form(json_object_get(setting, "value"));
    char *default_value = typed_form(json_object_get(setting, "default"));
    bool changed = strcmp(value, default_value) != 0;

    cli_put(CLI_NAME, "%s", cli_json_text(setting, "key"));
    cli_put(changed ? CLI_BOLD : CLI_PLAIN, " = %s", value);
    if (changed)
        cli_put(CLI_DIM, "  (default: %s)", default_value);
    cli_end_line();

    cli_put(CLI_DIM, "    %s", cli_json_text(setting, "help"));
    cli_end_line();

    free(value);
    free(default_value);
}

static int print_all(const json_t *settings, bool json)
{
    if (json)
        return cli_print_json(settings);

    for (size_t i = 0; i < json_array_size(settings); i++)
        print_setting(json_array_get(settings, i));
    return PROV_OK;
}

static int print_value(const json_t *settings, const char *key, bool json)
{
    const json_t *setting;
    int rc;

    if ((rc = find_setting(&setting, settings, key)) < 0)
        return rc;

    const json_t *value = json_object_get(setting, "value");
    if (json)
        return cli_print_json(value);

    char *text = typed_form(value);
    cli_line("%s", text);
    free(text);
    return PROV_OK;
}

/* Print the setting `key`, or all of them if that is NULL. */
static int show_settings(cli_call *call, const char *key)
{
    /* Where there is no store yet, every setting has its default. One that is named must exist. */
    int rc = cli_open_store(call, PROV_STORE_READ_ONLY);
    bool no_store_yet = rc == PROV_ENOTFOUND && !cli_flag(call, "store");
    if (rc < 0 && !no_store_yet)
        return rc;

    json_t *settings;
    if ((rc = load_settings(&settings, call->store)) < 0)
        return rc;

    if (key)
        rc = print_value(settings, key, call->json);
    else
        rc = print_all(settings, call->json);
    json_decref(settings);
    return rc;
}

static int check_key(const char *key)
{
    json_t *settings;
    const json_t *setting;
    int rc;

    if ((rc = load_settings(&settings, NULL)) < 0)
        return rc;
    rc = find_setting(&setting, settings, key);
    json_decref(settings);
    return rc;
}

/* A NULL value restores the default. */
static int change_setting(cli_call *call, const char *key, const char *value)
{
    int rc;

    /* The key is checked first, so that a misspelt one makes no store. */
    if ((rc = check_key(key)) < 0)
        return rc;
    if ((rc = cli_open_store(call, 0)) < 0)
        return rc;
    return prov_config_set(call->store, key, value);
}

static int run_config(cli_call *call)
{
    const char *key = call->arguments[0];

    if (cli_flag(call, "unset")) {
        if (call->argument_count != 1)
            return cli_usage_error("--unset needs a KEY and no VALUE");
        return change_setting(call, key, NULL);
    }
    if (call->argument_count == 2)
        return change_setting(call, key, call->arguments[1]);
    return show_settings(call, key);
}

static const cli_option options[] = {
    {.name = "unset", .help = "Give the setting its default again"},
    {0},
};

const cli_command command_config = {
    .name = "config",
    .purpose = CLI_CACHE,
    .summary = "List, read or change the store's settings",
    .description = "Settings live in the store and hold for everyone who uses it. Without a KEY, "
                   "each is listed with its value and meaning.",
    .arguments = {{.name = "KEY",
                   .help = "The name of a setting",
                   .optional = true,
                   .complete = complete_key},
                  {.name = "VALUE",
                   .help = "Its new value: true, 500M, or a list such as 'a.*,b.*'",
                   .optional = true}},
    .options = options,
    .json = "Print the value, or an array of {key, value, default, help}",
    .examples = {{.line = "prov config", .help = "List every setting"},
                 {.line = "prov config caching.disabled_for 'md.*'",
                  .help = "Always run some calculations"},
                 {.line = "prov config --unset caching.disabled_for", .help = "Undo that"}},
    .run = run_config,
};
