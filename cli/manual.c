/* The man page, from the command table. */
#include "print.h"
#include "table.h"

#include <stdlib.h>
#include <string.h>

static const char opening[] =
    ".SH NAME\n"
    "prov \\- record how every result was made, and never compute the same thing twice\n"
    ".SH SYNOPSIS\n"
    ".B prov\n"
    "[\\fB\\-\\-store\\fR \\fIDIR\\fR] \\fICOMMAND\\fR [\\fIOPTION\\fR]... [\\fIARGUMENT\\fR]...\n"
    ".SH DESCRIPTION\n"
    "prov keeps calculations, with their inputs and outputs, as a graph of nodes in a store.\n"
    "A calculation whose hash equals that of a valid earlier one is not run again:\n"
    "the earlier result is cloned.\n"
    ".PP\n"
    "A \\fINODE\\fR is an id, at least four digits from the start of a UUID, or \\fBlast\\fR,\n"
    "the newest process.\n"
    "Data goes to standard output, and all else to standard error.\n"
    ".SH GLOBAL OPTIONS\n";

static const char closing[] =
    ".SH EXIT STATUS\n"
    "0 for success, 1 for failure and 2 for a wrong command line,\n"
    "unless a command says otherwise.\n"
    ".SH ENVIRONMENT\n"
    ".TP\n.B PROV_STORE\nThe store to use when \\fB\\-\\-store\\fR is not given.\n"
    ".TP\n.B NO_COLOR\nIf set and not empty, nothing is printed in colour.\n"
    ".SH FILES\n"
    ".TP\n.I .prov/\nThe store: the nearest one upward from the current folder.\n"
    "The first command that records something makes it.\n";

/* Print one line of text, up to a newline, so that roff takes none of it as markup. */
static void print_text(const char *text)
{
    fputs("\\&", stdout);
    for (; *text && *text != '\n'; text++) {
        if (*text == '\\')
            fputs("\\e", stdout);
        else if (*text == '-')
            fputs("\\-", stdout);
        else if (*text == '\'')
            fputs("\\(aq", stdout);
        else
            putchar(*text);
    }
    cli_end_line();
}

static void print_after(const char *markup, const char *text)
{
    fputs(markup, stdout);
    print_text(text);
}

static void print_entry(const char *term, const cli_option *described)
{
    char *help = cli_option_help(described);
    print_after(".TP\n.B\n", term);
    print_text(help);
    free(help);
}

static void print_options(const cli_option *options)
{
    for (const cli_option *option = options; option && option->name; option++) {
        char *term = cli_option_term(option);
        print_entry(term, option);
        free(term);
    }
}

static void print_paragraphs(const char *text)
{
    for (bool verbatim = false; text && *text;) {
        size_t length = strcspn(text, "\n");
        if (!verbatim || text[0] != ' ')
            puts(".PP");
        verbatim = text[0] == ' ';
        print_after(verbatim ? ".nf\n" : "", text);
        fputs(verbatim ? ".fi\n" : "", stdout);
        text += length + (text[length] == '\n');
    }
}

static void print_command(const cli_command *command)
{
    char *synopsis = cli_synopsis(command);
    print_after(".SS\n", synopsis);
    free(synopsis);
    print_text(cli_phrase_of("%s.", command->summary).text);
    print_paragraphs(command->description);
    for (size_t i = 0; i < cli_argument_count(command); i++) {
        const cli_argument *argument = &command->arguments[i];
        print_entry(argument->name,
                    &(cli_option){.help = argument->help, .choices = argument->choices});
    }
    print_options(command->options);
    for (size_t i = 0; i < CLI_GROUPS_MAX && command->groups[i]; i++)
        print_options(command->groups[i]->options);
    if (command->json)
        print_entry("--json", &(cli_option){.help = command->json});
    for (size_t i = 0; i < cli_example_count(command); i++) {
        print_after(i == 0 ? ".PP\nExamples:\n.TP 4\n" : ".TP 4\n", command->examples[i].line);
        print_text(command->examples[i].help);
    }
}

void cli_print_manual(void)
{
    printf(".TH PROV 1 \"\" \"prov %s\" \"User Commands\"\n.nh\n.ad l\n%s", prov_version(),
           opening);
    print_options(cli_global_group.options);
    for (cli_purpose purpose = CLI_RUN; purpose < CLI_PURPOSE_END; purpose++) {
        bool first = true;
        for (const cli_command *const *each = cli_commands; *each; each++) {
            if ((*each)->purpose != purpose)
                continue;
            if (first)
                printf(".SH COMMANDS: %s\n", cli_purpose_title(purpose));
            first = false;
            print_command(*each);
        }
    }
    fputs(closing, stdout);
}
