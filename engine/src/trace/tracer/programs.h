/* What executing a program, and what is known of that program, add to the log.
 * Runs after fork(): see after_fork.h. */
#ifndef PROV__TRACE_TRACER_PROGRAMS_H
#define PROV__TRACE_TRACER_PROGRAMS_H

#include "trace/tracer/task.h"

/* For a file that is about to be executed: logs the interpreters that the kernel opens by itself. */
void prov__programs_note_interpreters(const prov__task *task, const char *path);

/* For a program that has just been executed. Logs the files that the kernel mapped for it, such as
 * the loader, and the variables that it is known to read without naming them. */
void prov__programs_note_executed(const prov__task *task);

/* For a file that the task opens, if its program is excused only when it starts from nothing: logs
 * what the file says about that. */
void prov__programs_note_input(const prov__task *task, const char *path);

#endif
