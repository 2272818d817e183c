/* Whether the record of a run (record.h) still describes the files and the variables. */
#ifndef PROV__TRACE_CHECK_H
#define PROV__TRACE_CHECK_H

#include "trace/scope.h"

/* The first thing that is not as a record requires. Starts zeroed. */
typedef struct prov__trace_change {
    char *words; /* such as "'a' changed"; NULL if all is as it was */
    /* If it is a file with other bytes: its PATH in the record, and where it is now. */
    char *recorded_path;
    char *path;
} prov__trace_change;

/* What the scope says is cleared is taken to be gone. The record's "declared" is the caller's to
 * check. Clear `out` even after a failure. */
int prov__trace_find_change(prov__trace_change *out, const json_t *record,
                            const prov__trace_scope *scope);

void prov__trace_change_clear(prov__trace_change *change);

#endif
