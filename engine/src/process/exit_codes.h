/* The failures that a function or a plugin declares. A list of them may be NULL, and otherwise ends
 * with the status 0. */
#ifndef PROV__PROCESS_EXIT_CODES_H
#define PROV__PROCESS_EXIT_CODES_H

#include <prov/process.h>

#include "cache/verdict.h"

/* The lowest exit status that a plugin may declare. Those below it are prov's own. */
#define PROV__EXIT_FIRST_OWN 200

/* The declared failure with this status, or NULL. */
const prov_exit_code *prov__exit_code_find(const prov_exit_code *codes, int status);

/* Fails if a list is malformed. `owner` is named in the message. */
int prov__exit_codes_check(const prov_exit_code *codes, const char *owner);

/* Rejects a source whose status `codes` does not declare reusable, or which `accept` turns down. */
int prov__source_check_declared(prov__verdict *verdict, prov_node *source,
                                const prov_exit_code *codes, prov_accept_fn *accept, void *context);

#endif
