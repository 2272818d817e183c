/* A node in memory: its fields, its lifetime, and whether it may still be changed. */
#ifndef PROV__NODE_NODE_H
#define PROV__NODE_NODE_H

#include <prov/link.h>

#include "node/handle.h"
#include "node/ports.h"
#include "tree/tree.h"

struct prov_node {
    prov_store *store;
    _Atomic size_t references;

    /* The columns of its row. An id that is 0 stands for none. */
    int64_t id; /* 0 while it is unstored */
    prov__uuid uuid;
    prov_kind kind;
    char *type;
    char *process_type; /* NULL for data */
    int64_t created;
    int64_t modified;
    int64_t user_id;
    int64_t computer_id;
    int64_t tree_id;
    prov__digest hash;
    bool sealed;
    int64_t runner;       /* whose lock shows that an unsealed process is alive */
    int64_t rank;         /* the highest is the newest; 0 if it is never offered as a source */
    int64_t duration;     /* in microseconds */
    prov__uuid execution; /* the column cached_from, if cached_from_text is not empty */
    char *miss;           /* why it was not served, as "REASON: MESSAGE"; may be NULL */
    char *label;          /* may be NULL */
    char *description;    /* may be NULL */
    json_t *recipe;       /* see node/recipe.h; may be NULL */
    json_t *extras;       /* may be NULL */
    json_t *attributes;

    /* Text that the public functions lend out. */
    char uuid_text[PROV_UUID_SIZE];
    char cached_from_text[PROV_UUID_SIZE];
    char computer_text[PROV_UUID_SIZE];
    char hash_text[PROV_HASH_SIZE];

    bool hashed;          /* `hash` is up to date */
    prov__tree tree;      /* read it through prov__node_tree() */
    bool holds_contents;  /* it has taken the contents lock */
    prov__ports incoming; /* links to be stored with it */

    /* See node/setter.h. */
    json_t *failures;    /* from each part that could not be set to [code, message]; may be NULL */
    bool lost_a_failure; /* there was no memory to remember one */

    /* Its place among the handle's unconfirmed nodes: see node/transaction.h. */
    prov_node *newer;
    prov_node *older;
    int stored_at_depth; /* of the transaction that can still undo it; 0 if none can */
};

/* Makes a node that is about to be read from a row. It has no UUID, type or attributes yet. */
int prov__node_allocate(prov_node **out, prov_store *store);

/* Makes a loaded node a new, unstored one with the same content and hash. */
void prov__node_renew(prov_node *node);

/* Fails unless the node is unstored, and forgets its hash. `action` completes "cannot ...". */
int prov__node_begin_change(prov_node *node, const char *action);

/* Fails unless the node is stored. `action` completes "cannot ...". */
int prov__node_check_stored(const prov_node *node, const char *action);

/* The node that really ran: itself, unless it is a clone. */
const prov__uuid *prov__node_execution(const prov_node *node);

/* For when the rows of its tree may be rolled back. A tree that is in memory will be saved again.
 * One that was never loaded was in the store before, and keeps its id. */
void prov__node_forget_tree_id(prov_node *node);

/* Takes the contents lock on an unstored node's behalf, until it is stored or freed. */
int prov__node_hold_contents(prov_node *node);

/* Gives that lock up, if the node has it. */
void prov__node_release_contents(prov_node *node);

/* Lists a node that has just been stored among the handle's unconfirmed nodes. */
void prov__node_enter_transaction(prov_node *node);

/* Takes it off that list, if it is there. */
void prov__node_leave_transaction(prov_node *node);

#endif
