/* A node in memory. */
#ifndef PROV__NODE_NODE_H
#define PROV__NODE_NODE_H

#include <prov/link.h>

#include "node/handle.h"
#include "tree/tree.h"

/* A link, as seen from one end. */
typedef struct prov__port {
    prov_link_type type;
    char *label;
    prov_node *node; /* at the other end; retained */
} prov__port;

typedef struct prov__ports {
    prov__port *items;
    size_t count, capacity;
    json_t *index; /* once there are many: each label's first position */
} prov__ports;

/* The keys of a recipe, each present only if needed. */
#define PROV__IGNORED_ATTRIBUTES "ignored_attributes"
#define PROV__IGNORED_INPUTS     "ignored_inputs" /* patterns of labels */
#define PROV__IGNORED_REPOSITORY "ignored_repository"
#define PROV__CACHE_VERSION      "cache_version"
#define PROV__HASH_EXTRA         "extra"

struct prov_node {
    prov_store *store;
    size_t references;

    /* The columns of its row. */
    int64_t id;
    prov__uuid uuid;
    prov_kind kind;
    char *type, *process_type;
    int64_t created, modified, user_id, computer_id, tree_id;
    prov__digest hash;
    bool sealed;
    int64_t runner, rank, duration;
    prov__uuid execution; /* cached_from, if cached_from_text is not empty */
    char *miss, *label, *description;
    json_t *recipe, *extras, *attributes; /* the first two may be NULL */

    char uuid_text[PROV_UUID_SIZE], cached_from_text[PROV_UUID_SIZE];
    char computer_text[PROV_UUID_SIZE], hash_text[PROV_HASH_SIZE];
    bool hashed; /* `hash` is up to date */

    prov__tree tree; /* read it through prov__node_tree() */
    bool holds_contents;
    prov__ports incoming; /* links to be stored with it */

    /* While the transaction that stored it is open. */
    prov_node *newer, *older;
    int stored_at_depth;
};

/* ---- node.c ---- */

int prov__node_new(prov_node **out, prov_store *store, prov_kind kind, const char *type,
                   const char *process_type);
/* `what` completes "cannot name ...". */
int prov__type_name_check(const char *name, const char *what);
/* For a node about to be read from a row: no UUID, type or attributes yet. */
int prov__node_allocate(prov_node **out, prov_store *store);
/* Makes a loaded node a new, unstored one with the same content and hash. */
void prov__node_renew(prov_node *node);
/* Fails unless the node is unstored; `action` completes "cannot ...". Forgets its hash. */
int prov__node_begin_change(prov_node *node, const char *action);
int prov__node_check_stored(const prov_node *node, const char *action);
/* The node that really ran: itself, unless it is a clone. */
const prov__uuid *prov__node_execution(const prov_node *node);

int prov__ports_add(prov__ports *ports, prov_link_type type, const char *label, prov_node *node);
prov__port *prov__ports_find(const prov__ports *ports, unsigned types, const char *label);
void prov__ports_clear(prov__ports *ports);

/* ---- node_write.c: all but the last need a write transaction ---- */

/* Hashes and stores an unstored node, with its incoming links and unstored inputs. */
int prov__node_write(prov_node *node);
/* Only the row, with the hash and tree_id that the node has. */
int prov__node_insert(prov_node *node);
/* Saves what can change in a stored, unsealed process. */
int prov__node_update(prov_node *node);
/* Ends the transaction at `depth` for the nodes that it stored. */
void prov__nodes_settle(prov_store *store, int depth, bool committed);
void prov__node_leave_transaction(prov_node *node);

/* ---- node_load.c ---- */

int prov__nodes_visit(prov_store *store, const prov__ids *ids, prov_node_fn *visit, void *context);

/* ---- attributes.c ---- */

/* Takes `value`, even on failure; NULL is a failed allocation. Changes only the memory. */
int prov__node_put(prov_node *node, const char *key, json_t *value);
/* The top-level attribute if it is a string, else NULL. */
const char *prov__node_text(const prov_node *node, const char *key);
int prov__key_check(const char *key);

/* ---- state.c ---- */

int prov__node_set_state(prov_node *node, prov_state state);
/* Ends a process in memory. It is offered as a source if it succeeded, or has the attribute
 * `reusable`, and has no attribute `not_cached`. Inside the transaction that saves it. */
int prov__node_conclude(prov_node *node, prov_state state, int exit_status, const char *message);
bool prov__attribute_is_updatable(const char *key);

/* ---- repository.c ---- */

int prov__node_tree(const prov__tree **out, prov_node *node);
/* Takes the contents lock on an unstored node's behalf, until it is stored or freed. */
int prov__node_hold_contents(prov_node *node);
void prov__node_release_contents(prov_node *node);
/* An unstored data.file or data.folder of what a tree has at or under `name` ("" for all). */
int prov__node_from_tree(prov_node **out, prov_store *store, const prov__tree *tree,
                         const char *name);

/* ---- link.c ---- */

int prov__label_check(const char *label);
/* The type with this name, if it can join such nodes; else 0. */
prov_link_type prov__link_type_between(const char *name, prov_kind source, prov_kind target);
/* The rules that can be checked from the two nodes alone. */
int prov__link_check(const prov_node *source, prov_link_type type, const char *label,
                     const prov_node *target);
/* The row alone, unchecked. */
int prov__link_insert(prov_store *store, int64_t source, prov_link_type type, const char *label,
                      int64_t target);
/* With the checks that need the database; inside a write transaction. */
int prov__link_write(prov_node *source, prov_link_type type, const char *label, prov_node *target);
/* Loads the nodes at the other end; for an unstored node, gives its pending links. */
int prov__node_ports(prov__ports *out, prov_node *node, prov_direction direction, unsigned types);

/* ---- computer.c ---- */

int prov__computer_find(int64_t *id, char uuid[PROV_UUID_SIZE], prov_store *store,
                        const char *computer);
int prov__computer_value(json_t **out, prov_store *store, const char *computer);

/* ---- describe.c ---- */

int prov__node_description(json_t **out, prov_node *node);

#endif
