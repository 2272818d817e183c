/* Telling a search for modules from any other listing of a folder. An importer looks at the folder
 * twice or more in a row, opens it, and lists it. Runs after fork(): see after_fork.h. */
#ifndef PROV__TRACE_TRACER_IMPORTS_H
#define PROV__TRACE_TRACER_IMPORTS_H

#include "trace/tracer/task.h"

#define PROV__IMPORT_TASKS 64

/* The latest steps of each task. Starts zeroed. If two tasks fall on one slot, steps are forgotten,
 * which only makes a listing strict. */
typedef struct prov__imports {
    struct prov__latest_steps {
        pid_t pid;
        uint64_t path_key; /* of what it last looked at */
        int looks;         /* how many times in a row */
        bool opened_it;    /* its latest open was of that path, after enough looks */
    } tasks[PROV__IMPORT_TASKS];
} prov__imports;

/* `path` is as the task gave it. */
void prov__imports_note_look(prov__imports *imports, const prov__task *task, const char *path);
void prov__imports_note_open(prov__imports *imports, const prov__task *task, const char *path);

/* The policy for the listing that the task is about to make. */
prov__probe_policy prov__imports_listing_policy(prov__imports *imports, const prov__task *task);

#endif
