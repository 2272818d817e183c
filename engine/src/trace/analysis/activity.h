/* The tracer's log, folded into what happened to each path. */
#ifndef PROV__TRACE_ANALYSIS_ACTIVITY_H
#define PROV__TRACE_ANALYSIS_ACTIVITY_H

#include <prov/json.h>

#include "base/buffer.h"
#include "base/strings.h"
#include "trace/event.h"

/* A path that the run touched in any way. */
typedef struct prov__touched {
    char *path;
    bool named_absolutely; /* at least once */

    /* What was there before the run touched it. */
    prov__stamp stamp;
    char *target;        /* of a link */
    prov__digest digest; /* of a file that the run then wrote, if `digested` */
    bool digested;

    /* What the run learned of that. Once it has replaced the path, it can learn no more. */
    bool looked; /* also true if it was read */
    bool read;
    prov__probe_policy policy; /* the strictest among the looks */

    /* How the run first wrote it. */
    bool written;
    bool amended;           /* part of what was there stayed */
    int32_t watch;          /* see prov__event */
    size_t listings_before; /* how many listings had been made by then */
    bool folder_arrived;    /* the run renamed a folder to here */
} prov__touched;

/* One listing of a folder. */
typedef struct prov__listed {
    char *path; /* NULL for a folder that the run renamed into place, whose contents are its own */
    prov__probe_policy policy;
    prov__strings items; /* see prov__listing_add() */
} prov__listed;

/* Starts zeroed. */
typedef struct prov__activity {
    struct {
        prov__touched *items;
        size_t count, capacity;
    } paths;       /* in the order in which they were first touched */
    json_t *index; /* from each path to its number among those */
    struct {
        prov__listed *items;
        size_t count, capacity;
    } listings; /* in the order in which they were made */
    bool any_folder_arrived;

    char *network; /* the first address that the run talked to, or NULL */
    char *unseen;  /* the first thing that could not be followed, or NULL */
} prov__activity;

/* Reads the whole log. Clear `out` even after a failure. */
int prov__activity_read(prov__activity *out, int log_fd);

/* NULL if the run did not touch the path. */
prov__touched *prov__activity_find(const prov__activity *activity, const char *path);

void prov__activity_clear(prov__activity *activity);

#endif
