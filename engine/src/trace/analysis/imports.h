/* Telling a search for modules from a script's own listing of a folder. Only the names that could be
 * imported count for the first, so that a job's log beside the script costs no run.
 *
 * Both make the same system calls, so they are told apart by the steps around them. An importer looks
 * at a folder just before it lists it, and twice before its first listing. Such a one is a search if:
 *
 * 1. the task's very next step looks at a folder of the standard modules, or of the module path. The
 *    search has gone on to there. A new import would begin at the script's folder instead.
 * 2. its next steps only look at modules' files, and then load one from this very folder.
 * 3. it is the task's first of that folder, and its only one after two looks, as an importer's first
 *    is; and the task loads a module from there at some time. So its importer did list it.
 * 4. its next step looks at a folder that comes right after this one in the task's module path, as
 *    many of its imports have shown. A new import would not begin at that one.
 *
 * A folder was searched only if every listing of it was a search. */
#ifndef PROV__TRACE_ANALYSIS_IMPORTS_H
#define PROV__TRACE_ANALYSIS_IMPORTS_H

#include <prov/json.h>

#include "base/strings.h"
#include "trace/event.h"

typedef struct prov__import_listing {
    pid_t task;
    char *folder;
    uint8_t looks;   /* at the folder, just before */
    char *next_path; /* that the task used, or NULL */
} prov__import_listing;

/* Starts zeroed. */
typedef struct prov__import_steps {
    prov__import_listing *items; /* in their order */
    size_t count, capacity;
    json_t *loads; /* has "TASK FOLDER" as a key if the task loaded a module from there */
    json_t *
        pairs; /* likewise "TASK PAIR", for two folders that follow each other in its module path */
} prov__import_steps;

int prov__import_steps_add(prov__import_steps *steps, const prov__event *event, const char *path);

/* `module_path` has the real folders of the variable that lists those. */
int prov__folder_was_only_searched(bool *out, const prov__import_steps *steps, const char *folder,
                                   const prov__strings *module_path);

void prov__import_steps_clear(prov__import_steps *steps);

#endif
