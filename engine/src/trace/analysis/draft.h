/* A record while it is being made, and the PATHs under which it gives a path. */
#ifndef PROV__TRACE_ANALYSIS_DRAFT_H
#define PROV__TRACE_ANALYSIS_DRAFT_H

#include "file/room.h"
#include "trace/analysis/activity.h"
#include "trace/result.h"
#include "trace/scope.h"
#include "trace/state.h"

typedef struct prov__draft {
    prov__trace_result *result;
    const prov__activity *activity;
    const prov__trace_scope *scope;
    prov__state_reader reader;
    prov__room_check room;
    char *home; /* may be NULL */

    /* The parts of the record. Its "paths" are in two, so that the project's come first. */
    json_t *project_paths, *outside_paths;
    json_t *listings, *attributes, *left, *declared, *absolute;
    json_t *modes, *log_sizes, *log_ends;
    json_t *logs, *texts;
    json_t *removed, *scratch;

    /* Neither the home folder nor the temporary one lies in the project. So no path in it is a
     * program's run-time file, whatever its name. */
    bool project_has_only_work;

    prov__tree written; /* what the run left in the project, scanned */
    json_t *libraries;  /* its keys are the file names of those that were loaded */
} prov__draft;

bool prov__draft_is_in_project(const prov__draft *draft, const char *path);
/* Relative to the project if it is inside. The result points into `path`. */
const char *prov__draft_shown(const prov__draft *draft, const char *path);

/* Sets `value` in a part of the record, under each PATH by which the run reached `path`. It takes
 * the value. With a NULL part, that is a requirement among the "paths". */
int prov__draft_set(prov__draft *draft, json_t *part, const char *path, prov__route route,
                    json_t *value);
/* Appends one PATH for it to a list. */
int prov__draft_append(prov__draft *draft, json_t *list, const char *path, prov__route route);

/* The analysis goes on after an obstacle, as the run is still recorded. */
int prov__draft_note_obstacle(prov__draft *draft, const char *path, prov__obstacle obstacle);

#endif
