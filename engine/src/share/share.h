/* Remote caches. docs/sharing.md has the layout.
 *
 * Invariants:
 * 1. Contents go up before the entry that names them, and come down before it joins the graph.
 * 2. Nothing of an entry is used before its signature, its key and its hash are checked.
 * 3. An object is replaced only by what its name says that it should be.
 * 4. In a look-up, no failure of a remote is the calculation's. */
#ifndef PROV__SHARE_SHARE_H
#define PROV__SHARE_SHARE_H

#include <prov/plugin.h>
#include <prov/remote.h>

#include "process/process.h"

#define PROV__LAYOUT          1
#define PROV__NAME_SIZE       128 /* of an object */
#define PROV__SLOTS_MAX       64
#define PROV__ENTRY_BYTES_MAX (16 << 20)

/* ---- keys.c ---- */

bool prov__key_is_trusted(const char *key);
/* Appends a first line with the kind of object, our key and a signature; and then the body. */
int prov__sign(prov__buffer *out, const char *kind, const json_t *body);
/* The reverse. Fails, saying why, unless the signature holds. */
int prov__unwrap(json_t **body, char key[PROV_KEY_SIZE], const char *kind,
                 const prov__buffer *object);

/* ---- connection.c ---- */

typedef struct prov__remote {
    prov_store *store;
    int64_t id;
    char *name;
    bool upload;
    bool marked; /* with its layout */
    int64_t failed_at;
    const prov_remote_type *type;
    void *connection;
} prov__remote;

/* Connects, and checks the layout. Close even after a failure. */
int prov__remote_open(prov__remote *remote, prov_store *store, int64_t id);
void prov__remote_close(prov__remote *remote);
int prov__remote_find(int64_t *id, prov_store *store, const char *name);
/* Words a failure as this remote's. Returns `rc`. */
int prov__remote_blame(const prov__remote *remote, int rc);

char *prov__content_name(char out[PROV__NAME_SIZE], const prov__digest *digest);
char *prov__entry_name(char out[PROV__NAME_SIZE], const prov__digest *hash, int slot);
char *prov__withdrawal_name(char out[PROV__NAME_SIZE], const char *uuid, int slot);

/* Reads a small object: 1, or 0 if it is not there. One that is too large reads as PROV_ELIMIT. */
int prov__object_read(prov__buffer *out, prov__remote *remote, const char *name);
/* Asks for many at once, and leaves the answers in the session's memo for a short while. */
int prov__objects_anticipate(prov__remote *remote, const prov__strings *names);
/* 1, or 0 if the name is taken. */
int prov__object_write(prov__remote *remote, const char *name, const prov__buffer *bytes);

/* ---- contents.c ---- */

/* Adds the files that the store lacks. PROV_ECORRUPT if one is missing there or is not what it
 * should be. */
int prov__contents_fetch(prov__remote *remote, const prov__tree *files);
/* Sends those that the remote lacks. */
int prov__contents_send(prov__remote *remote, const prov__tree *files);
int prov__content_send(prov__remote *remote, const prov__entry *file, bool replace);
/* 1 if the remote has the right bytes, else 0. */
int prov__content_check(prov__remote *remote, const prov__entry *file);

/* ---- entry.c ---- */

/* A calculation from a remote, not yet stored. */
typedef struct prov__shared {
    prov__source source;
    json_t *body;
    char key[PROV_KEY_SIZE];
} prov__shared;

/* The body of the entry of a calculation that ran here. Release it even after a failure. */
int prov__entry_describe(json_t **out, prov_node *node);
int prov__entry_sign(prov__buffer *out, const json_t *body);
/* Checks its signature, and that it is filed under its own hash. Clear even after a failure. */
int prov__entry_open(prov__shared *out, const prov__buffer *object, const prov__digest *hash);
const char *prov__entry_uuid(const prov__shared *shared);
/* The files that an entry's contents are for, each named by its digest. */
int prov__entry_files(prov__tree *out, const json_t *body);
/* Makes the nodes, and checks that they have that hash. */
int prov__entry_build(prov__shared *shared, prov_store *store, const prov__digest *hash);
/* Stores them, unless the store has that execution. */
int prov__entry_store(prov__shared *shared, const prov__remote *remote);
void prov__shared_clear(prov__shared *shared);

/* ---- withdrawal.c ---- */

/* The invalidations of an execution that trusted keys have published, as a record's `marks`. */
int prov__withdrawals_read(json_t **out, prov__remote *remote, const char *uuid);
/* The first that stands, or NULL. */
const json_t *prov__withdrawal_standing(const json_t *marks);
/* Adds them to the store's own. */
int prov__withdrawals_apply(prov_store *store, const json_t *marks);
/* Publishes those of the store's that the remote lacks. */
int prov__withdrawals_send(prov__remote *remote, prov_node *node);

/* ---- fetch.c ---- */

/* Offers a process what the remotes have, until `serve` makes it a hit. May change its miss. */
int prov__remotes_ask(prov_process *process, int (*serve)(prov_process *process));
/* Fetches every trusted result with this hash, and adds their number to *count. */
int prov__remote_fetch_all(int64_t *count, prov__remote *remote, const prov__digest *hash);
/* Closes the connections that look-ups have opened. */
void prov__remotes_forget(prov_store *store);
/* 1 if the store has any. */
int prov__remotes_exist(prov_store *store);
/* Asks each remote about all these hashes at once, for the look-ups that follow. */
void prov__remotes_anticipate(prov_store *store, const prov__digest *hashes, size_t count);
/* Rejects a fetched source whose key the user does not trust. */
int prov__source_check_signer(prov__verdict *verdict, const prov_node *source);

/* ---- push.c ---- */

/* Inside the transaction that seals it: has a result wait for the remotes that take uploads. */
int prov__share(prov_node *node);
int prov__result_is_there(prov__remote *remote, const prov_node *node);
/* 1 if it was sent or is there; 0 if it cannot be shared. */
int prov__result_send(prov__remote *remote, prov_node *node);

/* ---- background.c ---- */

/* Starts `prov push` if this handle has left something waiting; at most once a second, unless
 * `last`. */
void prov__push_in_background(prov_store *store, bool last);

#endif
