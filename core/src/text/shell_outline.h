/* Finding all the commands that a line of shell can run, without running it.
 *
 * It follows what POSIX shells and bash read alike, and stops at anything else. So unlike the words
 * of shell_lexer.h, an outline is either complete or says that it is not. No key depends on it. */
#ifndef PROV__TEXT_SHELL_OUTLINE_H
#define PROV__TEXT_SHELL_OUTLINE_H

#include "base/buffer.h"
#include "base/strings.h"

/* In a word, this stands for what only running the line would tell: the value of a variable, the
 * output of a command, or the names that a pattern matches. */
#define PROV__SHELL_UNKNOWN '\1'

typedef struct prov__shell_command {
    /* Its name and arguments, without quotes, redirections or the assignments before it. */
    prov__strings words;
    /* Commands that are written before it may run after it, through a loop or a function. */
    bool is_out_of_order;
} prov__shell_command;

typedef struct prov__shell_outline {
    /* In the order of the line, but with a substitution before the command that holds it. */
    prov__shell_command *items;
    size_t count;
    size_t capacity;

    /* The variables that the line's own syntax sets. Commands such as `read` may set others. */
    prov__strings assigned;
    /* What could not be followed, such as "an unclosed quote". NULL if the outline is complete. */
    const char *obstacle;
} prov__shell_outline;

/* `out` starts zeroed. Clear it even after a failure. */
int prov__shell_outline_read(prov__shell_outline *out, const char *line);

void prov__shell_outline_clear(prov__shell_outline *outline);

/* The length of the variable's name with which `text` begins, or 0. */
size_t prov__shell_name_length(const char *text);

#endif
