/* What each system call means for the files that it names. Runs after fork(): see after_fork.h. */
#ifndef PROV__TRACE_TRACER_FILES_H
#define PROV__TRACE_TRACER_FILES_H

#include "trace/tracer/calls.h"
#include "trace/tracer/imports.h"
#include "trace/tracer/task.h"

/* What the tracer needs to know of a call that has been logged. */
typedef struct prov__file_outcome {
    bool may_block;      /* it may open a named pipe */
    bool is_refused;     /* it would write in a guarded folder, and must not be made */
    bool executes;       /* it executes the file at `path` */
    char path[PATH_MAX]; /* resolved */
} prov__file_outcome;

/* Logs a call on files that the task is about to make. */
void prov__files_note_call(prov__file_outcome *out, const prov__task *task, prov__imports *imports,
                           prov__stopped_call stopped);

#endif
