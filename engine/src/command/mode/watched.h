/* The watched mode, which is the default. Its key is that of the declared mode, and what the run was
 * seen to use is a further condition on a hit (observed/trace.h). */
#ifndef PROV__COMMAND_MODE_WATCHED_H
#define PROV__COMMAND_MODE_WATCHED_H

#include "command/mode/mode.h"

extern const prov__key_rules prov__watched_key;
extern const prov__observation prov__watching;

/* A prov__source_check. A source that was not watched may serve, if none with its hash was. */
int prov__watched_check_source(prov__verdict *verdict, prov_node **record, prov__source *source,
                               prov_process *process);

#endif
