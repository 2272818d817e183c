/* A node's repository: the tree of files that it holds.
 *
 * A `name` is a relative path with "/" between its parts, none of them empty, "." or "..".
 * Contents are kept once per store, and are checked against their digest whenever they are read. */
#ifndef PROV_FILES_H
#define PROV_FILES_H

#include <prov/node.h>

PROV_BEGIN_DECLS

typedef enum prov_entry_kind {
    PROV_ENTRY_FILE = 1,
    PROV_ENTRY_EXECUTABLE = 2,
    PROV_ENTRY_LINK = 3,
    PROV_ENTRY_FOLDER = 4 /* an empty folder; the others are implied by what they hold */
} prov_entry_kind;

/* Made only by the library, and may grow at its end. */
typedef struct prov_entry {
    const char *name;
    const char *digest; /* of a file; else NULL */
    const char *target; /* of a link; else NULL */
    int64_t size;
    prov_entry_kind kind;
} prov_entry;

/** Visits an entry, which is borrowed for the call. */
typedef int prov_entry_fn(const prov_entry *entry, void *context);

/** Copy the file or folder at `path` into an unstored node as `name`; a NULL name puts a folder's
 * contents at the top. Links inside a folder are kept as links; stores are left out.
 * Ownership: nothing is retained.
 * Errors: PROV_ENOTFOUND, PROV_EEXISTS, PROV_ETYPE (a pipe, socket or device), PROV_ELIMIT,
 * PROV_EIMMUTABLE, store errors. Threads: handle. */
PROV_API int prov_node_add_path(prov_node *node, const char *name, const char *path);

/** Add a file with these bytes to an unstored node.
 * Ownership: nothing is retained.
 * Errors: PROV_EEXISTS, PROV_EIMMUTABLE, store errors. Threads: handle. */
PROV_API int prov_node_add_bytes(prov_node *node, const char *name, const void *bytes, size_t size);

/** Visit a node's files, links and empty folders, in the byte order of their names.
 * Ownership: nothing is retained. Errors: store errors. Threads: handle. */
PROV_API int prov_node_each_entry(prov_node *node, prov_entry_fn *visit, void *context);

/** Read a whole file; a NULL name means the node's only one. A NUL follows the bytes and is not
 * counted in *size, which may be NULL.
 * Ownership: free *out with prov_free().
 * Errors: PROV_ENOTFOUND (no such file, or its contents are gone), PROV_EAMBIGUOUS, PROV_ETYPE,
 * store errors. Threads: handle. */
PROV_API int prov_node_read(char **out, size_t *size, prov_node *node, const char *name);

/** Pass a file to `write` piece by piece, in constant memory. Damage to a large file shows only at
 * its end, so discard what was passed if this fails.
 * Ownership: nothing is retained. Errors: as prov_node_read(). Threads: handle. */
PROV_API int prov_node_stream(prov_node *node, const char *name, prov_write_fn *write,
                              void *context);

enum {
    PROV_CHECKOUT_REPLACE = 1 /* replace files that differ, after saving them in the store */
};

/** Write a node's tree, or only the file or subtree `name`, into `folder`, which is made if need
 * be. What already matches is left alone; each file appears whole, by rename. Nothing is written
 * if something else is in the way, unless `flags` allows it; a notice then says how to get it back.
 * Ownership: nothing is retained.
 * Errors: PROV_EEXISTS, PROV_ENOTFOUND, store errors. Threads: handle. */
PROV_API int prov_node_checkout(prov_node *node, const char *name, const char *folder,
                                unsigned flags);

/** Compute the digest of the file at `path`, or recall it if the file is known to be unchanged.
 * Ownership: nothing is retained.
 * Errors: PROV_ENOTFOUND, PROV_ETYPE, PROV_EIO. Threads: handle. */
PROV_API int prov_file_digest(char out[PROV_HASH_SIZE], prov_store *store, const char *path);

PROV_END_DECLS
#endif
