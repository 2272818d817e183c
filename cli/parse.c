#include "parse.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "options.h"
#include "require.h"
#include "table.h"

typedef struct parser {
    cli_call *call;
    const char *const *rest; /* the words that are still to be read; ends with NULL */
    bool options_ended;      /* all of those are arguments */
} parser;

/* The next word, or NULL if there is none. */
static const char *take_word(parser *state)
{
    const char *word = state->rest[0];
    if (word)
        state->rest++;
    return word;
}

/* "-" names standard input, and "-1" is a number. */
static bool is_option(const char *word)
{
    return word[0] == '-' && word[1] != '\0' && !isdigit((unsigned char)word[1]);
}

/* Whether `value` is among `choices`, such as "dot|svg". */
static bool is_choice(const char *choices, const char *value)
{
    for (;;) {
        size_t length = strcspn(choices, "|");
        if (strncmp(choices, value, length) == 0 && value[length] == '\0')
            return true;
        if (choices[length] == '\0')
            return false;
        choices += length + 1;
    }
}

/* An empty list with room for every word of the call, and the NULL after them. */
static const char **new_word_list(const cli_call *call)
{
    return cli_require(calloc(call->word_count + 1, sizeof(const char *)));
}

static cli_given *find_or_add_given(cli_call *call, const cli_option *option)
{
    for (size_t i = 0; i < call->given_count; i++) {
        if (call->given[i].option == option)
            return &call->given[i];
    }

    call->given = cli_require(realloc(call->given, (call->given_count + 1) * sizeof(cli_given)));
    cli_given *given = &call->given[call->given_count++];
    *given = (cli_given){.option = option, .values = new_word_list(call)};
    return given;
}

/* Note that an option was given. `value` is NULL if it came without one. */
static int record_option(cli_call *call, const cli_option *option, const char *value)
{
    if (option->value && !value)
        return cli_usage_error("--%s needs a value: --%s %s", option->name, option->name,
                               option->value);
    if (!option->value && value)
        return cli_usage_error("--%s takes no value", option->name);
    if (value && option->choices && !is_choice(option->choices, value))
        return cli_usage_error("--%s cannot be '%s'; choose from %s", option->name, value,
                               option->choices);

    cli_given *given = find_or_add_given(call, option);
    if (!value)
        return PROV_OK;

    if (given->count == 0 || option->repeats)
        given->values[given->count++] = value;
    else if (strcmp(given->values[0], value) != 0)
        return cli_usage_error("--%s is given twice, with different values", option->name);
    return PROV_OK;
}

/* The long name that `typed` may be a misspelling of, or NULL. */
static const char *guess_option(const cli_command *command, const char *typed)
{
    /* One letter is too little to go by. */
    if (typed[1] == '\0')
        return NULL;

    prov_guess guess = {.typed = typed};
    for (size_t i = 0;; i++) {
        const cli_option *option = cli_option_at(command, i);
        if (!option)
            return guess.best;
        prov_guess_consider(&guess, option->name);
    }
}

/* `name` is the word without its dashes. Its value is not quoted back, as it may be a secret. */
static int unknown_option(const cli_call *call, const char *dashes, const char *name)
{
    const char *meant = guess_option(call->command, name);
    int length = (int)strcspn(name, "=");

    if (meant)
        return cli_usage_error("unknown option '%s%.*s'; did you mean '--%s'?", dashes, length,
                               name, meant);
    return cli_usage_error("unknown option '%s%.*s'", dashes, length, name);
}

/* Read --NAME, --NAME=VALUE or --NAME VALUE. `name` is the word without its dashes. */
static int parse_long_option(parser *state, const char *name)
{
    size_t length = strcspn(name, "=");
    const cli_option *option = cli_find_option(state->call->command, name, length);
    if (!option)
        return unknown_option(state->call, "--", name);

    const char *value = NULL;
    if (name[length] == '=')
        value = name + length + 1;
    else if (option->value)
        value = take_word(state);
    return record_option(state->call, option, value);
}

/* Read a run of letters, such as -qn5. The first option that takes a value gets the rest of the
 * word, or else the next word. */
static int parse_letters(parser *state, const char *letters)
{
    int rc;

    for (const char *letter = letters; *letter; letter++) {
        const cli_option *option = cli_find_letter(state->call->command, *letter);
        if (!option)
            return unknown_option(state->call, "-", letters);

        if (option->value) {
            const char *value = letter + 1;
            if (*value == '\0')
                value = take_word(state);
            return record_option(state->call, option, value);
        }
        if ((rc = record_option(state->call, option, NULL)) < 0)
            return rc;
    }
    return PROV_OK;
}

/* If the call has no command yet and the next words name one, take them. */
static bool take_command(parser *state)
{
    cli_call *call = state->call;
    if (call->command)
        return false;

    call->command = cli_find_command(state->rest);
    if (!call->command)
        return false;

    state->rest += cli_name_words(call->command);
    return true;
}

static void take_argument(parser *state)
{
    cli_call *call = state->call;

    call->arguments[call->argument_count] = take_word(state);
    call->argument_count++;
    if (!call->command || call->command->stops_at_argument)
        state->options_ended = true;
}

/* Read the next option, argument or name of a command. */
static int parse_next(parser *state)
{
    if (state->options_ended) {
        take_argument(state);
        return PROV_OK;
    }
    if (!is_option(state->rest[0])) {
        if (!take_command(state))
            take_argument(state);
        return PROV_OK;
    }

    const char *word = take_word(state);
    if (strcmp(word, "--") == 0) {
        state->options_ended = true;
        return PROV_OK;
    }
    if (word[1] == '-')
        return parse_long_option(state, word + 2);
    return parse_letters(state, word + 1);
}

int cli_parse(cli_call *call, const char *const *words)
{
    while (words[call->word_count])
        call->word_count++;
    call->arguments = new_word_list(call);

    parser state = {.call = call, .rest = words};
    int rc = PROV_OK;
    while (rc == PROV_OK && state.rest[0])
        rc = parse_next(&state);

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

    if (call->argument_count < cli_argument_count(command)) {
        const cli_argument *first_absent = &command->arguments[call->argument_count];
        if (!first_absent->optional)
            return cli_usage_error("missing %s", first_absent->name);
    }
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
