/* Looking a prepared calculation up in the cache. The reason for a miss is left in
 * process->miss. */
#ifndef PROV__PROCESS_LOOKUP_H
#define PROV__PROCESS_LOOKUP_H

#include "process/process.h"

/* Whether it may look at all. */
int prov__process_may_look(bool *out, prov_process *process);

/* Hashes it and finds a source, but does not clone that. Needs the contents lock. */
int prov__process_look_up(prov__source *source, prov_process *process);

/* What a process is to do next. */
typedef enum prov__next_step {
    PROV__NEXT_DELIVER, /* it is a hit, and its clone is stored */
    PROV__NEXT_RUN,
    PROV__NEXT_WAIT /* another runner has its hash, or the paths that it will write */
} prov__next_step;

/* Serves a hashed process from the store or from a remote, or else gets it the right to run.
 * `has_waited` says that it was told to wait before. */
int prov__process_serve_or_lock(prov__next_step *out, prov_process *process, bool has_waited);

#endif
