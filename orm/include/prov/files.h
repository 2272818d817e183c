/**
 * @file
 * The tree of files that a node holds, which is called its repository.
 *
 * The `name` of a file in a node is a relative path with "/" between its parts. No part may be
 * empty, "." or "..".
 *
 * A store keeps each content once, however many nodes hold it. A content is checked against its
 * digest whenever it is read.
 */
#ifndef PROV_FILES_H
#define PROV_FILES_H

#include <prov/node.h>

PROV_BEGIN_DECLS

/** What an entry of a repository is. */
typedef enum prov_entry_kind {
    /** A regular file. */
    PROV_ENTRY_FILE = 1,

    /** A regular file whose execute bit is set. */
    PROV_ENTRY_EXECUTABLE = 2,

    /** A symbolic link. */
    PROV_ENTRY_LINK = 3,

    /** An empty folder. A folder that holds something has no entry of its own. */
    PROV_ENTRY_FOLDER = 4
} prov_entry_kind;

/**
 * A file, symbolic link or empty folder in a node.
 *
 * Only the library makes this struct, and a later release may add fields at its end.
 */
typedef struct prov_entry {
    /** Its path within the node. */
    const char *name;

    /** The digest of a file, as 64 hex digits. It is NULL for the other kinds. */
    const char *digest;

    /** The target of a symbolic link. It is NULL for the other kinds. */
    const char *target;

    /** The size of a file, in bytes. */
    int64_t size;

    /** What it is. */
    prov_entry_kind kind;
} prov_entry;

/** Visits an entry, which is borrowed for the call. It returns 0 to go on. */
typedef int prov_entry_fn(const prov_entry *entry, void *context);

/**
 * Copy a file or folder from disk into an unstored node.
 *
 * Symbolic links inside a folder are kept as links. A prov store inside it is left out.
 *
 * @param name Its name within the node. NULL puts what a folder holds at the top of the node.
 * @param path Where it is on disk.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ENOTFOUND if there is nothing at `path`.
 *            PROV_EEXISTS if the node has that name already.
 *            PROV_ETYPE for a pipe, a socket or a device.
 *            PROV_ELIMIT if the tree is past a limit of the store.
 *            PROV_EBUSY if a file changed while it was read.
 *            PROV_EIMMUTABLE if the node is stored already.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_add_path(prov_node *node, const char *name, const char *path);

/**
 * Add a file to an unstored node, from bytes in memory.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EEXISTS if the node has that name already.
 *            PROV_EIMMUTABLE if the node is stored already.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_add_bytes(prov_node *node, const char *name, const void *bytes, size_t size);

/**
 * Add a file to an unstored node, from several parts in memory that follow each other.
 *
 * This spares a copy when, for example, a header and its data lie apart. As with
 * prov_node_add_bytes(), a large file that the store has already is not written again.
 *
 * Ownership: Nothing is retained.
 * Errors:    The errors of prov_node_add_bytes().
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_node_add_parts(prov_node *node, const char *name, const prov_bytes *parts,
                                 size_t count);

/**
 * Visit the files, symbolic links and empty folders of a node, in the byte order of their names.
 *
 * Ownership: Nothing is retained.
 * Errors:    The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_each_entry(prov_node *node, prov_entry_fn *visit, void *context);

/**
 * Read the whole of a file in a node into memory.
 *
 * @param out Receives the bytes, followed by a NUL.
 * @param size Receives the number of bytes, without that NUL. It may be NULL.
 * @param name The file. NULL means the node's only file.
 *
 * Ownership: Free `*out` with prov_free().
 * Errors:    PROV_ENOTFOUND if there is no such file, or the store lacks its content.
 *            PROV_EAMBIGUOUS if `name` is NULL and the node has several files.
 *            PROV_ETYPE if the name is that of a folder or a symbolic link.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_read(char **out, size_t *size, prov_node *node, const char *name);

/**
 * Pass a file in a node to a callback piece by piece, in constant memory.
 *
 * Damage to a large file shows only when its end is reached. If this call fails, discard what the
 * callback was given.
 *
 * @param name The file. NULL means the node's only file.
 *
 * Ownership: Nothing is retained.
 * Errors:    The errors of prov_node_read(), or what `write` returned.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_stream(prov_node *node, const char *name, prov_write_fn *write,
                              void *context);

/** Flags for prov_node_checkout(). */
enum {
    /**
     * Replace files that differ. Each is saved in the store first, and a notice says how to get it
     * back.
     */
    PROV_CHECKOUT_REPLACE = 1
};

/**
 * Write the files of a node into a folder on disk.
 *
 * A file that matches already is left alone. Each of the others appears whole, by a rename. If
 * something different is in the way, nothing at all is written, unless `flags` allows it.
 *
 * @param name The one file or subtree to write, or NULL for all of the node.
 * @param folder Where to write. It is made if it does not exist.
 * @param flags PROV_CHECKOUT_REPLACE, or 0.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EEXISTS if something is in the way.
 *            PROV_ENOTFOUND if there is no such file, or the store lacks its content.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_checkout(prov_node *node, const char *name, const char *folder,
                                unsigned flags);

/**
 * Compute the digest of a file on disk.
 *
 * If the store knows the digest and can tell that the file is unchanged, the file is not read.
 *
 * @param out Receives 64 hex digits and a NUL.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ENOTFOUND if there is nothing at `path`.
 *            PROV_ETYPE if it is not a regular file.
 *            PROV_EIO if it cannot be read.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_file_digest(char out[PROV_HASH_SIZE], prov_store *store, const char *path);

/**
 * Check that writing a file at `path` cannot harm a store, be it this one or another.
 *
 * Call it before you write to a path that a user gave. Links are seen through.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EINVAL if the path lies in a store.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_store_check_destination(prov_store *store, const char *path);

/**
 * Find the file of the project that a command's stream was redirected to, as with `> FILE`.
 *
 * @param path Receives the file's path, which is relative if the file lies below the folder that
 *        holds the store. It is NULL if no such file began with this stream.
 * @param stream An output of the command, such as `stdout`.
 *
 * Ownership: Free `*path` with prov_free().
 * Errors:    The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_node_redirected_to(char **path, prov_node *stream);

PROV_END_DECLS
#endif
