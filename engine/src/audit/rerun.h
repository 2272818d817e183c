/* Running a recorded calculation again, past the cache: a command, a job or a function. */
#ifndef PROV__AUDIT_RERUN_H
#define PROV__AUDIT_RERUN_H

#include <prov/audit.h>
#include <prov/process.h>

/* Succeeds if the new run finished, whatever it made. Fails with PROV_ENOTFOUND, saying why, if
 * `node` cannot be run again. Free *out even after a failure. */
int prov__rerun(prov_process **out, prov_node *node, const prov_audit_options *options);

#endif
