/* Whether a source's record still holds. */
#ifndef PROV__COMMAND_OBSERVED_SOURCE_H
#define PROV__COMMAND_OBSERVED_SOURCE_H

#include "process/process.h"

bool prov__source_has_record(const prov__source *source);

/* A prov__source_check that rejects a source whose record is gone or no longer holds. Otherwise the
 * command takes on the source's inputs and outputs. */
int prov__record_check_source(prov__verdict *verdict, prov_node **node, prov__source *source,
                              prov_process *process);

/* After a hit. What was taken for a log may be a table of results, which the user has removed in
 * the belief that the run will write it again. */
void prov__record_warn_of_lost_logs(prov_process *process);

#endif
