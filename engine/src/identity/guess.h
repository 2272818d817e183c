/* Guessing, from the arguments of a launcher or a shell, which other programs it will run. */
#ifndef PROV__IDENTITY_GUESS_H
#define PROV__IDENTITY_GUESS_H

#include "base/buffer.h"
#include "base/strings.h"

typedef struct prov__guesses {
    /* The words that may name a program, sorted. Many name none. */
    prov__strings words;
    /* The arguments change the folder or a search path, so a word may name another program when it
     * is run than it does beforehand. */
    bool search_changes;
} prov__guesses;

/* `arguments` begins with the program itself, which is not among the guesses. `out` starts zeroed.
 * Clear its words even after a failure. */
int prov__programs_guess(prov__guesses *out, const prov__strings *arguments);

/* Adds the words of a shell line that stand where a command does, or that follow a launcher. */
int prov__shell_programs(prov__strings *out, const char *line);

/* Whether the program runs another that is named among its arguments. */
bool prov__program_is_launcher(const char *name);

#endif
