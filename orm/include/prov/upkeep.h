/**
 * @file
 * Keeping a store in order: freeing space, checking it, and backing it up.
 *
 * All of these are safe while other programs use the store. docs/upkeep.md is the guide.
 */
#ifndef PROV_UPKEEP_H
#define PROV_UPKEEP_H

#include <prov/node.h>

PROV_BEGIN_DECLS

/** Flags for prov_gc_options. */
enum {
    /** Count what would be freed, and free nothing. */
    PROV_GC_DRY_RUN = 1,

    /** Also free contents that no calculation can make again. */
    PROV_GC_IRREPLACEABLE = 2,

    /** Apply the limit in `max_size`, which may be 0. */
    PROV_GC_LIMIT_SIZE = 4
};

/** Which contents to free although nodes hold them. Start from PROV_GC_OPTIONS_INIT. */
typedef struct prov_gc_options {
    /** The size of this struct, which its initialiser macro sets. */
    uint32_t size;

    /** Any of the `PROV_GC_` flags. */
    uint32_t flags;

    /** Free the contents that were last used before this time. */
    int64_t unused_since;

    /**
     * Free the least recently used contents until only this many bytes are left. This applies only
     * with PROV_GC_LIMIT_SIZE.
     */
    int64_t max_size;
} prov_gc_options;

/** Initialises a prov_gc_options with the defaults. */
#define PROV_GC_OPTIONS_INIT                                                                       \
    {                                                                                              \
        sizeof(prov_gc_options), 0, 0, 0                                                           \
    }

/**
 * Free space in a store, without removing any node.
 *
 * Large contents are first compressed, where that pays and the setting `compression` allows it. All
 * sizes are those that the contents then take in the store.
 *
 * This always frees the contents that no node holds, and whatever killed programs left behind. The
 * options can ask for more. A node that has the extra "pinned" keeps its contents, and so do its
 * outputs. Files that were set aside count as irreplaceable.
 *
 * @param json Receives an object. `freed` and `freed_bytes` count what was freed. `bytes` is the
 *     space that is still in use, and `pinned_bytes` and `irreplaceable_bytes` are parts of that.
 *     Since 1.1, `compressed` counts the contents that this call compressed, and `saved_bytes` is
 *     what that saved.
 * @param options May be NULL, for the defaults.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    PROV_ESTATE if this handle has a batch open, or an unstored node with files.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_store_gc(char **json, prov_store *store, const prov_gc_options *options);

/**
 * Stop serving some calculations, and all the others that have the same hashes.
 *
 * They stay in the graph, and are not marked invalid.
 *
 * @param count Receives the number of calculations that were cleared. It may be NULL.
 * @param filter Chooses the calculations. NULL means all of them.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ENOTFOUND if the filter names a computer that does not exist.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_store_clear_cache(int64_t *count, prov_store *store, const prov_filter *filter);

/** Flags for prov_store_check(). */
enum {
    /**
     * Repair what can be repaired. This rebuilds damaged indexes, drops damaged contents, and
     * invalidates any node that does not fit its hash.
     */
    PROV_CHECK_REPAIR = 1
};

/**
 * Check the database, the rules of links, every hash and every content.
 *
 * A problem that is found is reported in the result, and does not fail this call. The result is a
 * JSON object with these members:
 *
 * - `nodes` and `contents` count what was checked.
 * - `problems` is an array of at most 1,000 objects, each with a `kind`, a `message` and
 *   `repaired`.
 * - `unrepaired` counts all the problems that remain, whether or not they are in that array.
 *
 * @param flags PROV_CHECK_REPAIR, or 0.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_store_check(char **json, prov_store *store, unsigned flags);

/**
 * Copy the store, as it is at one moment, into a folder.
 *
 * @param json Receives an object with the `path` of the backup. `copied` and `copied_bytes` count
 *     the large contents that were copied.
 * @param folder A new or empty folder, or an earlier backup of this store. The large contents that
 *     an earlier backup has already are not copied again.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    PROV_EEXISTS if the folder holds something else.
 *            PROV_EEXISTS if the backup has been worked in, or has history that this store lacks.
 *            PROV_EINVAL if it lies inside the store.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_store_backup(char **json, prov_store *store, const char *folder);

PROV_END_DECLS
#endif
