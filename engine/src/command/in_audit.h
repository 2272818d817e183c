/* What an audit asks of a command beyond a prov_command. The command is not yet prepared. */
#ifndef PROV__COMMAND_IN_AUDIT_H
#define PROV__COMMAND_IN_AUDIT_H

#include <prov/process.h>

/* Says that it runs in a scratch project, only to be compared, so that no later run is linked from
 * its files. If it is `confined` and runs on this machine, it can write only in that project. */
void prov__command_set_for_audit(prov_process *process, bool confined);

/* Takes a variable out of its environment. */
void prov__command_unset_variable(prov_process *process, const char *name);

/* Sets its TMPDIR, outside the key, to a folder with this name in its project. */
int prov__command_set_temporary_folder(prov_process *process, const char *name);

#endif
