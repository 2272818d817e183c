/* What a command did in its project by absolute paths. In a second run, those would miss the scratch
 * folder, and lead to the user's own files. Each `record` is NULL if the command was not watched. */
#ifndef PROV__AUDIT_ABSOLUTE_PATHS_H
#define PROV__AUDIT_ABSOLUTE_PATHS_H

#include "base/strings.h"
#include "node/node.h"

/* What stands for the project's folder, with its last slash, in arguments. */
#define PROV__PROJECT_PLACEHOLDER "{{/}}"

/* The folder of the project that it ran in. Without a record, all we can take is `present`. */
int prov__find_origin(char **out, const json_t *record, const char *present);

/* Adds a project's real path to a sorted list, if that is a folder, and is not the root. */
int prov__add_project(prov__strings *projects, const char *project);

/* The name of a file that it wrote or removed so, or NULL. One that an argument names is passed over,
 * as a second run gets another argument. */
int prov__find_absolute_output(char **out, const prov_node *command, const json_t *record);

/* Adds the files that it read so, and settles the tree. */
int prov__list_absolute_inputs(prov__tree *out, const json_t *record);

/* The name of one of those that is no longer in `project` as it was, or NULL. */
int prov__find_changed_absolute_input(char **out, prov__core *core, const char *project,
                                      const json_t *record);

/* `record` is that of a second run. *out is the path of something in the sorted `projects` that the
 * run tried to write, or that it used and that was not the same as among its `inputs`; or NULL. */
int prov__find_used_original(char **out, const prov__strings *projects, const json_t *record,
                             const prov__tree *inputs);

#endif
