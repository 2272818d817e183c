/* Observing a real run: the steps of a prov__observation that watched and traced runs share. */
#ifndef PROV__COMMAND_OBSERVED_RUN_H
#define PROV__COMMAND_OBSERVED_RUN_H

#include "exec/supervisor.h"
#include "process/process.h"

int prov__observed_attach(prov__launch *launch, prov_process *process);

/* Makes the record, and from it finds the inputs and the outputs. */
int prov__observed_analyse(prov_process *process);

/* Leaves out the contested side files, and makes an output of the record. */
int prov__observed_settle_outputs(prov_process *process);

/* Rules the run out of the cache if a hit could not leave what it left. */
int prov__observed_check_repeatable(prov_process *process);

/* What became of a path in an analysed run. */
typedef enum prov__path_fate {
    PROV__PATH_LEFT_ALONE, /* or the run was not observed */
    PROV__PATH_OVERWRITTEN,
    PROV__PATH_EDITED /* the run changed it, and used the bytes that it had */
} prov__path_fate;

prov__path_fate prov__observed_fate(const prov_process *process, const char *path);

#endif
