/* A process, and what sets one kind of process apart from another.
 *
 * A function, a command and a job all take the path in lifecycle.h: hash, look up, clone or run,
 * seal. Each supplies its own steps in a prov__process_kind. This module makes a process and takes
 * its settings. */
#ifndef PROV__PROCESS_PROCESS_H
#define PROV__PROCESS_PROCESS_H

#include <prov/process.h>

#include "base/error.h"
#include "base/host_state.h"
#include "cache/source.h"
#include "process/session.h"

/* How a process ended. */
typedef struct prov__ending {
    prov_state state;
    int status;
    const char *message; /* may be NULL */
    int64_t duration;    /* of work that was timed elsewhere; 0 to take the time that passed here */
} prov__ending;

/* The record of work that goes on without its runner, as a job on a computer does. Each of these is
 * called inside a write transaction. */
typedef struct prov__background_work {
    /* Whether an unfinished node has work that another runner could collect. */
    int (*is_pending)(bool *out, const prov_node *node);
    /* Makes the work of `orphan` that of `heir`. */
    int (*inherit)(const prov_node *heir, const prov_node *orphan);
    /* Drops the record, as the node is being sealed. */
    int (*forget)(prov_node *node);
} prov__background_work;

/* The steps of one kind of process, in the order in which they come. All may be NULL but `execute`
 * and `release`, and for a calculation `accept_source`. */
typedef struct prov__process_kind {
    /* One attempt to claim the paths that it will write. It comes before anything is read. */
    int (*claim)(bool *won, prov_process *process);

    /* Completes the node, before it is hashed. */
    int (*prepare)(prov_process *process);

    /* Decides whether a source may be served. Its context is the process. */
    prov__source_test *accept_source;

    /* A part of that, for a source on a remote whose contents are not yet fetched. */
    prov__source_test *accept_metadata;

    /* Calculations wait for each other if they lock the same digest, which starts as their hash. */
    int (*refine_lock)(prov__digest *lock, prov_process *process);

    /* After a miss, before the node is stored. */
    int (*begin)(prov_process *process);

    /* Inside the transaction that stores the node, run or cloned, right after it. */
    int (*on_node_stored)(prov_process *process);

    /* In place of all the above, for a node that an earlier runner stored. */
    int (*resume)(prov_process *process);

    /* For background work: takes the steps that it can without waiting. */
    int (*poll)(bool *done, prov_process *process);

    /* Does or collects the work, and sets the outputs. `ending` starts as success. */
    int (*execute)(prov__ending *ending, prov_process *process);

    /* Inside the transaction that stores the outputs, run or cloned. */
    int (*on_outputs_stored)(prov_process *process);

    /* After that transaction. Takes the result so far, and returns that of the whole call. */
    int (*after_commit)(prov_process *process, int rc);

    /* Frees the kind's state. */
    void (*release)(void *state);

    /* Whether it has an input port with this label. */
    bool (*takes_input)(const prov_process *process, const char *label);

    /* NULL unless its work outlives its runner. */
    const prov__background_work *background_work;

    /* A result that really ran is synced before it is reported. */
    bool durable;

    /* Its body is part of the host program, and runs with the host's locale and arithmetic. */
    bool is_hosts_code;

    /* It stays running until the caller has done the work, and `execute` only collects that. */
    bool is_callers_work;
} prov__process_kind;

typedef enum prov__phase {
    PROV__PREPARING,
    PROV__PREPARED, /* its node is complete, and nothing more can be set */
    PROV__RUNNING,
    PROV__ENDED
} prov__phase;

/* A body that is running: see body.h. All of it is zero at other times. */
typedef struct prov__body {
    bool is_running;
    prov_process *outer; /* the next on the handle's chain */
    uintptr_t thread;    /* that called it */
    uintptr_t mark;      /* the address of a mark in the frame that called it */
    int batches;         /* that were open then */
} prov__body;

struct prov_process {
    prov_store *store;
    prov_node *node;
    const prov__process_kind *kind;
    void *state;   /* the kind's */
    void *context; /* the caller's */
    const prov_exit_code *exit_codes;
    prov__ports inputs; /* empty until it is prepared; the node's own links serve until then */
    prov__ports outputs;
    char *exit_message; /* from its body; may be NULL */

    /* How it was launched. */
    bool cache_disabled;
    bool cached_only;    /* a miss is PROV_EPENDING */
    bool detached;       /* background work is started, and not waited for */
    bool dry_run;        /* it is only being looked up */
    bool defers_signals; /* a signal must wait until its files and records are in order */
    bool has_caller;
    bool has_wait_limit;
    int64_t wait_limit;      /* on waiting for another runner */
    bool resumed;            /* its node is an earlier runner's */
    prov__rounding rounding; /* the host's, with which its work would begin */

    /* How far it has come. */
    prov__phase phase;
    int64_t started;      /* as prov__elapsed() gives it; 0 until it has been hashed for a run */
    bool waits_for_paths; /* another run has claimed what it will write */
    bool locked;          /* it holds the lock on `lock` */
    prov__digest lock;    /* its hash, as refined by its kind */
    bool is_deferring;    /* signals are being put off */
    bool recoverable;     /* after an error, its background work is left for another runner */
    bool hit;
    bool has_invalid_input; /* and the user has been warned */
    prov__verdict miss;
    prov__failure failure; /* the first */
    char *whole_message;   /* to record in place of that one's, which may be shortened; or NULL */

    /* While it waits for another runner. */
    int64_t waiting_since;
    bool gave_up_waiting; /* in the latest attempt to run it */
    _Atomic bool is_interrupted;

    /* While it runs. */
    prov__host_state *host; /* what prov_process_run() has set aside */
    prov__body body;
    prov_process *begun_before; /* the next in session->begun */
};

/* Makes a process that has no node yet. Takes `state`, even on failure. */
int prov__process_allocate(prov_process **out, prov_store *store, const prov__process_kind *kind,
                           void *state);

/* Frees one that is not under way. */
void prov__process_destroy(prov_process *process);

/* Whether the caller has begun its work, and has not yet finished that. */
bool prov__process_awaits_caller(const prov_process *process);

/* Takes `state`, even on failure. NULL stands for a failed allocation. */
int prov__process_new(prov_process **out, prov_store *store, const prov__process_kind *kind,
                      void *state, prov_kind node_kind, const char *type, const char *process_type);

/* Remembers a failure, which the run will then report. Returns `rc`. Accepts a NULL process. */
int prov__process_note(prov_process *process, int rc);

/* The failure of a call that was given no process, because making that failed. */
int prov__fail_no_process(void);

/* Fails unless `process` is of this kind (NULL for any) and can still be set up. */
int prov__process_check_open(prov_process *process, const prov__process_kind *kind);

/* Completes the node, and closes the process to further settings. Does nothing a second time. */
int prov__process_prepare(prov_process *process);

/* Hashes the node even if it has a hash, as an unstored input may have changed since a dry run. */
int prov__process_hash_afresh(prov_process *process);

/* Gives up the lock on its hash, if it has that. */
void prov__process_unlock(prov_process *process);

#endif
