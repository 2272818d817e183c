/* Sets of stored nodes, and what is done to many nodes at once: grouping and deleting. */
#ifndef PROV_SELECTION_H
#define PROV_SELECTION_H

#include <prov/link.h>

PROV_BEGIN_DECLS

typedef struct prov_selection prov_selection;

/* AiiDA's default rules: the link types to follow from source to target, and back. */
enum {
    PROV_DELETE_FORWARD = PROV_LINKS_INPUT | PROV_LINK_CREATE | PROV_LINKS_CALL,
    PROV_DELETE_BACKWARD = PROV_LINKS_OUTPUT | PROV_LINKS_CALL,
    PROV_EXPORT_FORWARD = PROV_LINKS_OUTPUT | PROV_LINKS_CALL,
    PROV_EXPORT_BACKWARD = PROV_LINKS_INPUT | PROV_LINK_CREATE | PROV_LINKS_CALL
};

/** Make an empty selection.
 * Ownership: free *out with prov_selection_free(). Errors: none of its own. Threads: handle. */
PROV_API int prov_selection_new(prov_selection **out, prov_store *store);

/** Ownership: takes `selection`. Errors: none. Threads: handle. */
PROV_API void prov_selection_free(prov_selection *selection);

/** Ownership: nothing is retained. Errors: PROV_ESTATE (not stored). Threads: handle. */
PROV_API int prov_selection_add(prov_selection *selection, prov_node *node);

/** Add what can be reached over links of the `forward` types from source to target, and of the
 * `backward` types from target to source, in at most `steps` links; 0 for any number.
 * Ownership: none. Errors: store errors. Threads: handle. */
PROV_API int prov_selection_grow(prov_selection *selection, unsigned forward, unsigned backward,
                                 int64_t steps);

/** Ownership: none. Errors: none. Threads: handle. */
PROV_API bool prov_selection_has(const prov_selection *selection, int64_t id);

/** Ownership: none. Errors: none. Threads: handle. */
PROV_API int64_t prov_selection_count(const prov_selection *selection);

/** Visit the nodes, oldest first.
 * Ownership: nothing is retained. Errors: store errors. Threads: handle. */
PROV_API int prov_selection_each_node(prov_selection *selection, prov_node_fn *visit,
                                      void *context);

/** Delete exactly these nodes, in one transaction. So that no record is left incomplete, they must
 * include all that takes them as an input, and all that made, returned or called them: grow the
 * selection first. prov_store_gc() then frees their files.
 * Ownership: none. Errors: PROV_ELINK (it lacks such a node), PROV_EBUSY (one is running or has a
 * job), store errors. Threads: handle. */
PROV_API int prov_selection_delete(prov_selection *selection);

/** Add nodes to a group, which is made if need be. `nodes` and `description` may be NULL.
 * Ownership: nothing is retained. Errors: store errors. Threads: handle. */
PROV_API int prov_group_add(prov_store *store, const char *name, const prov_selection *nodes,
                            const char *description);

/** Take nodes out of a group, or for NULL remove the group. The nodes stay in the store.
 * Ownership: nothing is retained. Errors: PROV_ENOTFOUND, store errors. Threads: handle. */
PROV_API int prov_group_remove(prov_store *store, const char *name, const prov_selection *nodes);

/** Describe every group, as a JSON array of {name, uuid, description, created, user, count}.
 * Ownership: free *json with prov_free(). Errors: store errors. Threads: handle. */
PROV_API int prov_group_list(char **json, prov_store *store);

PROV_END_DECLS

#endif
