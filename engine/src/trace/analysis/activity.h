/* The tracer's log, folded into what happened to each path. */
#ifndef PROV__TRACE_ANALYSIS_ACTIVITY_H
#define PROV__TRACE_ANALYSIS_ACTIVITY_H

#include <prov/json.h>

#include "base/strings.h"
#include "trace/analysis/imports.h"
#include "trace/event.h"

/* What the run's writes have left of the bytes that were at a path before. */
typedef enum prov__writing_style {
    PROV__NOT_WRITTEN,
    PROV__ONLY_APPENDED,    /* all of them */
    PROV__AMENDED,          /* all or some, in a way that makes them part of the result */
    PROV__WRITTEN_IN_PLACE, /* those that it did not write over */
    PROV__REPLACED          /* none */
} prov__writing_style;

/* A path that the run touched in any way. */
typedef struct prov__touched {
    char *path;
    prov__route route; /* all its routes together */

    /* What was there before the run touched it. */
    prov__stamp stamp;
    char *target;        /* of a link */
    prov__digest digest; /* of a file that the run then wrote, if `digested` */
    bool digested;

    /* What the run learned of that. Once it has replaced the path, it can learn no more. */
    bool looked; /* also true if it was read */
    bool read;
    bool attributes_read;
    bool was_swapped; /* a later look found something else, which the run had not put there */
    bool linked;      /* it was given another name */
    prov__probe_policy policy; /* the strictest among the looks */

    prov__writing_style style;
    prov__kinds alike;      /* to its first write: see prov__kinds */
    bool may_remain;        /* it did more than remove the path */
    bool began_as_log;      /* its first write only appended, so nobody took its digest */
    bool shortened;         /* while it was written in place */
    bool read_own_writing;  /* the run read it after replacing it */
    bool may_read_back;     /* it wrote it through a descriptor that can read too */
    bool shown;             /* see prov__event */
    int32_t watch;          /* likewise */
    size_t listings_before; /* how many listings had been made by its first write */
    bool folder_arrived;    /* the run renamed a folder to here */
} prov__touched;

/* One listing of a folder. */
typedef struct prov__listed {
    char *path; /* NULL for a folder that the run renamed into place, whose contents are its own */
    prov__route route;
    bool is_for_modules;
    prov__strings items; /* see trace/listing.h */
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
    json_t
        *disturbed_folders; /* its keys: those whose names another changed between two listings */
    prov__import_steps imports;
    bool any_folder_arrived;
    bool starts_afresh, continues; /* what the inputs of programs said */

    json_t *variable_patterns; /* an array */
    char *network;             /* the first of each of these, or NULL: see prov__trace_result */
    char *unseen;
    char *unrepeatable;
} prov__activity;

/* Reads the whole log. Afterwards no policy is PROV__PROBE_EXCUSED_IF_AFRESH any more. Clear `out`
 * even after a failure. */
int prov__activity_read(prov__activity *out, int log_fd);

/* NULL if the run did not touch the path. */
prov__touched *prov__activity_find(const prov__activity *activity, const char *path);

/* What lies in a folder that the run renamed into place is the run's own, and no dependency. */
bool prov__activity_is_in_arrived_folder(const prov__activity *activity, const char *path);

void prov__activity_clear(prov__activity *activity);

#endif
