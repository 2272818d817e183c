/* A store handle, and the transactions that nodes take part in. */
#ifndef PROV__NODE_HANDLE_H
#define PROV__NODE_HANDLE_H

#include <prov/node.h>

#include "store/folder.h"

#define PROV__HASH_SCHEME 1

struct prov__verdict;

/* What the layer above lends to this one. */
typedef struct prov__store_hooks {
    /* Lets a data type adjust an unstored node's recipe before it is hashed. */
    int (*prepare_data)(prov_node *node);
    /* Asks a process's own type about a source, as far as it can be asked outside a call. */
    int (*judge_source)(struct prov__verdict *verdict, prov_node *source);
    /* Rejects a result from elsewhere that the user does not trust. */
    int (*check_origin)(struct prov__verdict *verdict, const prov_node *source);
    void (*close)(prov_store *store);
} prov__store_hooks;

struct prov_store {
    prov__core core;
    size_t references; /* the user's, and one for each node */
    int batches;
    bool has_unsent;        /* it has left something waiting for a remote */
    prov_node *unconfirmed; /* nodes stored by transactions that are still open, newest first */
    char *author;           /* login@host, once asked for */
    int64_t user_id, opened;
    const prov__store_hooks *hooks;
    struct prov__session *session; /* the engine's */
};

int prov__store_open(prov_store **out, const char *path, const prov_store_options *options,
                     const prov__store_hooks *hooks);
void prov__store_release(prov_store *store);

/* As prov__core_begin() and prov__core_end(); rolling back also makes nodes unstored again. */
int prov__txn_begin(prov_store *store, prov__access access);
int prov__txn_end(prov_store *store, int rc);

int prov__author(const char **out, prov_store *store);
/* Inside a write transaction. */
int prov__user_id(int64_t *out, prov_store *store);
/* Likewise: the user with this address, who is added if need be. */
int prov__user_named(int64_t *id, prov_store *store, const char *email);

#define PROV__DB(owner) (&(owner)->core.db)

#endif
