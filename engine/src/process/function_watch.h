/* What a function's work uses besides its inputs and its code: files and variables.
 *
 * As with a command, the record (trace/record.h) is an output of the call, and a further condition on
 * a source. Its project is the folder that was current as the call began. Each file that the work wrote
 * there is an output too, numbered by its place in the record's "written".
 *
 * Most functions use no file, and have no record. So the attribute `outcome` says "watched": true if
 * the work was seen, and "prov_trace": true if there is one. */
#ifndef PROV__PROCESS_FUNCTION_WATCH_H
#define PROV__PROCESS_FUNCTION_WATCH_H

#include "process/function_state.h"

/* Rejects a source whose record no longer holds. */
int prov__function_watch_check(prov__verdict *verdict, prov_process *process, prov__source *source);

/* Right before the work and right after it, on the thread that does it. */
int prov__function_watch_begin(prov_process *process);
int prov__function_watch_end(prov_process *process);

/* The steps `on_outputs_stored` and `after_commit`. */
int prov__function_watch_note_files(prov_process *process);
int prov__function_watch_deliver(prov_process *process, int rc);

void prov__function_watch_clear(prov__function_watch *watch);

#endif
