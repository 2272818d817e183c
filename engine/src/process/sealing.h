/* Recording how a process that really ran has ended. */
#ifndef PROV__PROCESS_SEALING_H
#define PROV__PROCESS_SEALING_H

#include "process/process.h"

/* Stores the outputs and the final state in one transaction. One that has failed gets no
 * outputs. */
int prov__process_seal(prov_process *process, const prov__ending *ending);

/* Seals a process whose `failure` is set, or leaves it for another runner if that can carry on.
 * Returns the failure to report. */
int prov__process_record_failure(prov_process *process);

/* Gives PROV_ECANCELLED if the process has been killed, as that is then the cause of `failure`, the
 * current error. Otherwise gives `failure` itself. */
int prov__process_cause_of_failure(const prov_process *process, int failure);

#endif
