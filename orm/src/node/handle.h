/* A store handle: an open store folder, and what the nodes that belong to it share. */
#ifndef PROV__NODE_HANDLE_H
#define PROV__NODE_HANDLE_H

#include <prov/json.h>
#include <prov/node.h>

#include "store/folder.h"

struct prov__verdict;

/* What the engine lends to this layer, which cannot call it by name. */
typedef struct prov__store_hooks {
    /* Lets a data type adjust an unstored node's recipe before it is hashed. */
    int (*prepare_data)(prov_node *node);
    /* Asks a process's own type about a source, as far as it can be asked outside a call. */
    int (*judge_source)(struct prov__verdict *verdict, prov_node *source);
    /* Says what a hit checks beyond the hash. *out is NULL if it checks nothing more. */
    int (*describe_checks)(json_t **out, prov_node *node);
    /* Rejects a result from elsewhere that the user does not trust. */
    int (*check_origin)(struct prov__verdict *verdict, const prov_node *source);
    /* Called inside the transaction that invalidates or revalidates a node's whole execution. */
    int (*on_validity_changed)(const prov_node *node);
    /* Called inside the transaction that clears a calculation from the cache. */
    int (*on_cache_cleared)(const prov_node *calculation);
    /* Ends the processes whose bodies were left by longjmp(), with the batches that they began. */
    void (*end_left_bodies)(prov_store *store);
    /* Called as the handle is closed, while its database is still open. */
    void (*close)(prov_store *store);
} prov__store_hooks;

struct prov_store {
    prov__core core;
    _Atomic size_t references; /* the user's, and one for each node */
    int batches;               /* how many the user has open */
    bool has_unsent;           /* it has left something waiting for a remote */
    prov_node *unconfirmed;    /* nodes stored by transactions that are still open, newest first */
    char *author;              /* read it through prov__author() */
    int64_t user_id;           /* read it through prov__user_id() */
    int64_t opened;            /* the time at which it was opened */
    const prov__store_hooks *hooks;
    struct prov__session *session; /* the engine's */
};

/* The database of a store handle. */
#define PROV__DB(owner) (&(owner)->core.db)

/* The guard that keeps a second thread out of a store handle, and of all that belongs to it. */
#define PROV__GUARD(owner) (&(owner)->core.db.guard)

/* Drops a reference. The last one frees the handle, so nodes may outlive its closing. */
void prov__store_release(prov_store *store);

#endif
