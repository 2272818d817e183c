/* Keeping a store: freeing space, checking it, and copying it. All are safe while others use it. */
#ifndef PROV_UPKEEP_H
#define PROV_UPKEEP_H

#include <prov/node.h>

PROV_BEGIN_DECLS

enum {
    PROV_GC_DRY_RUN = 1,
    PROV_GC_IRREPLACEABLE = 2, /* also free what no calculation can make again */
    PROV_GC_LIMIT_SIZE = 4     /* `max_size` applies */
};

typedef struct prov_gc_options {
    uint32_t size;
    uint32_t flags;       /* PROV_GC_* bits */
    int64_t unused_since; /* free what was last used before this time */
    int64_t max_size;     /* free the least recently used, down to so many bytes */
} prov_gc_options;

#define PROV_GC_OPTIONS_INIT                                                                       \
    {                                                                                              \
        sizeof(prov_gc_options), 0, 0, 0                                                           \
    }

/** Free the contents that no node holds, what killed programs left behind, and whatever `options`,
 * which may be NULL, asks for. Nodes stay. A node with the extra "pinned" keeps its files, as do
 * its outputs. Gives a JSON object: freed, freed_bytes; and what is left: bytes, pinned_bytes,
 * irreplaceable_bytes.
 * Ownership: free *json with prov_free(). Errors: PROV_ESTATE (this handle has a batch open, or an
 * unstored node with files), store errors. Threads: handle. */
PROV_API int prov_store_gc(char **json, prov_store *store, const prov_gc_options *options);

/** Stop serving the calculations that pass a filter (NULL for all), and all that have their hashes.
 * They stay in the graph, and are not marked invalid. *count, which may be NULL, counts them.
 * Ownership: nothing is retained. Errors: store errors. Threads: handle. */
PROV_API int prov_store_clear_cache(int64_t *count, prov_store *store, const prov_filter *filter);

enum {
    PROV_CHECK_REPAIR = 1
};

/** Check the database, the rules of links, every hash and every content. Gives a JSON object:
 * nodes, contents, and problems, an array of at most 1,000 of {kind, message, repaired};
 * unrepaired counts all that remain. Repairing rebuilds indexes, drops damaged contents,
 * and invalidates a node that no longer fits its hash. Ownership: free *json with prov_free().
 * Errors: store errors. Threads: handle. */
PROV_API int prov_store_check(char **json, prov_store *store, unsigned flags);

/** Make `folder` a copy of the store as it is at one moment. It must be empty, or an earlier backup
 * of this store, whose large contents are not copied again. Gives a JSON object: path, copied,
 * copied_bytes. Ownership: free *json with prov_free(). Errors: PROV_EEXISTS, store errors.
 * Threads: handle. */
PROV_API int prov_store_backup(char **json, prov_store *store, const char *folder);

PROV_END_DECLS

#endif
