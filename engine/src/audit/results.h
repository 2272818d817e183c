/* How the results of two runs of one calculation differ. */
#ifndef PROV__AUDIT_RESULTS_H
#define PROV__AUDIT_RESULTS_H

#include <prov/audit.h>
#include <prov/json.h>

/* Appends {output, message} to the array `differences` for each way in which the exit statuses or
 * the outputs differ. For small text files it has `lines` too. */
int prov__results_compare(json_t *differences, prov_node *before, prov_node *after,
                          const prov_audit_options *options);

#endif
