/* Telling talk with the outside from talk within the run, such as that between the processes of a
 * parallel job. Runs after fork(): see after_fork.h. */
#ifndef PROV__TRACE_TRACER_NETWORK_H
#define PROV__TRACE_TRACER_NETWORK_H

#include "trace/tracer/calls.h"
#include "trace/tracer/task.h"

typedef struct prov__port_set {
    uint8_t bits[(UINT16_MAX + 1) / CHAR_BIT];
} prov__port_set;

/* Starts zeroed. */
typedef struct prov__ports_used {
    prov__port_set own;       /* the run itself has listened on these */
    prov__port_set contacted; /* on this machine */
    bool any_contacted;
} prov__ports_used;

/* Logs a call on a socket that the task is about to make, if it reaches outside the run. */
void prov__network_note_call(const prov__task *task, prov__ports_used *ports,
                             prov__stopped_call stopped);

/* At the end, logs the ports of this machine that were contacted and never became the run's own. A
 * client may well try a port before its server has begun to listen. */
void prov__network_note_end(prov__log *log, const prov__ports_used *ports);

#endif
