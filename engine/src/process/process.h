/* The one path that every process takes: hash, look up, clone or run, seal. What differs between a
 * function, a command and a job is in its kind. */
#ifndef PROV__PROCESS_PROCESS_H
#define PROV__PROCESS_PROCESS_H

#include "base/error.h"
#include "process/session.h"

typedef struct prov__ending {
    prov_state state;
    int status;
    const char *message; /* may be NULL */
} prov__ending;

/* All but `accept_source`, `execute` and `release` may be NULL. */
typedef struct prov__process_kind {
    /* One attempt to claim the paths that it will write. It comes before anything is read. */
    int (*claim)(bool *won, prov_process *process);
    /* Completes the node, before it is hashed. */
    int (*prepare)(prov_process *process);
    /* Its context is the process. */
    prov__source_test *accept_source;
    /* A part of that, for a source on a remote whose contents are not yet fetched. */
    prov__source_test *accept_metadata;
    /* After a miss, before the node is stored. */
    int (*begin)(prov_process *process);
    /* Inside the transaction that stores the node, run or cloned, right after it. */
    int (*on_node_stored)(prov_process *process);
    /* Completes the state of one whose node and submission are an earlier runner's. */
    int (*resume)(prov_process *process);
    /* For work that goes on without us: takes the steps that it can, and gives 1 after the last. */
    int (*poll)(prov_process *process);
    /* Does or collects the work, and sets the outputs. `ending` starts as success. */
    int (*execute)(prov__ending *ending, prov_process *process);
    /* Inside the transaction that stores the outputs, run or cloned. */
    int (*on_outputs_stored)(prov_process *process);
    /* After that transaction, with its result; returns the call's. */
    int (*after_commit)(prov_process *process, int rc);
    void (*release)(void *state);
    bool (*takes_input)(const prov_process *process, const char *label);
    bool durable; /* a result that really ran is synced before it is reported */
} prov__process_kind;

typedef enum prov__phase {
    PROV__PREPARING,
    PROV__PREPARED, /* hashed; nothing more can be set */
    PROV__RUNNING,
    PROV__ENDED
} prov__phase;

struct prov_process {
    prov_store *store;
    prov_node *node;
    const prov__process_kind *kind;
    void *state;   /* the kind's */
    void *context; /* the caller's */
    const prov_exit_code *exit_codes;
    prov__ports inputs, outputs; /* until it is prepared, the inputs are the node's own links */
    prov__phase phase;
    struct prov__submission *submission; /* if it runs on a computer */
    bool cache_disabled, detached, has_caller, hit, locked, dry_run;
    bool cached_only;     /* a miss is PROV_EPENDING */
    bool resumed;         /* its node is an earlier runner's */
    bool recoverable;     /* after an error, its job is left for another runner */
    bool waits_for_paths; /* another run has claimed what it will write */
    bool defers_signals;  /* the caller asked for that */
    bool is_deferring;
    int64_t started;
    prov__verdict miss;
    prov__failure failure;
};

/* Takes `state`, even on failure. */
int prov__process_new(prov_process **out, prov_store *store, const prov__process_kind *kind,
                      void *state, prov_kind node_kind, const char *type, const char *process_type);
/* Remembers a setter's failure for the run. Returns `rc`. */
int prov__process_note(prov_process *process, int rc);
/* Fails unless `process` is of this kind (NULL for any) and can still be set up. */
int prov__process_check_open(prov_process *process, const prov__process_kind *kind);

/* Completes and hashes the node. Does nothing a second time. */
int prov__process_prepare(prov_process *process);
/* 1 if it may look in the cache; else leaves the reason in process->miss. */
int prov__process_may_look(prov_process *process);
/* Finds a source, or leaves the reason for the miss in process->miss. Needs the contents lock. */
int prov__process_look_up(prov__source *source, prov_process *process);

/* The steps of a run, for those who run several at once. After prov__process_start() the phase is
 * ended; running, for work that must be polled; or still prepared, if an identical calculation is
 * running elsewhere. prov__process_poll() ends the process when its work is done. */
int prov__process_start(prov_process *process, void *context);
int prov__process_poll(prov_process *process);

/* Gives up its claims on paths and stops putting off signals, which may end the program. */
void prov__process_stop_guarding(prov_process *process);

/* The declared failure with this status, or NULL. */
const prov_exit_code *prov__exit_code_find(const prov_exit_code *codes, int status);
int prov__exit_codes_check(const prov_exit_code *codes, const char *owner);
/* Rejects a source whose status `codes` does not declare reusable, or which `accept` turns down. */
int prov__source_check_declared(prov__verdict *verdict, prov_node *source,
                                const prov_exit_code *codes, prov_accept_fn *accept, void *context);
/* Runs the user's code as the body of `process`, and makes an ending of what it returns. */
int prov__process_call_body(prov__ending *ending, prov_process *process, prov_body_fn *body);

#endif
