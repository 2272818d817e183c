/* Matching a running program by its one-letter options. Safe after fork(). */
#ifndef PROV__PROGRAMS_OPTIONS_H
#define PROV__PROGRAMS_OPTIONS_H

#include "known_programs.h"

typedef struct prov__option_rule {
    const char *allowed; /* the letters that may be given */
    char required;       /* a letter that must be given, or 0 */
} prov__option_rule;

/* Whether the program's options keep to the rule. False if it has a long option, or if its
 * arguments are not known. */
bool prov__options_fit(const prov__invocation *invocation, prov__option_rule rule);

#endif
