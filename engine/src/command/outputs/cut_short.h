/* Ruling out a run whose files may have been cut short for lack of room. */
#ifndef PROV__COMMAND_OUTPUTS_CUT_SHORT_H
#define PROV__COMMAND_OUTPUTS_CUT_SHORT_H

#include <prov/process.h>

/* For a run on this machine whose outputs have been collected. */
int prov__outputs_check_room(prov_process *process);

#endif
