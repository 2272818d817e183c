#ifndef PROV__AUDIT_AUDIT_H
#define PROV__AUDIT_AUDIT_H

#include <prov/audit.h>

#include "process/process.h"

/* Prepares the same command in the empty folder `scratch`, with the files that it had. Fails with
 * PROV_ENOTFOUND, saying why, if that cannot be done. */
int prov__command_again(prov_process **out, prov_node *node, const char *scratch, bool confined);

/* Appends {output, message, lines} for each way in which the results of two runs differ. */
int prov__results_compare(json_t *differences, prov_node *before, prov_node *after,
                          const prov_audit_options *options);

/* Whether two texts are equal but for spacing and numbers within the tolerance. If not, *line is
 * the first of `a` that differs. */
int prov__texts_agree(int64_t *line, prov__core *core, const prov__digest *a, const prov__digest *b,
                      const prov_audit_options *options);
bool prov__numbers_agree(double a, double b, const prov_audit_options *options);

#endif
