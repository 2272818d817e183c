/* Telling talk with the outside from talk within the run, such as that between the processes of a
 * parallel job. Runs after fork(): see after_fork.h. */
#ifndef PROV__TRACE_TRACER_NETWORK_H
#define PROV__TRACE_TRACER_NETWORK_H

#include "trace/tracer/calls.h"
#include "trace/tracer/task.h"

/* The ports that the run itself has listened on, a bit for each. Starts zeroed. */
typedef struct prov__own_ports {
    uint8_t bits[(UINT16_MAX + 1) / CHAR_BIT];
} prov__own_ports;

/* Logs a call on a socket that the task is about to make, if it reaches outside the run. */
void prov__network_note_call(const prov__task *task, prov__own_ports *ports,
                             prov__stopped_call stopped);

#endif
