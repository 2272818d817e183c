/* Matching a running program by its arguments. Safe after fork(). */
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

/* For programs such as cp: whether the subject is the last argument, or the place in that folder
 * which another argument goes to. */
bool prov__subject_is_destination(const prov__invocation *invocation);

/* Whether the subject has the file name that follows `option`, or `fallback` if there is none. */
bool prov__subject_follows_option(const prov__invocation *invocation, const char *option,
                                  const char *fallback);

/* Whether all its arguments are options or assignments, so that it runs or asks for nothing. */
bool prov__runs_no_program(const prov__invocation *invocation);

#endif
