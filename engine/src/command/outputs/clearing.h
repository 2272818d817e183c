/* Clearing the outputs' places for a real run, so that leftovers never enter a result.
 *
 * What is there is first saved in the store, so that a crash loses nothing. It is then hidden by
 * renaming, so that a failed run can put it back exactly. These stay in place:
 *
 *   - the command's inputs, whether declared or named by an argument;
 *   - the files that prov's own streams go to or come from;
 *   - a folder that the user made for the command, and the user's link to one;
 *   - all that is behind such a link, until a run has shown that the command writes through the
 *     link and does not make it. */
#ifndef PROV__COMMAND_OUTPUTS_CLEARING_H
#define PROV__COMMAND_OUTPUTS_CLEARING_H

#include "command/outputs/clearing_state.h"

struct prov_process;

int prov__clearing_begin(struct prov_process *process);
/* For a run that writes somewhere else: only finds which outputs are folders made for it. */
int prov__clearing_find_premade(struct prov_process *process);
/* After a failure, puts back what the run did not replace. Then drops what is still hidden. If that
 * cannot be done safely, the files stay hidden for the next use of the store to recover. */
int prov__clearing_finish(struct prov_process *process, bool succeeded);
void prov__clearing_clear(prov__clearing *clearing);

#endif
