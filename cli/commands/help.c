/* prov help: the command table as help, as JSON or as a man page. */
#include <prov/json.h>

#include "command.h"
#include "help.h"
#include "manual.h"
#include "options.h"
#include "print/json.h"
#include "require.h"
#include "table.h"

static json_t *describe_options(const cli_command *command)
{
    json_t *options = json_array();

    for (size_t i = 0;; i++) {
        const cli_option *option = cli_option_at(command, i);
        if (!option)
            return options;

        const char letter[] = {option->letter, '\0'};
        json_t *described =
            json_pack("{ss ss? ss? ss? sb ss?}", "name", option->name, "letter",
                      option->letter ? letter : NULL, "value", option->value, "choices",
                      option->choices, "repeats", option->repeats, "help", option->help);
        json_array_append_new(options, described);
    }
}

static json_t *describe_arguments(const cli_command *command)
{
    json_t *arguments = json_array();

    for (size_t i = 0; i < cli_argument_count(command); i++) {
        const cli_argument *argument = &command->arguments[i];
        json_t *described = json_pack("{ss ss? sb sb ss?}", "name", argument->name, "choices",
                                      argument->choices, "optional", argument->optional, "repeats",
                                      argument->repeats, "help", argument->help);
        json_array_append_new(arguments, described);
    }
    return arguments;
}

static json_t *describe_examples(const cli_command *command)
{
    json_t *examples = json_array();

    for (size_t i = 0; i < cli_example_count(command); i++) {
        const cli_example *example = &command->examples[i];
        json_t *described = json_pack("{ss ss?}", "line", example->line, "help", example->help);
        json_array_append_new(examples, described);
    }
    return examples;
}

static json_t *describe_command(const cli_command *command)
{
    json_t *options = describe_options(command);
    json_t *arguments = describe_arguments(command);
    json_t *examples = describe_examples(command);

    return cli_require(json_pack("{ss ss? ss? ss? ss? so so so}", "name", command->name, "purpose",
                                 cli_purpose_title(command->purpose), "summary", command->summary,
                                 "description", command->description, "json", command->json,
                                 "arguments", arguments, "options", options, "examples", examples));
}

/* Print as JSON the command or family that `words` names, or every command if it is empty. */
static int print_commands(const char *const *words)
{
    bool wants_all = !words[0];
    bool wants_family = words[0] && !words[1] && cli_is_family(words[0]);
    const cli_command *named = cli_find_command(words);
    if (!wants_all && !wants_family && !named)
        return cli_unknown_command(words);

    cli_array array = {0};
    int rc = PROV_OK;
    for (size_t i = 0; rc == PROV_OK && cli_commands[i]; i++) {
        const cli_command *command = cli_commands[i];
        bool in_family = wants_family && cli_subcommand(command, words[0]);
        bool wanted = wants_all || in_family || command == named;
        if (!wanted || command->purpose == CLI_HIDDEN)
            continue;

        json_t *described = describe_command(command);
        rc = cli_array_add(&array, described);
        json_decref(described);
    }
    cli_array_finish(&array);
    return rc;
}

static int run_help(cli_call *call)
{
    if (cli_flag(call, "man")) {
        if (call->json || call->argument_count > 0)
            return cli_usage_error("--man prints the whole man page, and goes with nothing else");
        cli_print_manual();
        return PROV_OK;
    }
    if (call->json)
        return print_commands(call->arguments);
    return cli_print_help(call->arguments);
}

static const cli_option options[] = {
    {.name = "man", .help = "Print the man page, as roff"},
    {0},
};

const cli_command command_help = {
    .name = "help",
    .purpose = CLI_HELP,
    .summary = "Explain a command, or list them all",
    .arguments =
        {{.name = "COMMAND", .help = "The name of a command", .optional = true, .repeats = true}},
    .options = options,
    .json = "Print an array of the commands, with their arguments, options and examples",
    .examples = {{.line = "prov help invalidate", .help = "Read about one command"},
                 {.line = "prov help --man | man -l -",
                  .help = "Read the man page without installing it"}},
    .run = run_help,
};
