/* The tracer's log: a file of events (trace/event.h), each written once, through a buffer.
 * Runs after fork(): see after_fork.h. */
#ifndef PROV__TRACE_TRACER_LOG_H
#define PROV__TRACE_TRACER_LOG_H

#include "trace/event.h"
#include "trace/tracer/seen.h"

#define PROV__LOG_BUFFER_BYTES 65536

typedef struct prov__log {
    int fd;
    int error;             /* an errno value; once it is set, the log is worthless */
    bool named_absolutely; /* goes into each event on a path; set by prov__resolve() */
    int inotify_fd;        /* -1 until a file is watched */
    prov__seen seen;
    size_t buffered;
    char buffer[PROV__LOG_BUFFER_BYTES];
} prov__log;

/* Both return 0 or an errno value. `log` starts zeroed, and `fd` is left open. */
int prov__log_open(prov__log *log, int fd);
int prov__log_close(prov__log *log);

/* ---- Events. Paths are those that prov__resolve() gives. ---- */

void prov__log_look(prov__log *log, const char *path, prov__probe_policy policy);
void prov__log_read(prov__log *log, const char *path);

/* `kind` is PROV__EVENT_REPLACED or PROV__EVENT_AMENDED. If the run may have learned what the file
 * holds, this takes its digest before that is lost. */
void prov__log_write(prov__log *log, const char *path, prov__event_kind kind);

/* For a file that is opened both to read and to write: logs it as replaced, and watches whether it
 * is really read. If it cannot be watched, it is logged as amended. */
void prov__log_watched_write(prov__log *log, const char *path);

void prov__log_folder_arrived(prov__log *log, const char *path, const char *from);

/* Lists the folder, and logs each name in it. */
void prov__log_listing(prov__log *log, const char *path, prov__probe_policy policy);

void prov__log_network(prov__log *log, const char *address);

/* `what` completes the sentence "the trace is incomplete, as ...". */
void prov__log_unseen(prov__log *log, const char *what);

/* ---- Marks, which are remembered and not written ---- */

typedef enum prov__mark {
    PROV__MARK_OBSERVED,  /* the path was read, or looked at strictly */
    PROV__MARK_WRITTEN,   /* the path was written */
    PROV__MARK_OWN_SOCKET /* the run itself bound a local socket of this name */
} prov__mark;

/* Returns whether the mark is new. */
bool prov__log_mark(prov__log *log, prov__mark mark, const char *text);
bool prov__log_is_marked(const prov__log *log, prov__mark mark, const char *text);

#endif
