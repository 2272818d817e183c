/**
 * @file
 * Files of the user's that were set aside because they were in the way of an output.
 *
 * prov never removes a file that it did not itself leave at that path. It first keeps the file in
 * a folder node, and names it in a notice. These functions list such files and put them back.
 */
#ifndef PROV_ASIDE_H
#define PROV_ASIDE_H

#include <prov/node.h>

PROV_BEGIN_DECLS

/** The flags of prov_aside_list() and prov_aside_put_back(). */
enum {
    /** Include the files that have been put back before. */
    PROV_ASIDE_ALL = 1,

    /** If another file of the user's is in the way of putting one back, set that aside in turn. */
    PROV_ASIDE_REPLACE = 2
};

/**
 * Keep a file that you are about to replace, and name it in a notice. It stays where it is.
 *
 * @param cause What it makes way for, such as "a report".
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ENOTFOUND if there is nothing at `path`.
 *            PROV_EBUSY if another program is writing it.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_aside_add(prov_store *store, const char *path, const char *cause);

/**
 * List the files that are set aside, newest first.
 *
 * @param json Receives an array of objects with `node`, `name`, `path`, `size`, `time`, `cause` and
 *             `put_back`.
 * @param node Keeps the list to the files of this node. May be NULL.
 * @param path Keeps the list to the files at or under this path. May be NULL.
 * @param flags PROV_ASIDE_ALL, or 0.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    PROV_ENOTFOUND if `node` was not set aside.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_aside_list(char **json, prov_store *store, const prov_node *node,
                             const char *path, unsigned flags);

/**
 * Put back the files that prov_aside_list() gives, under their own names.
 *
 * Of several versions of one file, the newest goes back. An output that prov left in its place is
 * replaced. The nodes are taken from the newest to the oldest, and the first failure ends the call.
 *
 * @param json Receives the files that went back, as from prov_aside_list().
 * @param flags PROV_ASIDE_ALL and PROV_ASIDE_REPLACE, or 0.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    PROV_EEXISTS if another file of the user's is in the way.
 *            PROV_ENOTFOUND if `node` was not set aside, or its contents have been freed.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_aside_put_back(char **json, prov_store *store, const prov_node *node,
                                 const char *path, unsigned flags);

/**
 * Tell whether a node is there only to hold files that were set aside.
 *
 * Leave such a node out of what you publish. One that a process has since taken as an input is part
 * of that process's history, and does not count.
 *
 * Ownership: Nothing is retained.
 * Errors:    The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_node_is_set_aside(bool *out, const prov_node *node);

PROV_END_DECLS
#endif
