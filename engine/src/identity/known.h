/* Asking the table of what is known of particular programs (known_programs.h).
 *
 * None of these allocates, so the tracer may call them after fork(). */
#ifndef PROV__IDENTITY_KNOWN_H
#define PROV__IDENTITY_KNOWN_H

#include "known_programs.h"

/* The first entry that states `fact` of this use of a program, or NULL. */
const prov__known_fact *prov__known_of_invocation(prov__fact fact,
                                                  const prov__invocation *invocation);

/* Whether `fact` is stated of any use of the program at `path`. */
bool prov__known_may_apply(prov__fact fact, const char *path);

/* As prov__known_of_invocation(), for a program that is not running, and is known only by a path or a name. */
const prov__known_fact *prov__known_of_program(prov__fact fact, const char *path);

/* Whether some entry states `fact` with `subject` among its subjects. */
bool prov__known_of_subject(prov__fact fact, const char *subject);

/* The first such entry, or NULL. */
const prov__known_fact *prov__known_entry_of_subject(prov__fact fact, const char *subject);

/* Whether a text fits one of the table's patterns. */
bool prov__known_pattern_matches(const char *pattern, const char *text);

/* For going through all entries that state `fact`. Both return NULL if there is no more. */
const prov__known_fact *prov__known_first(prov__fact fact);
const prov__known_fact *prov__known_next(const prov__known_fact *entry);

#endif
