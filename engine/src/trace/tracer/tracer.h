/* The tracer: ptrace, woken by a seccomp filter for only the calls that name a file or an address.
 * It runs in the supervisor, after fork(), and so never allocates from the heap. */
#ifndef PROV__TRACE_TRACER_TRACER_H
#define PROV__TRACE_TRACER_TRACER_H

#include <limits.h>

#include "exec/supervisor.h"
#include "trace/event.h"

#if defined(__linux__) && (defined(__x86_64__) || defined(__aarch64__))
#define PROV__CAN_TRACE 1
#else
#define PROV__CAN_TRACE 0
#endif

#define PROV__RECENT_TASKS 64

typedef struct prov__tracer {
    prov__observer observer; /* its fd is the log */
    int error, inotify;
    pid_t pid;     /* the task that is stopped */
    bool absolute; /* it named the path from the root */
    uint64_t *seen;
    size_t seen_count, buffered;
    struct prov__recent_task {
        pid_t pid;
        uint64_t path; /* the hash of what it last looked at */
        int looks;     /* how many times in a row */
        bool importing;
    } recent[PROV__RECENT_TASKS];
    uint8_t own_ports[65536 / 8];
    char buffer[65536];
} prov__tracer;

/* Fails with PROV_EUNSUPPORTED where there is no tracer. free() it. */
int prov__tracer_new(prov__tracer **out, int log_fd);

/* ---- log.c ---- */

int prov__log_open(prov__tracer *t);
int prov__log_close(prov__tracer *t);
uint64_t prov__log_hash(const char *text, unsigned salt);
/* Whether this is the first time that the key is offered. */
bool prov__log_is_new(prov__tracer *t, uint64_t key);
bool prov__log_has(prov__tracer *t, uint64_t key);
void prov__log_text(prov__tracer *t, prov__event_kind kind, const char *text);
/* Logs an event on a resolved path, unless it has been logged before. `text` may be NULL. */
void prov__log_path(prov__tracer *t, prov__event_kind kind, prov__manner manner, const char *path,
                    const char *text);
/* As PROV__REPLACED, with a PROV__REREAD if the file turns out to be read. */
void prov__log_rewrite(prov__tracer *t, const char *path);
void prov__log_listing(prov__tracer *t, prov__manner manner, const char *path);

/* ---- resolve.c ---- */

/* The path of one of the stopped task's descriptors, or for AT_FDCWD of its working folder. */
bool prov__task_fd_path(char out[PATH_MAX], const prov__tracer *t, int fd);
/* Walks `path` as the kernel will, logging the links that it follows. False if it leads nowhere, or
 * to something that is never a dependency. */
bool prov__resolve(char out[PATH_MAX], prov__tracer *t, int folder_fd, const char *path,
                   bool follow, prov__manner manner);
prov__manner prov__task_manner(const prov__tracer *t);
bool prov__task_is_python(const prov__tracer *t);

/* ---- network.c ---- */

void prov__note_listening(prov__tracer *t, int fd);
void prov__note_address(prov__tracer *t, const void *bytes, size_t size, bool binding);

#endif
