/* The last steps of a command, on a hit and after a run alike: recording its history, and leaving
 * the user with its files and its output. */
#ifndef PROV__COMMAND_DELIVER_H
#define PROV__COMMAND_DELIVER_H

#include "process/process.h"

/* Inside the transaction that stores the node: links it from the files in its key. */
int prov__command_link_inputs(prov_process *process);

/* Inside the transaction that stores the outputs: records what it read and where it left them. */
int prov__command_record_outputs(prov_process *process);

/* After that transaction, with the result so far. A hit restores its files and replays its streams.
 * A run drops what was cleared for it, or after a failure puts that back. */
int prov__command_deliver(prov_process *process, int rc);

#endif
