/* Where prov's own standard output and error lead, as far as a command's streams are passed on to
 * them. A file that they lead to is recorded (checkout/redirect.h). */
#ifndef PROV__COMMAND_STREAMS_DESTINATION_H
#define PROV__COMMAND_STREAMS_DESTINATION_H

#include "process/process.h"

/* Call it before each write to one of our own streams. */
void prov__destination_note(prov_process *process, int stream);

/* Call it once all is written, and outside a transaction. */
int prov__destinations_record(prov_process *process);

#endif
