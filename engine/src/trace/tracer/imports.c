/* Runs after fork(), and must not allocate: see after_fork.h. */
#include "trace/tracer/imports.h"

#if PROV__CAN_TRACE

#include "trace/tracer/seen.h"

#define LOOKS_OF_AN_IMPORTER 2

typedef struct prov__latest_steps latest_steps;

static latest_steps *steps_of(prov__imports *imports, const prov__task *task)
{
    latest_steps *steps = &imports->tasks[task->pid % PROV__IMPORT_TASKS];

    if (steps->pid != task->pid)
        *steps = (latest_steps){.pid = task->pid};
    return steps;
}

void prov__imports_note_look(prov__imports *imports, const prov__task *task, const char *path)
{
    latest_steps *steps = steps_of(imports, task);
    uint64_t key = prov__seen_key(path, 0);

    if (steps->path_key != key) {
        steps->path_key = key;
        steps->looks = 0;
    }
    steps->looks++;
}

void prov__imports_note_open(prov__imports *imports, const prov__task *task, const char *path)
{
    latest_steps *steps = steps_of(imports, task);

    steps->opened_it =
        steps->looks >= LOOKS_OF_AN_IMPORTER && steps->path_key == prov__seen_key(path, 0);
    steps->looks = 0;
}

prov__probe_policy prov__imports_listing_policy(prov__imports *imports, const prov__task *task)
{
    if (steps_of(imports, task)->opened_it && prov__task_lists_to_import(task))
        return PROV__PROBE_BEFORE_OR_AFTER;
    return PROV__PROBE_STRICT;
}

#endif
