/* Replaying a source's standard output and error (parts.h), in the order in which it wrote them. */
#ifndef PROV__COMMAND_STREAMS_REPLAY_H
#define PROV__COMMAND_STREAMS_REPLAY_H

#include "process/process.h"

typedef struct prov__replay prov__replay;

/* Adds a source's streams to `selected`, which is still empty, and opens them for replay. Rejects
 * the source if they are damaged. */
int prov__replay_open(prov__verdict *verdict, prov__ports *selected, prov__source *source,
                      prov_process *process);

/* After a hit: passes on the streams that were opened last. */
int prov__replay_write(prov_process *process);

/* Accepts NULL. */
void prov__replay_free(prov__replay *replay);

#endif
