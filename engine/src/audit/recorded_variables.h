/* Giving a second run of a command the variables of the first, as far as those are recorded. */
#ifndef PROV__AUDIT_RECORDED_VARIABLES_H
#define PROV__AUDIT_RECORDED_VARIABLES_H

#include <prov/json.h>
#include <prov/process.h>

#include "base/strings.h"

/* Appends NAME=VALUE for each member of the attribute "env" or "unkeyed". One that was unset is
 * only named. */
int prov__recorded_variables(prov__strings *list, json_t *variables);

/* Appends those that set the locale which a command's attributes have. */
int prov__recorded_locale(prov__strings *list, const json_t *attributes);

/* Takes those that were unset out of the environment of the new command. */
void prov__unset_recorded_variables(prov_process *process, json_t *variables);

/* The values of those that a run was only seen to use are not stored, so a second run has ours.
 * *out says in words how they differ, or is NULL. `record` is NULL if it was not watched. */
int prov__find_changed_variable(char **out, prov_node *command, const json_t *record);

#endif
