/* The tracer's log: a file of events (trace/event.h), each written once, through a buffer.
 * Runs after fork(): see after_fork.h. */
#ifndef PROV__TRACE_TRACER_LOG_H
#define PROV__TRACE_TRACER_LOG_H

#include <limits.h>
#include <sys/stat.h>

#include "base/strings.h"
#include "trace/event.h"
#include "trace/tracer/seen.h"

#define PROV__LOG_BUFFER_BYTES 65536

typedef struct prov__log {
    int fd;
    const char *project;
    const prov__strings *guarded_folders; /* may be NULL */
    bool project_has_logs; /* else a file of the project that is added to is an output */
    int lock_fd;           /* see prov__tracer_setup */
    pid_t lock_holder;
    int locks_taken;
    bool is_of_bystander; /* the call that is being logged: see host_tracer.h */
    pid_t unexcused_task; /* the last found to run a program that has no excuse; 0 after an exec */
    bool may_have_made_links; /* a folder that the run passed through may then have become one */

    int error;                    /* an errno value; once it is set, the log is worthless */
    prov__route route;            /* goes into each event on a path; set by prov__resolve() */
    int inotify_fd;               /* -1 until a file is watched */
    char examined_path[PATH_MAX]; /* see prov__log_examine(); emptied by prov__resolve() */
    struct stat examined;
    prov__seen seen;
    size_t buffered;
    char buffer[PROV__LOG_BUFFER_BYTES];
} prov__log;

/* Both return 0 or an errno value. The log's file is left open. */
int prov__log_open(prov__log *log);
int prov__log_close(prov__log *log);

/* What is at a path, not following a link; all zeros for nothing. The steps that handle one call
 * share one answer, which is good until the next question. */
const struct stat *prov__log_examine(prov__log *log, const char *path);

/* ---- Events. Paths are those that prov__resolve() gives. ---- */

void prov__log_look(prov__log *log, const char *path, prov__probe_policy policy);
void prov__log_read(prov__log *log, const char *path);
void prov__log_linked(prov__log *log, const char *path);

void prov__log_attributes_read(prov__log *log, const char *path);

/* `kind` is one of the events that write. If the run may learn or have learned what the file holds,
 * this takes its digest before that is lost. A file that is opened in place is watched for reads;
 * if it cannot be, it is logged as read. */
void prov__log_write(prov__log *log, const char *path, prov__event_kind kind, prov__kinds alike);

void prov__log_folder_arrived(prov__log *log, const char *path, const char *from);

/* Lists the folder, and logs each name in it. If it was listed before, this only logs whether someone
 * else has changed the names since. */
void prov__log_listing(prov__log *log, const char *path, prov__probe_policy policy);

/* One of the importer's events. These are logged each time, as their order matters. */
void prov__log_import_step(prov__log *log, prov__event event, const char *path);

/* An event whose path is only text. */
void prov__log_text(prov__log *log, prov__event_kind kind, const char *text);
/* `what` completes the sentence "the trace is incomplete, as ...". */
void prov__log_unseen(prov__log *log, const char *what);

/* ---- Marks, which are remembered and not written ---- */

typedef enum prov__mark {
    PROV__MARK_OBSERVED,        /* the path was read, or looked at strictly */
    PROV__MARK_WRITTEN,         /* the path was written */
    PROV__MARK_WATCHED,         /* the file is watched for reads */
    PROV__MARK_LOCKED,          /* other runs can see that this one writes at or below the path */
    PROV__MARK_ABSOLUTE_FOLDER, /* the folder, outside the project, was reached by such a route */
    PROV__MARK_RELATIVE_FOLDER,
    PROV__MARK_FREE_OF_LINKS, /* no part of the folder's path was a link */
    PROV__MARK_LISTED_NAMES,  /* its value: see the section on listings in log.c */
    PROV__MARK_LISTED_AT,     /* its value is the folder's time of change when it was last listed */
    PROV__MARK_OWN_SOCKET     /* the run itself bound a local socket of this name */
} prov__mark;

/* Returns whether the mark is new. */
bool prov__log_mark(prov__log *log, prov__mark mark, const char *text);
bool prov__log_is_marked(const prov__log *log, prov__mark mark, const char *text);

#endif
