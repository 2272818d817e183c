/* A traced command. Its key leaves the trace out, so several can stand under one hash; each is an
 * output of its run, and serves only while the files are as it found them:
 *
 *     {"paths":    {PATH: STATE or [STATE, ...]},
 *      "listings": {PATH: {"names": ["NAME/KIND", ...], "except": {NAME: true}}},
 *      "written":  [PATH, ...],
 *      "project":  where it ran, if it reached into the project by absolute paths}
 *
 * A PATH is relative to the project, or absolute. A STATE is "absent", "folder", "other",
 * "unreadable", "link TARGET", or "file" or "executable", with or without a digest. */
#ifndef PROV__TRACE_TRACE_H
#define PROV__TRACE_TRACE_H

#include "command/command.h"
#include "trace/event.h"

#define PROV__TRACE_LABEL "trace"

typedef struct prov__trace {
    struct prov__tracer *tracer;
    int log_fd;
    prov__tree inputs; /* the project's files that it rests on, and that were not declared */
} prov__trace;

/* ---- trace.c ---- */

int prov__trace_new(prov__trace **out);
void prov__trace_free(prov__trace *trace);
int prov__trace_start(prov__launch *launch, prov_process *process);
/* After the run: adds what it wrote to the outputs, and the trace itself. */
int prov__trace_collect(prov_process *process);
/* Rejects a source whose trace no longer holds; else adds what it wrote to the outputs. *node is
 * the trace's own. */
int prov__trace_test(prov__verdict *verdict, prov_node **node, prov__source *source,
                     prov_process *process);
int prov__trace_load(json_t **out, prov_node *node);
/* The files of the project that a trace has digests for. Their sizes are left 0. With
 * `layout`, also the links and folders that it found. */
int prov__trace_inputs(prov__tree *out, const json_t *trace, bool layout);

/* ---- state.c ---- */

/* The STATE of something with this mode. `digest` may be NULL. */
json_t *prov__state_value(uint32_t mode, const prov__digest *digest, const char *target);
/* What is at `path` now; *stamp has the mode 0 if nothing is. */
int prov__state_now(json_t **out, prov__stamp *stamp, prov__core *core, const char *path,
                    bool digest);
/* Adds a folder's entry to a list for prov__listing_value(), unless it never counts. */
int prov__listing_add(prov__strings *names, const char *name, uint32_t mode);
json_t *prov__listing_value(prov__strings *names, const json_t *except);
/* The first way in which the files differ from a trace, or NULL. */
int prov__trace_find_change(char **out, const json_t *trace, prov__core *core, const char *project);

/* ---- activity.c: the log, path by path ---- */

typedef struct prov__touched {
    char *path, *target;
    prov__stamp stamp; /* before the run touched it */
    prov__digest digest;
    prov__manner manner; /* the strictest look before it was written */
    bool looked, read, digested, written, amended, grafted, absolute;
    int32_t watch;
    size_t written_at; /* the number of listings by then */
} prov__touched;

typedef struct prov__listed {
    char *path;
    prov__manner manner;
    prov__strings names;
} prov__listed;

typedef struct prov__activity {
    prov__touched *items;
    size_t count, capacity;
    json_t *index; /* from each path to its place */
    struct {
        prov__listed *items;
        size_t count, capacity;
    } listings;
    char *network, *unseen; /* the first of each */
} prov__activity;

int prov__activity_read(prov__activity *out, int log_fd);
prov__touched *prov__activity_find(const prov__activity *activity, const char *path);
void prov__activity_clear(prov__activity *activity);

/* ---- conclude.c ---- */

/* Makes the trace, and scans what the run left in the project into `written`. */
int prov__trace_conclude(json_t **out, prov__tree *written, const prov__activity *activity,
                         prov_process *process);

#endif
