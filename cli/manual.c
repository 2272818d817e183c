#include "manual.h"

#include <stdio.h>
#include <stdlib.h>

#include "print/phrases.h"
#include "print/text.h"
#include "table.h"
#include "usage.h"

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

/* Print text up to a newline as one line, so that roff takes none of it as markup. */
static void print_text(const char *text)
{
    /* This prints nothing, but keeps a leading dot from starting a request. */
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

/* A term in bold, with its help indented. */
static void print_entry(const char *term, const char *help)
{
    puts(".TP");
    puts(".B");
    print_text(term);
    print_text(help);
}

static void print_options(const cli_option *options)
{
    for (const cli_option *option = options; option && option->name; option++) {
        char *term = cli_option_term(option);
        char *help = cli_option_help(option);

        print_entry(term, help);
        free(term);
        free(help);
    }
}

static void print_paragraphs(const char *description)
{
    cli_paragraph paragraph = {0};

    while (cli_next_paragraph(&paragraph, description)) {
        if (!paragraph.continues)
            puts(".PP");
        if (paragraph.verbatim) {
            puts(".nf");
            print_text(paragraph.text);
            puts(".fi");
        } else {
            print_text(paragraph.text);
        }
    }
}

static void print_arguments(const cli_command *command)
{
    for (size_t i = 0; i < cli_argument_count(command); i++) {
        const cli_argument *argument = &command->arguments[i];
        char *help = cli_argument_help(argument);

        print_entry(argument->name, help);
        free(help);
    }
}

static void print_examples(const cli_command *command)
{
    size_t count = cli_example_count(command);
    if (count > 0) {
        puts(".PP");
        puts("Examples:");
    }

    for (size_t i = 0; i < count; i++) {
        puts(".TP 4");
        print_text(command->examples[i].line);
        print_text(command->examples[i].help);
    }
}

static void print_command(const cli_command *command)
{
    char *synopsis = cli_synopsis(command);
    puts(".SS");
    print_text(synopsis);
    free(synopsis);

    print_text(cli_phrase_of("%s.", command->summary).text);
    print_paragraphs(command->description);
    print_arguments(command);

    print_options(command->options);
    for (size_t i = 0; i < CLI_GROUPS_MAX && command->groups[i]; i++)
        print_options(command->groups[i]->options);
    if (command->json)
        print_entry("--json", command->json);

    print_examples(command);
}

static void print_section(cli_purpose purpose)
{
    bool has_heading = false;

    for (size_t i = 0; cli_commands[i]; i++) {
        if (cli_commands[i]->purpose != purpose)
            continue;
        if (!has_heading)
            printf(".SH COMMANDS: %s\n", cli_purpose_title(purpose));
        has_heading = true;
        print_command(cli_commands[i]);
    }
}

void cli_print_manual(void)
{
    printf(".TH PROV 1 \"\" \"prov %s\" \"User Commands\"\n", prov_version());
    puts(".nh");   /* no hyphenation */
    puts(".ad l"); /* a ragged right edge */
    fputs(opening, stdout);
    print_options(cli_global_group.options);

    for (cli_purpose purpose = CLI_RUN; purpose < CLI_PURPOSE_END; purpose++)
        print_section(purpose);
    fputs(closing, stdout);
}
