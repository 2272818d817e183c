/* From a command's record back to a command, which runs in a scratch project so that it leaves the
 * user's files alone. */
#ifndef PROV__AUDIT_RERUN_COMMAND_H
#define PROV__AUDIT_RERUN_COMMAND_H

#include <prov/process.h>

/* Prepares the command of `node` in the empty folder `scratch`, with the files that it had. With
 * `confined`, a local command runs in a sandbox. Fails with PROV_ENOTFOUND, saying why, if the
 * record is not enough. Free *out even after a failure. */
int prov__rerun_command_new(prov_process **out, prov_node *node, const char *scratch,
                            bool confined);

/* Once it has run: fails with PROV_ENOTFOUND if it was seen to reach the user's files. */
int prov__rerun_command_check(prov_node *second, prov_node *first);

#endif
