/**
 * @file
 * Sets of stored nodes, and what is done to many nodes at once: grouping and deleting them.
 */
#ifndef PROV_SELECTION_H
#define PROV_SELECTION_H

#include <prov/link.h>

PROV_BEGIN_DECLS

/** A set of stored nodes of one store. It lives in memory only, unlike a group. */
typedef struct prov_selection prov_selection;

/** The link types that AiiDA follows by default, for use with prov_selection_grow(). */
enum {
    /** Before deleting, follow these links from source to target. */
    PROV_DELETE_FORWARD = PROV_LINKS_INPUT | PROV_LINK_CREATE | PROV_LINKS_CALL,

    /** Before deleting, follow these links from target to source. */
    PROV_DELETE_BACKWARD = PROV_LINKS_OUTPUT | PROV_LINKS_CALL,

    /** Before exporting, follow these links from source to target. */
    PROV_EXPORT_FORWARD = PROV_LINKS_OUTPUT | PROV_LINKS_CALL,

    /** Before exporting, follow these links from target to source. */
    PROV_EXPORT_BACKWARD = PROV_LINKS_INPUT | PROV_LINK_CREATE | PROV_LINKS_CALL
};

/**
 * Make an empty selection.
 *
 * Ownership: Free `*out` with prov_selection_free().
 * Errors:    Only the common errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_selection_new(prov_selection **out, prov_store *store);

/**
 * Free a selection. Its nodes stay in the store.
 *
 * Ownership: Takes `selection`, which may be NULL.
 * Errors:    None.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API void prov_selection_free(prov_selection *selection);

/**
 * Add a stored node to a selection. Adding it again does nothing.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ESTATE if the node is not stored.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_selection_add(prov_selection *selection, prov_node *node);

/**
 * Add the nodes that can be reached from a selection by following links.
 *
 * @param forward The link types to follow from source to target, as prov_link_type bits.
 * @param backward The link types to follow from target to source.
 * @param steps The most links to follow in a row, or 0 for any number.
 *
 * Ownership: Nothing is retained.
 * Errors:    The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_selection_grow(prov_selection *selection, unsigned forward, unsigned backward,
                                 int64_t steps);

/**
 * Tell whether the node with a given id is in a selection.
 *
 * Ownership: Nothing is retained.
 * Errors:    None. A NULL selection gives false.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API bool prov_selection_has(const prov_selection *selection, int64_t id);

/**
 * Find what stands in a selection for an output that is not in it.
 *
 * That is the output of a selected run which left the same bytes at the same path, or else the same
 * output of a selected clone or original. One that was itself made from `output` does not count.
 *
 * @param id Receives the id of that output. It is 0 if there is none, or if `output` is selected.
 *
 * Ownership: Nothing is retained.
 * Errors:    The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_selection_find_stand_in(int64_t *id, prov_selection *selection,
                                          prov_node *output);

/**
 * Count the nodes of a selection.
 *
 * Ownership: Nothing is retained.
 * Errors:    None. A NULL selection gives 0.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int64_t prov_selection_count(const prov_selection *selection);

/**
 * Visit the nodes of a selection, oldest first.
 *
 * Ownership: Nothing is retained.
 * Errors:    The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_selection_each_node(prov_selection *selection, prov_node_fn *visit,
                                      void *context);

/**
 * Delete exactly the nodes of a selection, in one transaction.
 *
 * No record may be left incomplete. The selection must therefore include every process that takes
 * one of its nodes as an input, and every process that made, returned or called one. To get that,
 * first grow it with PROV_DELETE_FORWARD and PROV_DELETE_BACKWARD.
 *
 * The contents of the deleted nodes stay until prov_store_gc() frees them.
 *
 * A deleted result is not served by its clones or after an import, and is not fetched from a
 * remote. Deleting only a clone leaves its original in the cache, and gives a notice.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ELINK if the selection lacks such a process.
 *            PROV_EBUSY if one of its processes is running, or has a job.
 *            PROV_ESTATE if one of its nodes is pinned.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_selection_delete(prov_selection *selection);

/**
 * Check that prov_selection_delete() would accept a selection, and change nothing.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ELINK, PROV_EBUSY or PROV_ESTATE, as prov_selection_delete() would give them.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_selection_check_delete(prov_selection *selection);

/**
 * Add nodes to a group, which is made if it does not exist.
 *
 * @param name The group's name, of 1 to 255 bytes of UTF-8.
 * @param nodes The nodes to add, or NULL for none.
 * @param description A new description of the group. NULL keeps the one that it has.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EINVAL if the name or the description is not valid.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_group_add(prov_store *store, const char *name, const prov_selection *nodes,
                            const char *description);

/**
 * Take nodes out of a group, or remove the group itself. The nodes stay in the store.
 *
 * @param nodes The nodes to take out. NULL removes the group.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ENOTFOUND if there is no such group.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_group_remove(prov_store *store, const char *name, const prov_selection *nodes);

/**
 * Describe every group, in order of name.
 *
 * @param json Receives an array of objects with the members `name`, `uuid`, `description`,
 *     `created`, `user` and `count`.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_group_list(char **json, prov_store *store);

PROV_END_DECLS
#endif
