/* Warning of a calculation that takes an invalidated result, or that of a failed command. */
#ifndef PROV__PROCESS_INVALID_INPUTS_H
#define PROV__PROCESS_INVALID_INPUTS_H

#include "process/process.h"

/* Looks at the stored links of a process. It may be called again as more become known, and warns
 * at most once. A failure only costs the warning. */
void prov__process_warn_of_invalid_inputs(prov_process *process);

#endif
