/* How the results of two runs of one calculation differ. */
#ifndef PROV__AUDIT_RESULTS_H
#define PROV__AUDIT_RESULTS_H

#include <prov/audit.h>
#include <prov/json.h>

#include "tree/tree.h"

/* Appends {output, message} to the array `differences` for each way in which the exit statuses or
 * the outputs differ. For small text files it has `lines` too. */
int prov__results_compare(json_t *differences, prov_node *before, prov_node *after,
                          const prov_audit_options *options);

/* Likewise for one file, which either run may lack. With a tolerance, the store must have both. */
int prov__results_compare_file(json_t *differences, prov_store *store, const char *name,
                               const prov__entry *before, const prov__entry *after,
                               const prov_audit_options *options);

/* Likewise for the exit statuses. */
int prov__results_compare_statuses(json_t *differences, int before, int after);

/* Puts the differences in one line. `caveat` is what was not as in the first run, or NULL. */
int prov__results_summarise(char **out, const json_t *differences, const char *caveat);

/* Fails unless both can be tolerances. */
int prov__tolerances_check(double relative, double absolute);

/* Whether the options leave out the output with this name. */
bool prov__results_ignore(const prov_audit_options *options, const char *name);

#endif
