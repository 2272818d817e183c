/* Whether the record of a run (record.h) still describes the files and the variables. */
#ifndef PROV__TRACE_CHECK_H
#define PROV__TRACE_CHECK_H

#include "trace/scope.h"

/* Sets *change to the first thing that is not as a record requires, such as "'a' changed", and
 * leaves it NULL if all is as it was. Free it even after a failure.
 *
 * What the scope says is cleared is taken to be gone. The record's "declared" is the caller's to
 * check. */
int prov__trace_find_change(char **change, const json_t *record, const prov__trace_scope *scope);

#endif
