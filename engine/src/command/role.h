/* A command's role: what a later run must share with it to supersede it (cache/succession.h). That
 * is its project, its parameters and the files that it writes. If it writes none, its command line
 * stands in for them. A command of a pipeline also becomes the result of its step. */
#ifndef PROV__COMMAND_ROLE_H
#define PROV__COMMAND_ROLE_H

#include "process/process.h"

/* Records it if the command succeeded. `printed_to` is the path of the file that its standard
 * output began afresh, or NULL. Inside a write transaction. */
int prov__command_record_role(prov_process *process, const char *printed_to);

#endif
