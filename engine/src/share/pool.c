#include "share/pool.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/clock.h"
#include "base/strings.h"
#include "identity/memo.h"
#include "process/session.h"
#include "share/connection.h"
#include "share/remote_table.h"
#include "store/folder.h"

#define QUESTION_SIZE 48

typedef struct remote_failure {
    prov__remote *remote;
    int rc;
} remote_failure;

/* Tells the user that a remote has failed. It is a prov__answer_fn only so that a memo can keep it
 * from running twice, and so its answer is empty. */
static int report_failure(char **out, void *context)
{
    const remote_failure *failure = context;
    prov_store *store = failure->remote->store;

    prov__remote_blame(failure->remote, failure->rc);
    prov__notice(&store->core, "%s; going on without it", prov_error_message());
    if (failure->rc == PROV_EUNREACHABLE)
        (void)prov__remote_set_silent_at(store, failure->remote->id, prov__now());
    return prov__string_set(out, "");
}

void prov__pool_give_up(prov__remote *remote, int rc)
{
    if (!remote->failed_at) {
        remote_failure failure = {.remote = remote, .rc = rc};
        char question[QUESTION_SIZE];
        char *answer = NULL;

        /* The handles of a pipeline share a memo, so through it only the first of them reports. */
        snprintf(question, sizeof question, "remote %" PRId64 " failed", remote->id);
        (void)prov__memo_ask(&answer, remote->store->session->memo, question, report_failure,
                             &failure);
        free(answer);
    }
    remote->failed_at = prov__elapsed();
}

static prov__remote *find_connection(const prov__session *session, int64_t id)
{
    for (size_t i = 0; i < session->remotes.count; i++)
        if (session->remotes.items[i].id == id)
            return &session->remotes.items[i];
    return NULL;
}

/* Opens a connection in place of one that has failed, or is zeroed. */
static prov__remote *reconnect(prov__remote *remote, prov_store *store, int64_t id)
{
    int64_t failed_at = remote->failed_at;

    prov__remote_close(remote);
    int rc = prov__remote_open(remote, store, id);
    if (rc == PROV_OK)
        return remote;

    remote->failed_at = failed_at; /* so that the user is not told twice */
    prov__pool_give_up(remote, rc);
    return NULL;
}

prov__remote *prov__pool_connect(prov_store *store, int64_t id)
{
    prov__session *session = store->session;
    prov__remote *remote = find_connection(session, id);

    if (remote && !remote->failed_at)
        return remote;
    if (remote && prov__elapsed() - remote->failed_at < PROV__REMOTE_REST)
        return NULL;

    if (!remote) {
        if (PROV__RESERVE(&session->remotes) < 0)
            return NULL;
        remote = &session->remotes.items[session->remotes.count++];
        *remote = (prov__remote){0};
    }
    return reconnect(remote, store, id);
}

void prov__pool_close(prov_store *store)
{
    prov__session *session = store->session;

    for (size_t i = 0; i < session->remotes.count; i++)
        prov__remote_close(&session->remotes.items[i]);
    free(session->remotes.items);
    memset(&session->remotes, 0, sizeof session->remotes);
}
