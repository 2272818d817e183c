/* Help for a terminal, from the command table. */
#include "print.h"
#include "table.h"

#include <stdlib.h>
#include <string.h>

#define PAGE_WIDTH     80
#define OPTION_MARGIN  28
#define COMMAND_MARGIN 20

char *cli_synopsis(const cli_command *command)
{
    bool has_options = command->options || command->groups[0];
    char *text = cli_format("prov %s%s%s", command->name, has_options ? " [OPTION]..." : "",
                            command->stops_at_argument ? " [--]" : "");
    for (size_t i = 0; i < cli_argument_count(command); i++) {
        const cli_argument *argument = &command->arguments[i];
        char *longer = cli_format(argument->optional ? "%s [%s]%s" : "%s %s%s", text,
                                  argument->name, argument->repeats ? "..." : "");
        free(text);
        text = longer;
    }
    return text;
}

char *cli_option_term(const cli_option *option)
{
    const char letter[] = {'-', option->letter, ',', ' ', '\0'};
    return cli_format("%s--%s%s%s", option->letter ? letter : "", option->name,
                      option->value ? " " : "", option->value ? option->value : "");
}

char *cli_option_help(const cli_option *option)
{
    const char *repeats = option->repeats ? " (repeatable)" : "";
    return option->choices ? cli_format("%s: %s%s", option->help, option->choices, repeats)
                           : cli_format("%s%s", option->help, repeats);
}

/* Print one paragraph, of which the first line has reached `margin` already. */
static void wrap(const char *text, size_t margin)
{
    size_t used = margin;
    while (*text && *text != '\n') {
        size_t length = strcspn(text, " \n");
        if (used > margin && used + 1 + length > PAGE_WIDTH) {
            printf("\n%*s", (int)margin, "");
            used = margin;
        }
        bool spaced = used > margin;
        cli_put(CLI_PLAIN, "%s%.*s", spaced ? " " : "", (int)length, text);
        used += length + spaced;
        text += length + (text[length] == ' ');
    }
    cli_end_line();
}

static void print_paragraphs(const char *text)
{
    for (bool verbatim = false; text && *text;) {
        size_t length = strcspn(text, "\n");
        if (!verbatim || text[0] != ' ')
            cli_end_line();
        verbatim = text[0] == ' ';
        if (verbatim)
            cli_line("%.*s", (int)length, text);
        else
            wrap(text, 0);
        text += length + (text[length] == '\n');
    }
}

static void print_entry(size_t indent, const char *term, size_t margin, const char *help)
{
    size_t used = indent + strlen(term);
    cli_put(CLI_NAME, "%*s%s", (int)indent, "", term);
    if (used + 2 > margin) {
        cli_end_line();
        used = 0;
    }
    printf("%*s", (int)(margin - used), "");
    wrap(help, margin);
}

static void print_options(const cli_option *options)
{
    for (const cli_option *option = options; option && option->name; option++) {
        char *term = cli_option_term(option);
        char *help = cli_option_help(option);
        print_entry(option->letter ? 2 : 6, term, OPTION_MARGIN, help);
        free(term);
        free(help);
    }
}

static void print_family(const char *family)
{
    cli_heading("Commands");
    for (const cli_command *const *each = cli_commands; *each; each++)
        if (cli_subcommand(*each, family) && (*each)->purpose != CLI_HIDDEN)
            print_entry(2, (*each)->name, COMMAND_MARGIN, (*each)->summary);
}

static void print_arguments(const cli_command *command)
{
    for (size_t i = 0; i < cli_argument_count(command); i++) {
        const cli_argument *argument = &command->arguments[i];
        char *help =
            cli_option_help(&(cli_option){.help = argument->help, .choices = argument->choices});
        if (i == 0)
            cli_heading("Arguments");
        print_entry(2, argument->name, OPTION_MARGIN, help);
        free(help);
    }
}

void cli_print_command_help(const cli_command *command)
{
    char *synopsis = cli_synopsis(command);
    cli_line("%s.", command->summary);
    cli_end_line();
    cli_put(CLI_BOLD, "Usage: ");
    cli_line("%s", synopsis);
    free(synopsis);
    print_paragraphs(command->description);
    if (cli_is_family(command->name))
        print_family(command->name);
    print_arguments(command);

    if (command->options || command->json)
        cli_heading("Options");
    print_options(command->options);
    if (command->json)
        print_entry(6, "--json", OPTION_MARGIN, command->json);
    for (size_t i = 0; i < CLI_GROUPS_MAX && command->groups[i]; i++) {
        cli_heading(command->groups[i]->title);
        print_options(command->groups[i]->options);
    }
    for (size_t i = 0; i < cli_example_count(command); i++) {
        if (i == 0)
            cli_heading("Examples");
        cli_put(CLI_NAME, "  %s", command->examples[i].line);
        fputs("\n      ", stdout);
        wrap(command->examples[i].help, 6);
    }
}

static void print_overview(void)
{
    cli_line("prov records how every result was made, and never computes the same thing twice.");
    cli_end_line();
    cli_put(CLI_BOLD, "Usage: ");
    cli_line("prov [--store DIR] COMMAND [OPTION]... [ARGUMENT]...");
    for (cli_purpose purpose = CLI_RUN; purpose < CLI_PURPOSE_END; purpose++) {
        bool first = true;
        for (const cli_command *const *each = cli_commands; *each; each++) {
            if ((*each)->purpose != purpose)
                continue;
            if (first)
                cli_heading(cli_purpose_title(purpose));
            first = false;
            print_entry(2, (*each)->name, COMMAND_MARGIN, (*each)->summary);
        }
    }
    cli_heading(cli_global_group.title);
    print_options(cli_global_group.options);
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
