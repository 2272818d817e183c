/* Which outputs a command has: those that were declared, and those that a trace implies.
 *
 * The node's unhashed attribute "outputs" lists them too, as an object from each output's shown
 * name to its label. */
#ifndef PROV__COMMAND_OUTPUTS_LISTING_H
#define PROV__COMMAND_OUTPUTS_LISTING_H

#include "process/process.h"

/* Lists and checks those of the request. Does nothing a second time. */
int prov__outputs_declare(prov_process *process);

/* Makes the names in this JSON list, or none for NULL, the outputs beside the declared ones. */
int prov__outputs_imply(prov_process *process, const json_t *names);

#endif
