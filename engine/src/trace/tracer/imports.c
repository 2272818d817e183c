/* Runs after fork(), and must not allocate: see after_fork.h. */
#include "trace/tracer/imports.h"

#include <inttypes.h>
#include <stdio.h>

void prov__folder_pair_name(char out[PROV__FOLDER_PAIR_SIZE], uint64_t first, uint64_t second)
{
    snprintf(out, PROV__FOLDER_PAIR_SIZE, "%" PRIx64 " %" PRIx64, first, second);
}

#if PROV__CAN_TRACE

#include "file/path.h"
#include "identity/known.h"
#include "trace/tracer/seen.h"
#include "trace/uncounted.h"

/* A script's own look at a folder may happen to come just before an import, but not this often. */
#define PASSES_OF_AN_IMPORTER 5

typedef struct prov__latest_steps latest_steps;

static latest_steps *steps_of(prov__imports *imports, const prov__task *task)
{
    latest_steps *steps = &imports->tasks[task->pid % PROV__IMPORT_TASKS];

    if (steps->pid != task->pid)
        *steps = (latest_steps){.pid = task->pid};
    return steps;
}

static void log_step(const prov__task *task, prov__event_kind kind, const char *path, uint8_t looks)
{
    prov__event event = {.kind = (uint8_t)kind, .task = task->pid, .looks = looks};

    prov__log_import_step(task->log, event, path);
}

static bool follows_listing(const latest_steps *steps)
{
    return steps->stage == PROV__IMPORT_LISTED || steps->stage == PROV__IMPORT_FOUND_MODULE;
}

/* The task looks at the standard modules, straight after two other folders. */
static void note_pass(latest_steps *steps, const prov__task *task)
{
    uint64_t pair_key = steps->earlier_key - steps->path_key;
    char name[PROV__FOLDER_PAIR_SIZE];

    if (steps->pair_key != pair_key)
        steps->passes = 0;
    steps->pair_key = pair_key;
    if (steps->passes == PASSES_OF_AN_IMPORTER)
        return;

    steps->passes++;
    if (steps->passes < PASSES_OF_AN_IMPORTER)
        return;
    prov__folder_pair_name(name, steps->earlier_key, steps->path_key);
    log_step(task, PROV__EVENT_IMPORTER_PASSED, name, 0);
}

void prov__imports_note_look(prov__imports *imports, const prov__task *task, const char *path)
{
    latest_steps *steps = steps_of(imports, task);
    uint64_t key = prov__seen_key(path, 0);

    if (steps->earlier_key &&
        prov__known_of_subject(PROV__FACT_STANDARD_MODULES, prov__path_leaf(path)))
        note_pass(steps, task);
    steps->earlier_key = steps->stage == PROV__IMPORT_IDLE ? steps->path_key : 0;

    if (steps->path_key != key || steps->stage != PROV__IMPORT_IDLE)
        steps->looks = 0;
    steps->path_key = key;
    if (steps->looks < UINT8_MAX)
        steps->looks++;

    if (follows_listing(steps) &&
        prov__known_of_subject(PROV__FACT_MODULE_FILE, prov__path_leaf(path))) {
        steps->stage = PROV__IMPORT_FOUND_MODULE;
        return;
    }
    if (steps->stage == PROV__IMPORT_LISTED)
        log_step(task, PROV__EVENT_IMPORTER_WENT_ON, path, 0);
    steps->stage = PROV__IMPORT_IDLE;
}

void prov__imports_note_open(prov__imports *imports, const prov__task *task, const char *path)
{
    latest_steps *steps = steps_of(imports, task);
    uint64_t key = prov__seen_key(path, 0);

    if (prov__compiled_folder_in(path)) {
        if (steps->stage == PROV__IMPORT_FOUND_MODULE)
            log_step(task, PROV__EVENT_IMPORTER_WENT_ON, path, 0);
        log_step(task, PROV__EVENT_IMPORTER_LOADED, path, 0);
    }
    if (steps->path_key != key || steps->stage != PROV__IMPORT_IDLE)
        steps->looks = 0;
    steps->path_key = key;
    steps->earlier_key = 0;
    steps->stage = PROV__IMPORT_OPENED;
}

void prov__imports_note_other(prov__imports *imports, const prov__task *task)
{
    latest_steps *steps = steps_of(imports, task);

    *steps = (latest_steps){.pid = task->pid, .pair_key = steps->pair_key, .passes = steps->passes};
}

prov__probe_policy prov__imports_note_listing(prov__imports *imports, const prov__task *task,
                                              const char *path)
{
    latest_steps *steps = steps_of(imports, task);

    if (steps->path_key != prov__seen_key(path, 0))
        return PROV__PROBE_STRICT;

    /* One listing takes several calls. */
    if (steps->stage == PROV__IMPORT_LISTED)
        return PROV__PROBE_EXCUSED;
    if (steps->stage != PROV__IMPORT_OPENED ||
        !prov__task_fact(task, PROV__FACT_LISTS_TO_IMPORT, NULL))
        return PROV__PROBE_STRICT;

    log_step(task, PROV__EVENT_IMPORTER_LISTED, path, steps->looks);
    steps->stage = PROV__IMPORT_LISTED;
    return PROV__PROBE_EXCUSED;
}

#endif
