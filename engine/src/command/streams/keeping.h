/* Keeping the standard output and error of a real run (parts.h), while passing them on. */
#ifndef PROV__COMMAND_STREAMS_KEEPING_H
#define PROV__COMMAND_STREAMS_KEEPING_H

#include "exec/supervisor.h"
#include "process/process.h"

typedef struct prov__kept_streams prov__kept_streams;

/* Runs the program, and takes its streams as they come. */
int prov__streams_record(prov__exit *out, prov_process *process, prov__launch launch);

/* Takes a job's streams from the folder that they were fetched into. */
int prov__streams_adopt(prov_process *process, const char *folder);

/* After either of those: makes the nodes. If they would not be the whole output, it rules the
 * result out of the cache instead. */
int prov__streams_collect(prov_process *process);

/* Accepts NULL. */
void prov__streams_free(prov__kept_streams *streams);

#endif
