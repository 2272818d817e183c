/* The table `remote`, which lists a store's remotes. Each write here is its own transaction. */
#ifndef PROV__SHARE_REMOTE_TABLE_H
#define PROV__SHARE_REMOTE_TABLE_H

#include <prov/store.h>

#include "base/clock.h"
#include "db/db.h"

/* How long look-ups leave a remote alone after it has failed. */
#define PROV__REMOTE_REST (60 * PROV__SECOND)

/* Adds a remote, or changes the one that has this name. `settings` is JSON. */
int prov__remote_table_put(prov_store *store, const char *name, const char *url, bool upload,
                           const char *settings);

/* Removes a remote, and with it its rows in `sharing`. */
int prov__remote_table_remove(prov_store *store, int64_t id);

/* Records when a remote failed to answer, or with 0 that it answers again. */
int prov__remote_set_silent_at(prov_store *store, int64_t id, int64_t time);

/* PROV_ENOTFOUND if no remote has this name. */
int prov__remote_find(int64_t *id, prov_store *store, const char *name);

/* Appends the remotes that have not lately been silent, in the order in which they were added. */
int prov__remotes_answering(prov__ids *out, prov_store *store);

/* Whether the store has any remote. */
int prov__remotes_exist(bool *out, prov_store *store);

#endif
