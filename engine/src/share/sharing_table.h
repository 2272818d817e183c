/* The table `sharing`: the results that each remote has, or is to be sent.
 *
 * A row's `unsent` counts the changes that are waiting: the result itself, and each later change to
 * its invalidations. It is a count, so that a change that comes during an upload is not lost.
 * A row with an `error` and nothing waiting is a result that was given up, of which the user has
 * yet to hear. */
#ifndef PROV__SHARE_SHARING_TABLE_H
#define PROV__SHARE_SHARING_TABLE_H

#include <prov/node.h>

#include "base/strings.h"

/* Inside a write transaction: adds a waiting change for each remote that takes uploads. */
int prov__sharing_enqueue(prov_node *node);

/* Inside the transaction that invalidates or revalidates an execution: adds a waiting change for
 * each remote that has its result and takes uploads. */
int prov__sharing_enqueue_marks(const prov_node *node);

/* Inside a write transaction: records that a remote has a result. */
int prov__sharing_note_fetched(prov_store *store, int64_t node_id, int64_t remote_id);

/* How many changes of a result are waiting for a remote. */
int prov__sharing_count_unsent(int64_t *out, const prov_node *node, int64_t remote_id);

/* In a transaction of its own: takes that many changes off the count. `error` says why they were
 * given up, and is NULL if they were sent. */
int prov__sharing_note_done(const prov_node *node, int64_t remote_id, int64_t changes,
                            const char *error);

/* Appends a message for each result that was given up. With `forget`, that is the last of them. */
int prov__sharing_list_given_up(prov__strings *out, prov_store *store, bool forget);

/* In a transaction of its own: records why all that waits for a remote could not be sent. */
int prov__sharing_note_error(prov_store *store, int64_t remote_id, const char *message);

#endif
