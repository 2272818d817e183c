/* Whether the files are still as the record of a traced run requires (record.h). */
#ifndef PROV__TRACE_CHECK_H
#define PROV__TRACE_CHECK_H

#include <prov/json.h>

#include "store/folder.h"

/* Gives the first difference in words, such as "'a' changed", or NULL if there is none. The
 * record's relative paths start at `project`. */
int prov__trace_find_change(char **out, const json_t *record, prov__core *core,
                            const char *project);

#endif
