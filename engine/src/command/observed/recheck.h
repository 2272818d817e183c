/* Whether others have changed what a run used, since it used it. Unlike the check of a source, this
 * passes over what the run itself wrote, and so suits a run that failed or was not cached too. */
#ifndef PROV__COMMAND_OBSERVED_RECHECK_H
#define PROV__COMMAND_OBSERVED_RECHECK_H

#include "process/process.h"

/* `process` is a prepared command like the one that made `record`, which is changed. The files whose
 * absolute paths are keys of `passed_over` do not count. *out is NULL, or such as "'a' changed". */
int prov__record_recheck(char **out, json_t *record, const json_t *passed_over,
                         prov_process *process);

#endif
