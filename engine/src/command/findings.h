/* Facts about folders that the steps of a pipeline share, for as long as none of them runs.
 * `findings` is the session's. It may be NULL, and each fact is then found anew. */
#ifndef PROV__COMMAND_FINDINGS_H
#define PROV__COMMAND_FINDINGS_H

#include <prov/json.h>

/* As realpath(): NULL, with errno set, after a failure. */
char *prov__findings_real_folder(json_t *findings, const char *path);

/* As prov__project_of(). */
int prov__findings_project(char **out, json_t *findings, const char *folder);

#endif
