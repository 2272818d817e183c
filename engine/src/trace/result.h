/* What the analysis of a traced run is given, and what it gives back. All paths are absolute,
 * unless a comment says otherwise. */
#ifndef PROV__TRACE_RESULT_H
#define PROV__TRACE_RESULT_H

#include "base/strings.h"
#include "tree/tree.h"

/* Where the run took place. All of it is borrowed. */
typedef struct prov__trace_scope {
    prov__core *core;             /* the store, whose own files never count */
    const char *project;          /* the record's paths are relative to this */
    const char *folder;           /* where the run began */
    const char *temporary_folder; /* its TMPDIR, or NULL */
    /* The paths that were emptied before the run, and whose contents the caller collects itself.
     * Nothing at or below them enters the record. None holds the project. */
    const prov__strings *declared_outputs;
} prov__trace_scope;

/* Why a hit could not leave what this run left. */
typedef enum prov__obstacle {
    PROV__NO_OBSTACLE,
    PROV__OBSTACLE_CHANGED,        /* what the run found at the path can no longer be known */
    PROV__OBSTACLE_REMOVED,        /* it removed something that was there before */
    PROV__OBSTACLE_REMOVED_FOLDER, /* it put something else in the place of a folder */
    PROV__OBSTACLE_HARD_LINKS      /* it wrote a file that has other names too */
} prov__obstacle;

/* Starts zeroed. Each text is the first of its kind, or NULL if there was none. */
typedef struct prov__trace_result {
    json_t *record;     /* see record.h */
    prov__tree written; /* what the run left in the project: settled, and not yet digested */

    prov__obstacle obstacle; /* the first */
    char *obstacle_path;     /* relative to the project, if it is inside */
    char *network;           /* an address that the run talked to */
    char *unseen;            /* in words, something that it did that could not be followed */
    char *left_outside;      /* a file that it left outside the project and temporary folders */
} prov__trace_result;

#endif
