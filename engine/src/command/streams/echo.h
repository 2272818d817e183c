/* Passing a command's output on, to the caller's function and to our own streams, as the request
 * asks. A failure in that does not stop the command: it becomes the run's `late_failure`. */
#ifndef PROV__COMMAND_STREAMS_ECHO_H
#define PROV__COMMAND_STREAMS_ECHO_H

#include "command/streams/parts.h"
#include "process/process.h"

/* Starts zeroed, apart from `process`. The arrays go by the number of the stream. */
typedef struct prov__echo {
    prov_process *process;
    bool callback_failed;
    bool reader_left[PROV__PART_COUNT];
    int64_t unread[PROV__PART_COUNT]; /* the bytes that have come since then */
} prov__echo;

void prov__echo_write(prov__echo *echo, int stream, const void *bytes, size_t size);

/* Whether anyone would still get what is written to this stream. */
bool prov__echo_is_wanted(const prov__echo *echo, int stream);

#endif
