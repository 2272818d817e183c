/* The declared inputs and outputs of a launch: filling them, and checking them.
 *
 * A port that is a namespace takes any number of nodes, with labels of the form NAME__MEMBER. Each
 * function here needs a process whose state begins with a prov__launch_state. */
#ifndef PROV__JOB_PORTS_H
#define PROV__JOB_PORTS_H

#include "job/types.h"
#include "process/process.h"

/* What every calculation job has, beside what its plugin declares. */
extern const prov_port prov__job_inputs[];
extern const prov_port prov__job_outputs[];
extern const prov_exit_code prov__job_exit_codes[];

/* Whether an input with this label would fill one of the launch's ports. */
bool prov__takes_input(const prov_process *process, const char *label);

/* Sets an input from JSON text. Under the bare name of a namespace, an object sets its members. */
int prov__input_set(prov_process *process, const char *label, const char *json);

/* Refuses inputs that are unknown, mistyped or missing, and adds the defaults. */
int prov__inputs_check(prov_process *process);

/* Turns a success whose outputs do not fit their ports into a failure. */
void prov__outputs_check(prov__ending *ending, prov_process *process);

#endif
