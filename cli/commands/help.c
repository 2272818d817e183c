#include "print.h"
#include "table.h"

static json_t *describe(const cli_command *command)
{
    json_t *options = json_array();
    const cli_option *option;
    for (size_t i = 0; (option = cli_option_at(command, i)); i++) {
        const char letter[] = {option->letter, '\0'};
        json_array_append_new(options, json_pack("{ss ss? ss? ss? sb ss?}", "name", option->name,
                                                 "letter", option->letter ? letter : NULL, "value",
                                                 option->value, "choices", option->choices,
                                                 "repeats", option->repeats, "help", option->help));
    }
    json_t *arguments = json_array();
    for (size_t i = 0; i < cli_argument_count(command); i++) {
        const cli_argument *argument = &command->arguments[i];
        json_array_append_new(arguments,
                              json_pack("{ss ss? sb sb ss?}", "name", argument->name, "choices",
                                        argument->choices, "optional", argument->optional,
                                        "repeats", argument->repeats, "help", argument->help));
    }
    json_t *examples = json_array();
    for (size_t i = 0; i < cli_example_count(command); i++)
        json_array_append_new(examples, json_pack("{ss ss?}", "line", command->examples[i].line,
                                                  "help", command->examples[i].help));
    return cli_require(json_pack("{ss ss? ss? ss? ss? so so so}", "name", command->name, "purpose",
                                 cli_purpose_title(command->purpose), "summary", command->summary,
                                 "description", command->description, "json", command->json,
                                 "arguments", arguments, "options", options, "examples", examples));
}

static int print_table(const char *const *words)
{
    const cli_command *named = cli_find_command(words);
    bool family = words[0] && !words[1] && cli_is_family(words[0]);
    if (words[0] && !named && !family)
        return cli_unknown_command(words);

    cli_array array = {0};
    int rc = PROV_OK;
    for (const cli_command *const *each = cli_commands; *each && rc == PROV_OK; each++) {
        bool wanted = !words[0] || *each == named || (family && cli_subcommand(*each, words[0]));
        if (!wanted || (*each)->purpose == CLI_HIDDEN)
            continue;
        json_t *command = describe(*each);
        rc = cli_array_add(&array, command);
        json_decref(command);
    }
    cli_array_finish(&array);
    return rc;
}

static int help(cli_call *call)
{
    if (!cli_flag(call, "man"))
        return call->json ? print_table(call->arguments) : cli_print_help(call->arguments);
    if (call->json || call->argument_count)
        return cli_usage_error("--man prints the whole man page, and goes with nothing else");
    cli_print_manual();
    return PROV_OK;
}

static const cli_option options[] = {
    {.name = "man", .help = "Print the man page, as roff"},
    {0},
};

const cli_command command_help = {
    .name = "help",
    .purpose = CLI_HELP,
    .summary = "Explain a command, or list them all",
    .arguments = {{"COMMAND", "The name of a command", .optional = true, .repeats = true}},
    .options = options,
    .json = "Print an array of the commands, with their arguments, options and examples",
    .examples = {{"prov help invalidate", "Read about one command"},
                 {"prov help --man | man -l -", "Read the man page without installing it"}},
    .run = help,
};
