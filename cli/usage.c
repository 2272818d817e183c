#include "usage.h"

#include <stdlib.h>
#include <string.h>

#include "format.h"
#include "table.h"

char *cli_synopsis(const cli_command *command)
{
    bool has_options = command->options || command->groups[0];
    char *text = cli_format("prov %s%s%s", command->name, has_options ? " [OPTION]..." : "",
                            command->stops_at_argument ? " [--]" : "");

    for (size_t i = 0; i < cli_argument_count(command); i++) {
        const cli_argument *argument = &command->arguments[i];
        const char *dots = argument->repeats ? "..." : "";
        char *before = text;

        if (argument->optional)
            text = cli_format("%s [%s]%s", before, argument->name, dots);
        else
            text = cli_format("%s %s%s", before, argument->name, dots);
        free(before);
    }
    return text;
}

char *cli_option_term(const cli_option *option)
{
    const char *space = option->value ? " " : "";
    const char *placeholder = option->value ? option->value : "";

    if (option->letter)
        return cli_format("-%c, --%s%s%s", option->letter, option->name, space, placeholder);
    return cli_format("--%s%s%s", option->name, space, placeholder);
}

static char *format_help(const char *help, const char *choices, const char *remark)
{
    if (choices)
        return cli_format("%s: %s%s", help, choices, remark);
    return cli_format("%s%s", help, remark);
}

char *cli_option_help(const cli_option *option)
{
    return format_help(option->help, option->choices, option->repeats ? " (repeatable)" : "");
}

char *cli_argument_help(const cli_argument *argument)
{
    return format_help(argument->help, argument->choices, "");
}

bool cli_next_paragraph(cli_paragraph *paragraph, const char *description)
{
    const char *start = description;
    if (paragraph->text) {
        start = paragraph->text + paragraph->length;
        if (*start == '\n')
            start++;
    }
    if (!start || *start == '\0')
        return false;

    bool verbatim = start[0] == ' ';
    bool continues = verbatim && paragraph->verbatim;
    *paragraph = (cli_paragraph){
        .text = start,
        .length = strcspn(start, "\n"),
        .verbatim = verbatim,
        .continues = continues,
    };
    return true;
}
