/* Notes on the steps of a program that imports modules, from which the analysis tells its search for
 * modules from its other listings: see analysis/imports.h. Runs after fork(): see after_fork.h. */
#ifndef PROV__TRACE_TRACER_IMPORTS_H
#define PROV__TRACE_TRACER_IMPORTS_H

#include "trace/tracer/task.h"

#define PROV__IMPORT_TASKS 256

typedef enum prov__import_stage {
    PROV__IMPORT_IDLE,
    PROV__IMPORT_OPENED,      /* it has opened something, which may be a folder to list */
    PROV__IMPORT_LISTED,      /* it has listed a folder, and has used no path since */
    PROV__IMPORT_FOUND_MODULE /* since then it has only looked at the files of modules */
} prov__import_stage;

/* The latest steps of each task. Starts zeroed. If two tasks fall on one slot, steps are forgotten,
 * which only makes a listing strict. */
typedef struct prov__imports {
    struct prov__latest_steps {
        pid_t pid;
        prov__import_stage stage;
        uint64_t path_key;    /* of what it last looked at or opened */
        uint64_t earlier_key; /* of the look before that, if nothing came between; else 0 */
        uint64_t
            pair_key; /* of the two folders that it last passed on the way to the standard modules */
        uint8_t passes; /* how often it has passed those */
        uint8_t looks;  /* how many times in a row it looked at that */
    } tasks[PROV__IMPORT_TASKS];
} prov__imports;

/* Every call with a path must be noted by one of these, with the resolved path. */
void prov__imports_note_look(prov__imports *imports, const prov__task *task, const char *path);
void prov__imports_note_open(prov__imports *imports, const prov__task *task, const char *path);
void prov__imports_note_other(prov__imports *imports, const prov__task *task);

/* Notes a listing, and gives its policy. An excused one may still turn out to be strict. */
prov__probe_policy prov__imports_note_listing(prov__imports *imports, const prov__task *task,
                                              const char *path);

/* The text by which a PROV__EVENT_IMPORTER_PASSED names two folders, from their keys. */
#define PROV__FOLDER_PAIR_SIZE 40
void prov__folder_pair_name(char out[PROV__FOLDER_PAIR_SIZE], uint64_t first, uint64_t second);

#endif
