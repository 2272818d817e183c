/* The wording that help and the man page share. The caller frees each string that is returned. */
#ifndef CLI_USAGE_H
#define CLI_USAGE_H

#include "command.h"

/* Such as "prov cat [OPTION]... NODE [NAME]". */
char *cli_synopsis(const cli_command *command);

/* Such as "-i, --in PATH". */
char *cli_option_term(const cli_option *option);

/* An option's help, with its choices and whether it repeats. */
char *cli_option_help(const cli_option *option);

/* An argument's help, with its choices. */
char *cli_argument_help(const cli_argument *argument);

/* One paragraph of a command's description. */
typedef struct cli_paragraph {
    const char *text; /* ends at a newline, or at the end of the description */
    size_t length;
    bool verbatim;  /* a line to show as it is */
    bool continues; /* a verbatim line after another, so no blank line comes between them */
} cli_paragraph;

/* Advance `paragraph`, which starts zeroed, through a description, which may be NULL. Returns false
 * at the end. */
bool cli_next_paragraph(cli_paragraph *paragraph, const char *description);

#endif
