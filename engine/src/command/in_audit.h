/* What an audit asks of a command beyond a prov_command. The command is not yet prepared. */
#ifndef PROV__COMMAND_IN_AUDIT_H
#define PROV__COMMAND_IN_AUDIT_H

#include <prov/process.h>

#include "base/strings.h"

/* Says that it runs in a scratch project, only to be compared, so that no later run is linked from
 * its files. If it is `confined` and runs on this machine, it can write only in that project. */
void prov__command_set_for_audit(prov_process *process, bool confined);

/* Keeps it from the folders in a sorted list. If it is confined, it finds its scratch project at
 * each of them. If it is watched, a call that would write in one fails. */
int prov__command_guard_projects(prov_process *process, const prov__strings *projects);

/* Where its arguments and variables have one of these sorted paths, puts that of its scratch project.
 * Search paths, such as PATH, are changed only `with_search_paths`. */
int prov__command_replace_projects(prov_process *process, const prov__strings *projects,
                                   bool with_search_paths);

/* Takes a variable out of its environment. */
void prov__command_unset_variable(prov_process *process, const char *name);

/* Sets its TMPDIR, outside the key, to a folder with this name in its project. */
int prov__command_set_temporary_folder(prov_process *process, const char *name);

#endif
