/* Whose the files at a command's outputs are: before they are cleared or replaced, and
 * afterwards. */
#ifndef PROV__COMMAND_OUTPUTS_OWNERSHIP_H
#define PROV__COMMAND_OUTPUTS_OWNERSHIP_H

#include "checkout/displaced.h"
#include "process/process.h"

/* Sorts scanned files that lie at the outputs, once the store has their contents. Hold the contents
 * lock until they are set aside. */
int prov__outputs_sort_files(prov__displaced *displaced, prov_process *process, prov__tree *files);
/* Stores the user's files as set aside for this run or hit. *node is 0 if there are none. */
int prov__outputs_store_aside(int64_t *node, prov_process *process, prov__tree *files);
/* Says so if any of the displaced files were left by a different command. */
int prov__outputs_announce_others(prov_process *process, const prov__displaced *displaced);

/* For a digested file that stays at the real path `path`: if it is the user's, notes that it
 * remains so although the result holds it too. */
int prov__outputs_note_staying(prov_process *process, const prov__entry *entry, const char *path);
/* Inside a write transaction: records the stored outputs as what prov has left in their places. */
int prov__outputs_record_placements(prov_process *process);

#endif
