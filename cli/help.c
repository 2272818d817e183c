#include "help.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "print/text.h"
#include "table.h"
#include "usage.h"

/* The layout of a page, in columns. An entry is a term, such as an option, with its help. */
enum {
    PAGE_WIDTH = 80,
    TERM_INDENT = 2,
    LONG_OPTION_INDENT = 6, /* lines "--name" up with the one in "-n, --name" */
    TERM_GAP = 2,           /* the least room between a term and its help */
    OPTION_MARGIN = 28,     /* where the help of an option or argument starts */
    COMMAND_MARGIN = 20,    /* where the summary of a command starts */
    EXAMPLE_MARGIN = 6      /* where the help under an example starts */
};

static void put_spaces(size_t count)
{
    printf("%*s", (int)count, "");
}

/* Print text up to a newline, wrapped between `margin` and the edge of the page. The first line has
 * reached `margin` already. */
static void print_wrapped(const char *text, size_t margin)
{
    size_t column = margin;

    while (*text && *text != '\n') {
        size_t length = strcspn(text, " \n");

        if (column > margin && column + 1 + length > PAGE_WIDTH) {
            putchar('\n');
            put_spaces(margin);
            column = margin;
        }
        if (column > margin) {
            putchar(' ');
            column++;
        }
        cli_put(CLI_PLAIN, "%.*s", (int)length, text);
        column += length;

        text += length;
        if (*text == ' ')
            text++;
    }
    cli_end_line();
}

static void print_paragraphs(const char *description)
{
    cli_paragraph paragraph = {0};

    while (cli_next_paragraph(&paragraph, description)) {
        if (!paragraph.continues)
            cli_end_line();
        if (paragraph.verbatim)
            cli_line("%.*s", (int)paragraph.length, paragraph.text);
        else
            print_wrapped(paragraph.text, 0);
    }
}

/* The help starts at `margin`: on the term's line if there is room, and else on the next. */
static void print_entry(size_t indent, const char *term, size_t margin, const char *help)
{
    cli_put(CLI_NAME, "%*s%s", (int)indent, "", term);

    size_t column = indent + strlen(term);
    if (column + TERM_GAP > margin) {
        cli_end_line();
        column = 0;
    }
    put_spaces(margin - column);
    print_wrapped(help, margin);
}

static void print_command_entry(const cli_command *command)
{
    print_entry(TERM_INDENT, command->name, COMMAND_MARGIN, command->summary);
}

static void print_options(const cli_option *options)
{
    for (const cli_option *option = options; option && option->name; option++) {
        char *term = cli_option_term(option);
        char *help = cli_option_help(option);

        print_entry(option->letter ? TERM_INDENT : LONG_OPTION_INDENT, term, OPTION_MARGIN, help);
        free(term);
        free(help);
    }
}

static void print_group(const cli_group *group)
{
    cli_heading(group->title);
    print_options(group->options);
}

static void print_family(const char *family)
{
    cli_heading("Commands");
    for (size_t i = 0; cli_commands[i]; i++) {
        const cli_command *command = cli_commands[i];
        if (cli_subcommand(command, family) && command->purpose != CLI_HIDDEN)
            print_command_entry(command);
    }
}

static void print_synopsis(const cli_command *command)
{
    char *synopsis = cli_synopsis(command);
    cli_put(CLI_BOLD, "Usage: ");
    cli_line("%s", synopsis);
    free(synopsis);
}

static void print_arguments(const cli_command *command)
{
    size_t count = cli_argument_count(command);
    if (count > 0)
        cli_heading("Arguments");

    for (size_t i = 0; i < count; i++) {
        const cli_argument *argument = &command->arguments[i];
        char *help = cli_argument_help(argument);

        print_entry(TERM_INDENT, argument->name, OPTION_MARGIN, help);
        free(help);
    }
}

static void print_command_options(const cli_command *command)
{
    if (command->options || command->json)
        cli_heading("Options");
    print_options(command->options);
    if (command->json)
        print_entry(LONG_OPTION_INDENT, "--json", OPTION_MARGIN, command->json);

    for (size_t i = 0; i < CLI_GROUPS_MAX && command->groups[i]; i++)
        print_group(command->groups[i]);
}

static void print_examples(const cli_command *command)
{
    size_t count = cli_example_count(command);
    if (count > 0)
        cli_heading("Examples");

    for (size_t i = 0; i < count; i++) {
        cli_put(CLI_NAME, "  %s", command->examples[i].line);
        cli_end_line();
        put_spaces(EXAMPLE_MARGIN);
        print_wrapped(command->examples[i].help, EXAMPLE_MARGIN);
    }
}

void cli_print_command_help(const cli_command *command)
{
    cli_line("%s.", command->summary);
    cli_end_line();
    print_synopsis(command);
    print_paragraphs(command->description);
    if (cli_is_family(command->name))
        print_family(command->name);
    print_arguments(command);
    print_command_options(command);
    print_examples(command);
}

static void print_commands_for(cli_purpose purpose)
{
    bool has_heading = false;

    for (size_t i = 0; cli_commands[i]; i++) {
        if (cli_commands[i]->purpose != purpose)
            continue;
        if (!has_heading)
            cli_heading(cli_purpose_title(purpose));
        has_heading = true;
        print_command_entry(cli_commands[i]);
    }
}

static void print_overview(void)
{
    cli_line("prov records how every result was made, and never computes the same thing twice.");
    cli_end_line();
    cli_put(CLI_BOLD, "Usage: ");
    cli_line("prov [--store DIR] COMMAND [OPTION]... [ARGUMENT]...");

    for (cli_purpose purpose = CLI_RUN; purpose < CLI_PURPOSE_END; purpose++)
        print_commands_for(purpose);
    print_group(&cli_global_group);
    print_paragraphs("A NODE is an id, the start of a UUID, or 'last', the newest process. "
                     "'prov help COMMAND' explains a command, and 'man prov' all of them.");
}

int cli_print_help(const char *const *words)
{
    const cli_command *command = cli_find_command(words);

    if (command) {
        cli_print_command_help(command);
    } else if (!words[0]) {
        print_overview();
    } else if (cli_is_family(words[0]) && !words[1]) {
        cli_put(CLI_BOLD, "Usage: ");
        cli_line("prov %s COMMAND [OPTION]... [ARGUMENT]...", words[0]);
        print_family(words[0]);
    } else {
        return cli_unknown_command(words);
    }
    return PROV_OK;
}
