/* What the analysis of a traced run gives back. */
#ifndef PROV__TRACE_RESULT_H
#define PROV__TRACE_RESULT_H

#include <prov/json.h>

/* Why a hit could not leave what this run left. */
typedef enum prov__obstacle {
    PROV__NO_OBSTACLE,
    PROV__OBSTACLE_CHANGED,         /* what the run found at the path can no longer be known */
    PROV__OBSTACLE_READ_LOG,        /* it added to a file, and then used what that held before */
    PROV__OBSTACLE_REMOVED,         /* it removed something that was there before */
    PROV__OBSTACLE_REMOVED_FOLDER,  /* it put something else in the place of a folder */
    PROV__OBSTACLE_HARD_LINKS,      /* it wrote a file that has other names too */
    PROV__OBSTACLE_OUTDATED_MODULE, /* it ran a compiled copy of the source from before an edit */
    PROV__OBSTACLE_SPECIAL_FILE     /* it left a folder that holds a pipe, a socket or a device */
} prov__obstacle;

/* Starts zeroed. Each text is the first of its kind, or NULL if there was none. */
typedef struct prov__trace_result {
    json_t *record; /* see record.h */

    /* Its keys are the real paths that the run changed. A value is true if the run used the bytes
     * that were there before. */
    json_t *changed_paths;
    json_t *only_written;  /* likewise, the files that it replaced and cannot have read back */
    bool all_writes_shown; /* see prov__path_show_writer() */

    prov__obstacle obstacle; /* the first */
    char *obstacle_path;     /* relative to the project, if it is inside */
    char *network;           /* an address that the run talked to */
    char *unseen;            /* in words, something that it did that could not be followed */
    char *unrepeatable;      /* likewise, something that a hit could not do again */
} prov__trace_result;

void prov__trace_result_clear(prov__trace_result *result);

#endif
