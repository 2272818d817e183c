/* Whether a run has the path of a folder written out, and so would use that path wherever it ran. */
#ifndef PROV__TRACE_SPELLING_H
#define PROV__TRACE_SPELLING_H

#include <prov/json.h>

#include "trace/scope.h"

/* Searches the arguments, standard input, the variables that count, the links of the record, and
 * those of the `files` that are text. Programs are passed over, as they name the folder that they
 * were built in, and so are data files above 1 MiB. */
int prov__is_spelled_out(bool *out, const char *folder, const json_t *record,
                         const prov__trace_scope *scope, const prov__strings *files);

#endif
