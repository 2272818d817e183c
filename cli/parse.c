/* Turning a command line into a cli_call. */
#include "table.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

/* "-" names standard input, and "-1" is a number. */
static bool is_option(const char *word)
{
    return word[0] == '-' && word[1] && !isdigit((unsigned char)word[1]);
}

static bool is_choice(const char *choices, const char *value)
{
    for (;;) {
        size_t length = strcspn(choices, "|");
        if (strncmp(choices, value, length) == 0 && value[length] == '\0')
            return true;
        if (!choices[length])
            return false;
        choices += length + 1;
    }
}

static const char **new_list(const cli_call *call)
{
    return cli_require(calloc(call->word_count + 1, sizeof(const char *)));
}

static cli_given *place_for(cli_call *call, const cli_option *option)
{
    for (size_t i = 0; i < call->given_count; i++)
        if (call->given[i].option == option)
            return &call->given[i];
    call->given = cli_require(realloc(call->given, (call->given_count + 1) * sizeof(cli_given)));
    call->given[call->given_count] = (cli_given){.option = option, .values = new_list(call)};
    return &call->given[call->given_count++];
}

static int record(cli_call *call, const cli_option *option, const char *value)
{
    if (option->value && !value)
        return cli_usage_error("--%s needs a value: --%s %s", option->name, option->name,
                               option->value);
    if (!option->value && value)
        return cli_usage_error("--%s takes no value", option->name);
    if (value && option->choices && !is_choice(option->choices, value))
        return cli_usage_error("--%s cannot be '%s'; choose from %s", option->name, value,
                               option->choices);
    cli_given *given = place_for(call, option);
    if (given->count > 0 && !option->repeats && value && strcmp(given->values[0], value) != 0)
        return cli_usage_error("--%s is given twice, with different values", option->name);
    if (value && (given->count == 0 || option->repeats))
        given->values[given->count++] = value;
    return PROV_OK;
}

/* `name` is the word without its dashes. Its value is not quoted back, as it may be a secret. */
static int unknown_option(const cli_call *call, const char *dashes, const char *name)
{
    prov_guess guess = {.typed = name};
    const cli_option *option;
    for (size_t i = 0; name[1] && (option = cli_option_at(call->command, i)); i++)
        prov_guess_consider(&guess, option->name);
    int length = (int)strcspn(name, "=");
    if (guess.best)
        return cli_usage_error("unknown option '%s%.*s'; did you mean '--%s'?", dashes, length,
                               name, guess.best);
    return cli_usage_error("unknown option '%s%.*s'", dashes, length, name);
}

static const char *take_word(const char *const **rest)
{
    return **rest ? *(*rest)++ : NULL;
}

static int parse_long(cli_call *call, const char *name, const char *const **rest)
{
    size_t length = strcspn(name, "=");
    const cli_option *option = cli_find_option(call->command, name, length);
    if (!option)
        return unknown_option(call, "--", name);
    if (name[length])
        return record(call, option, name + length + 1);
    return record(call, option, option->value ? take_word(rest) : NULL);
}

static int parse_letters(cli_call *call, const char *letters, const char *const **rest)
{
    int rc = PROV_OK;
    for (const char *at = letters; *at && rc == PROV_OK; at++) {
        const cli_option *option = cli_find_letter(call->command, *at);
        if (!option)
            return unknown_option(call, "-", letters);
        if (option->value)
            return record(call, option, at[1] ? at + 1 : take_word(rest));
        rc = record(call, option, NULL);
    }
    return rc;
}

int cli_parse(cli_call *call, const char *const *words)
{
    while (words[call->word_count])
        call->word_count++;
    call->arguments = new_list(call);

    bool options_ended = false;
    int rc = PROV_OK;
    while (*words && rc == PROV_OK) {
        const char *word = *words++;
        if (options_ended) {
            call->arguments[call->argument_count++] = word;
        } else if (strcmp(word, "--") == 0) {
            options_ended = true;
        } else if (is_option(word)) {
            rc = word[1] == '-' ? parse_long(call, word + 2, &words)
                                : parse_letters(call, word + 1, &words);
        } else if (!call->command && (call->command = cli_find_command(words - 1))) {
            words += cli_name_words(call->command) - 1;
        } else {
            call->arguments[call->argument_count++] = word;
            options_ended = !call->command || call->command->stops_at_argument;
        }
    }
    call->json = cli_flag(call, "json");
    return rc;
}

int cli_check(const cli_call *call)
{
    const cli_command *command = call->command;
    if (call->json && !command->json)
        return cli_usage_error("'%s' prints no data, so it has no --json", command->name);
    for (size_t i = 0; i < call->argument_count; i++) {
        const cli_argument *argument = cli_argument_at(command, i);
        if (!argument)
            return cli_usage_error("unexpected argument '%s'", call->arguments[i]);
        if (argument->choices && !is_choice(argument->choices, call->arguments[i]))
            return cli_usage_error("%s cannot be '%s'; choose from %s", argument->name,
                                   call->arguments[i], argument->choices);
    }
    if (call->argument_count < cli_argument_count(command) &&
        !command->arguments[call->argument_count].optional)
        return cli_usage_error("missing %s", command->arguments[call->argument_count].name);
    return PROV_OK;
}

void cli_call_release(cli_call *call)
{
    prov_store_close(call->store);
    free(call->arguments);
    for (size_t i = 0; i < call->given_count; i++)
        free(call->given[i].values);
    free(call->given);
}
