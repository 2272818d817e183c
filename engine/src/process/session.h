/* What the engine keeps for each store handle. */
#ifndef PROV__PROCESS_SESSION_H
#define PROV__PROCESS_SESSION_H

#include <prov/process.h>

#include "base/strings.h"
#include "identity/binary.h"
#include "identity/loaded.h"
#include "node/handle.h"
#include "trace/fingerprints.h"

/* One prov_caching_push(). */
typedef struct prov__scope {
    bool enabled;
    char *pattern; /* NULL for all */
} prov__scope;

/* How the life cycle reaches the remotes, which are built on top of it. */
typedef struct prov__remote_hooks {
    /* After a miss: fetches results with the hash of the process, and calls `serve` after each
     * until the process is a hit. */
    int (*ask)(prov_process *process, int (*serve)(prov_process *process));
    /* Inside the transaction that seals a node: queues it for the remotes that take uploads. */
    int (*enqueue)(prov_node *node);
    /* Starts sending what is queued, without waiting for it. `last` says that no call follows. */
    void (*start_sending)(prov_store *store, bool last);
} prov__remote_hooks;

typedef struct prov__session {
    prov_process *running; /* the innermost body that is running on this handle */
    prov_process *begun;   /* the latest of the calls whose work the caller is doing */
    struct {
        prov__scope *items;
        size_t count, capacity;
    } scopes; /* the innermost comes last */

    /* What has been found out, and need not be found again. */
    struct prov__memo *memo; /* of the batch or pipeline that is running, or NULL */
    json_t *findings; /* programs, folders and files, kept only while no step can change them */
    prov__known_binaries binaries;
    prov__loaded loaded;
    prov__fingerprint_key fingerprint_key;
    prov__strings logs; /* the files that this program's output was found to end up in */
    int64_t logs_found_at;

    struct {
        struct prov__submission *first, *last;
    } submissions; /* of the jobs that are under way, so that they can travel together */

    const prov__remote_hooks *remote_hooks;
    struct {
        struct prov__remote *items;
        size_t count, capacity;
    } remotes; /* the connections that look-ups have opened */
    int64_t pushed_at;
} prov__session;

int prov__session_new(prov__session **out, const prov__remote_hooks *remote_hooks);

/* Its connections to remotes must have been closed. */
void prov__session_free(prov__session *session);

#endif
