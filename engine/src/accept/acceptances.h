/* The acceptances of a store: recording, listing and revoking them. This module owns the tables
 * `acceptance` and `kept_result`. cache/accepted.h says how a node shows that it rests on one. */
#ifndef PROV__ACCEPT_ACCEPTANCES_H
#define PROV__ACCEPT_ACCEPTANCES_H

#include "node/node.h"

typedef struct prov__acceptance {
    int64_t id;
    json_t *description; /* an item for `outcome.accepted` */
} prov__acceptance;

/* Inside a write transaction. `edits` is an array of {path, old, new}. Release the description even
 * after a failure. */
int prov__acceptance_add(prov__acceptance *out, prov_store *store, json_t *edits,
                         const char *reason);

/* In that transaction: notes a clone that it made of `source`. */
int prov__acceptance_note_clone(const prov__acceptance *acceptance, const prov_node *clone,
                                const prov_node *source);

/* Appends the id of each revoked acceptance that had one of these edits. */
int prov__acceptances_find_revoked(json_t *ids, prov_store *store, const json_t *edits);

/* Replaces *command by the newest result that an acceptance has kept of the same run, if that still
 * stands and the edited files in `project` are as they were accepted. */
int prov__acceptances_prefer_kept(prov_node **command, const char *project);

/* An audit uses the files outside the project where they are. PROV_ENOTFOUND if the node rests on an
 * edit to one that is no longer as it was accepted. */
int prov__acceptances_check_outside_files(const prov_node *node);

/* Revokes all of this store's that a node rests on. */
int prov__acceptances_revoke_under(const prov_node *node, const char *reason);

#endif
