/* What each system call means for the files that it names. Runs after fork(): see after_fork.h. */
#ifndef PROV__TRACE_TRACER_FILES_H
#define PROV__TRACE_TRACER_FILES_H

#include "trace/tracer/calls.h"
#include "trace/tracer/imports.h"
#include "trace/tracer/task.h"

/* Logs a call on files that the task is about to make. */
void prov__files_note_call(const prov__task *task, prov__imports *imports,
                           prov__stopped_call stopped);

/* Logs the files that the kernel mapped for a program that has just been executed. The loader is
 * among them, and no system call ever names it. */
void prov__files_note_mapped(const prov__task *task);

#endif
