#include "print.h"

#include <stdlib.h>
#include <string.h>

static int load_settings(json_t **out, prov_store *store)
{
    char *text;
    int rc = prov_config_list(&text, store);
    return rc < 0 ? rc : cli_json_adopt(out, text);
}

static void complete_key(const cli_call *call)
{
    json_t *settings;
    if (load_settings(&settings, call->store) < 0)
        return;
    for (size_t i = 0; i < json_array_size(settings); i++)
        cli_offer(cli_json_text(json_array_get(settings, i), "key"),
                  cli_json_text(json_array_get(settings, i), "help"));
    json_decref(settings);
}

/* A value as it would be typed: a string loses its quotes. */
static char *typed_form(const json_t *value)
{
    return json_is_string(value) ? cli_format("%s", json_string_value(value))
                                 : cli_json_inline(value);
}

static void print_settings(const json_t *settings)
{
    for (size_t i = 0; i < json_array_size(settings); i++) {
        const json_t *setting = json_array_get(settings, i);
        char *value = typed_form(json_object_get(setting, "value"));
        char *usual = typed_form(json_object_get(setting, "default"));
        bool changed = strcmp(value, usual) != 0;
        cli_put(CLI_NAME, "%s", cli_json_text(setting, "key"));
        cli_put(changed ? CLI_BOLD : CLI_PLAIN, " = %s", value);
        if (changed)
            cli_put(CLI_DIM, "  (default: %s)", usual);
        cli_end_line();
        cli_put(CLI_DIM, "    %s", cli_json_text(setting, "help"));
        cli_end_line();
        free(value);
        free(usual);
    }
}

static int find_setting(const json_t **out, const json_t *settings, const char *key)
{
    prov_guess guess = {.typed = key};
    for (size_t i = 0; (*out = json_array_get(settings, i)); i++) {
        if (strcmp(cli_json_text(*out, "key"), key) == 0)
            return PROV_OK;
        prov_guess_consider(&guess, cli_json_text(*out, "key"));
    }
    if (guess.best)
        return prov_error_set(PROV_ENOTFOUND, "there is no setting '%s'; did you mean '%s'?", key,
                              guess.best);
    return prov_error_set(PROV_ENOTFOUND, "there is no setting '%s'; 'prov config' lists them",
                          key);
}

static int print_value(const json_t *value, bool json)
{
    if (json)
        return cli_print_json(value);
    char *text = typed_form(value);
    cli_line("%s", text);
    free(text);
    return PROV_OK;
}

static int config(cli_call *call)
{
    const char *key = call->arguments[0];
    const char *value = key ? call->arguments[1] : NULL;
    bool unset = cli_flag(call, "unset");
    if (unset && call->argument_count != 1)
        return cli_usage_error("--unset needs a KEY and no VALUE");

    /* Where there is no store yet, every setting has its default. */
    bool writes = value || unset;
    int rc = writes ? PROV_OK : cli_open_store(call, PROV_STORE_READ_ONLY);
    json_t *settings;
    if ((rc < 0 && (rc != PROV_ENOTFOUND || cli_flag(call, "store"))) ||
        (rc = load_settings(&settings, call->store)) < 0)
        return rc;

    const json_t *setting;
    if (!key && call->json)
        rc = cli_print_json(settings);
    else if (!key)
        print_settings(settings);
    else if ((rc = find_setting(&setting, settings, key)) == PROV_OK && !writes)
        rc = print_value(json_object_get(setting, "value"), call->json);
    else if (rc == PROV_OK && (rc = cli_open_store(call, 0)) == PROV_OK)
        rc = prov_config_set(call->store, key, value);
    json_decref(settings);
    return rc;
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
    .arguments = {{"KEY", "The name of a setting", .optional = true, .complete = complete_key},
                  {"VALUE", "Its new value: true, 500M, or a list such as 'a.*,b.*'",
                   .optional = true}},
    .options = options,
    .json = "Print the value, or an array of {key, value, default, help}",
    .examples = {{"prov config", "List every setting"},
                 {"prov config caching.disabled_for 'md.*'", "Always run some calculations"},
                 {"prov config --unset caching.disabled_for", "Undo that"}},
    .run = config,
};
