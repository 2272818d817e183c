/* `prov push`: sending the results and withdrawals that are waiting. One program at a time does so,
 * under the store's sender lock. */
#include <prov/remote.h>
#include <prov/validity.h>

#include "base/arguments.h"
#include "base/error.h"
#include "graph/selection.h"
#include "graph/traverse.h"
#include "node/load.h"
#include "node/node.h"
#include "node/transaction.h"
#include "share/connection.h"
#include "share/send.h"
#include "share/sharing_table.h"
#include "share/withdrawal.h"
#include "store/lock.h"
#include "value/json_print.h"

typedef struct push_state {
    prov_store *store;
    prov__remote remote;   /* the one that is being sent to */
    prov__node_set failed; /* the ids of remotes that are not to be tried again */
    int64_t sent;
} push_state;

/* ---- One remote ---- */

static int send_changes(push_state *push, prov_node *node)
{
    bool is_there;
    int rc;

    if ((rc = prov__result_send(&is_there, &push->remote, node)) < 0)
        return rc;

    /* An invalidated result is not sent. It needs a withdrawal only if it was sent before. */
    if (!is_there && (rc = prov__result_is_there(&is_there, &push->remote, node)) < 0)
        return rc;
    if (!is_there)
        return PROV_OK;

    if ((rc = prov__withdrawals_send(&push->remote, node)) < 0)
        return rc;
    push->sent++;
    return PROV_OK;
}

static int send_waiting_result(prov_node *node, void *context)
{
    push_state *push = context;
    int64_t changes;

    /* They are counted first, so that a change that comes meanwhile stays waiting. */
    int rc = prov__sharing_count_unsent(&changes, node, push->remote.id);
    if (rc == PROV_OK && changes > 0)
        rc = send_changes(push, node);

    if (rc == PROV_OK)
        return prov__sharing_note_done(node, push->remote.id, changes, NULL);
    if (rc != PROV_ENOTFOUND && rc != PROV_ELIMIT)
        return rc;

    /* What can never be sent stops waiting too. */
    prov__failure failure = {0};
    prov__failure_keep(&failure, rc);
    return prov__sharing_note_done(node, push->remote.id, changes, failure.message);
}

static int send_all_waiting(push_state *push, int64_t remote_id)
{
    prov__ids waiting = {0};
    int rc = prov__query_ids(&waiting, PROV__DB(push->store),
                             "SELECT node FROM sharing WHERE remote = ?1 AND unsent > 0",
                             PROV__ARGS(arg_int(remote_id)));

    if (rc < 0 || waiting.count == 0)
        goto done;
    if ((rc = prov__remote_open(&push->remote, push->store, remote_id)) < 0)
        goto done;
    rc = prov__nodes_visit(push->store, &waiting, send_waiting_result, push);
done:
    prov__ids_clear(&waiting);
    return rc;
}

/* Tells the user, and keeps the message for `prov remote list`. */
static int note_failure(push_state *push, int64_t remote_id, int code)
{
    prov__failure failure = {0};
    int rc;

    prov__failure_keep(&failure, prov__remote_blame(&push->remote, code));
    prov__notice(&push->store->core, "%s", failure.message);
    if ((rc = prov__sharing_note_error(push->store, remote_id, failure.message)) < 0)
        return rc;
    return prov__set_put(&push->failed, remote_id);
}

/* A remote that fails does not stop the push to the others. */
static int push_to_remote(push_state *push, int64_t remote_id)
{
    int rc = send_all_waiting(push, remote_id);

    if (rc < 0 && rc != PROV_ENOMEM)
        rc = note_failure(push, remote_id, rc);
    prov__remote_close(&push->remote);
    return rc;
}

/* ---- All remotes ---- */

/* Replaces the list by the remotes for which something is waiting, apart from those that failed. */
static int list_remotes_to_try(prov__ids *remotes, const push_state *push)
{
    size_t kept = 0;

    remotes->count = 0;
    int rc = prov__query_ids(remotes, PROV__DB(push->store),
                             "SELECT DISTINCT id"
                             " FROM remote CROSS JOIN sharing ON remote = id AND unsent > 0"
                             " WHERE upload",
                             NULL);

    for (size_t i = 0; i < remotes->count; i++)
        if (!prov__set_has(&push->failed, remotes->items[i]))
            remotes->items[kept++] = remotes->items[i];
    remotes->count = kept;
    return rc;
}

/* A runner that finds the lock held starts no sender of its own. So each look for more work comes
 * after unlocking, or a result that was queued just before that would be left waiting. The first
 * round has nothing to send, and only waits for its turn. */
static int push_until_done(push_state *push, bool wait)
{
    prov__core *core = &push->store->core;
    prov__ids remotes = {0};
    int rc = PROV_OK;

    do {
        bool locked;

        rc = prov__sender_lock(&locked, core, wait);
        if (rc < 0 || !locked)
            break;

        for (size_t i = 0; i < remotes.count && rc == PROV_OK; i++)
            rc = push_to_remote(push, remotes.items[i]);
        prov__sender_unlock(core);

        if (rc == PROV_OK)
            rc = list_remotes_to_try(&remotes, push);
    } while (rc == PROV_OK && remotes.count > 0);

    prov__ids_clear(&remotes);
    return rc;
}

/* A clone stands for the calculation that really ran, if the store has that. */
static int enqueue_node(prov_node *node, void *unused)
{
    const char *original_uuid = prov_node_cached_from(node);
    prov_node *original = NULL;

    (void)unused;
    if (!original_uuid)
        return prov__result_enqueue(node);

    int rc = prov_node_load(&original, node->store, original_uuid);
    if (rc < 0)
        return rc == PROV_ENOTFOUND ? PROV_OK : rc;

    rc = prov__result_enqueue(original);
    prov_node_free(original);
    return rc;
}

static int enqueue_selection(prov_store *store, const prov_selection *nodes)
{
    int rc;

    if ((rc = prov__txn_begin(store, PROV__WRITE)) < 0)
        return rc;
    rc = prov__nodes_visit(store, &nodes->set.ids, enqueue_node, NULL);
    return prov__txn_end(store, rc);
}

static int check_takes_uploads(prov_store *store)
{
    bool any;
    int rc = prov__query_exists(&any, PROV__DB(store), "SELECT 1 FROM remote WHERE upload", NULL);

    if (rc == PROV_OK && !any)
        return prov__fail(PROV_ECONFIG,
                          "no remote takes uploads; add one with 'prov remote add --upload'");
    return rc;
}

/* Nobody hears a push in the background, so what that gives up is kept for one that waits. */
static int report_given_up(int64_t *unsent, prov_store *store, bool wait)
{
    prov__strings messages = {0};
    int rc = prov__sharing_list_given_up(&messages, store, wait);

    for (size_t i = 0; i < messages.count; i++)
        prov__notice(&store->core, "%s", messages.items[i]);
    *unsent += (int64_t)messages.count;
    prov__strings_clear(&messages);
    return rc;
}

int prov_store_push(char **json, prov_store *store, const prov_selection *nodes, unsigned flags)
{
    push_state push = {.store = store};
    int64_t unsent = 0;
    json_t *report;
    int rc;

    if (!json || !store)
        return prov__fail_null();
    if ((rc = prov__flags_check(flags, PROV_PUSH_NO_WAIT, __func__)) < 0)
        goto done;
    if ((rc = check_takes_uploads(store)) < 0)
        goto done;

    if (nodes && (rc = enqueue_selection(store, nodes)) < 0)
        goto done;
    if ((rc = push_until_done(&push, !(flags & PROV_PUSH_NO_WAIT))) < 0)
        goto done;

    rc = prov__query_integer(&unsent, PROV__DB(store),
                             "SELECT count(*)"
                             " FROM remote CROSS JOIN sharing ON remote = id AND unsent > 0"
                             " WHERE upload",
                             NULL);
    if (rc == PROV_OK)
        rc = report_given_up(&unsent, store, !(flags & PROV_PUSH_NO_WAIT));
done:
    store->has_unsent = false;
    prov__set_clear(&push.failed);
    report = json_pack("{sI sI}", "sent", (json_int_t)push.sent, "unsent", (json_int_t)unsent);
    return prov__value_hand_over(json, report, rc);
}
