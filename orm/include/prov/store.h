/* The store: opening it, batching writes, settings and messages. */
#ifndef PROV_STORE_H
#define PROV_STORE_H

#include <prov/base.h>

PROV_BEGIN_DECLS

typedef struct prov_store prov_store;

/** Receives something that the user should be told, though nothing failed: one line. */
typedef void prov_notice_fn(const char *message, void *context);

/** Follows long hashing or copying of the file at `path`. The last call has done == total. */
typedef void prov_progress_fn(const char *path, int64_t done, int64_t total, void *context);

enum {
    PROV_STORE_EXISTING = 1,  /* do not make the store if there is none */
    PROV_STORE_READ_ONLY = 2, /* refuse every write; implies PROV_STORE_EXISTING */
    PROV_STORE_SHARED = 4     /* a store made by this call can be written by its Unix group */
};

typedef struct prov_store_options {
    uint32_t size;
    uint32_t flags;          /* PROV_STORE_* bits */
    int64_t lock_timeout_ms; /* how long to wait for other writers; 5 minutes by default */
    prov_notice_fn *notice;
    prov_progress_fn *progress;
    void *context; /* passed to both */
} prov_store_options;
#define PROV_STORE_OPTIONS_INIT                                                                    \
    {                                                                                              \
        sizeof(prov_store_options), 0, 0, NULL, NULL, NULL                                         \
    }

/** Open the store in the folder `path`, making it if need be. A NULL path means $PROV_STORE, else
 * the nearest .prov upward, else .prov here. A folder that holds a .prov stands for that store.
 * `options` may be NULL. A store of an older format is upgraded.
 * Ownership: close *out with prov_store_close(); `context` must outlive it.
 * Errors: PROV_ENOTFOUND, PROV_EVERSION, PROV_EUNSUPPORTED (locks do not work), store errors.
 * Threads: any. */
PROV_API int prov_store_open(prov_store **out, const char *path, const prov_store_options *options);

/** Close a store, rolling back an open batch. Nodes and processes made from it can still be freed
 * afterwards, and must not be used otherwise.
 * Ownership: takes `store`. Errors: none. Threads: handle. */
PROV_API void prov_store_close(prov_store *store);

/** The absolute path of the store's folder.
 * Ownership: borrowed from `store`. Errors: none. Threads: any. */
PROV_API const char *prov_store_path(const prov_store *store);

/** Begin a batch: all writes up to prov_store_commit() appear together or not at all, and cost
 * far less. Batches nest. Other writers wait meanwhile, so keep slow work out of it.
 * Ownership: none. Errors: store errors. Threads: handle. */
PROV_API int prov_store_begin(prov_store *store);

/** End the innermost batch. If this fails, the batch has been rolled back.
 * Ownership: none. Errors: PROV_ESTATE (no batch), store errors. Threads: handle. */
PROV_API int prov_store_commit(prov_store *store);

/** Undo the innermost batch. Nodes stored in it become unstored again.
 * Ownership: none. Errors: PROV_ESTATE (no batch). Threads: handle. */
PROV_API int prov_store_rollback(prov_store *store);

/** Count what the store holds, as a JSON object: nodes, links, data, calculations, workflows,
 * hits, misses {reason: count}, seconds_saved, invalidations, contents, content_bytes,
 * database_bytes, format_version, hash_scheme, path.
 * Ownership: free *json with prov_free(). Errors: store errors. Threads: handle. */
PROV_API int prov_store_stats(char **json, prov_store *store);

/** Read a setting as JSON: its value in this store, or else its default.
 * Ownership: free *json with prov_free().
 * Errors: PROV_ENOTFOUND (no such key), store errors. Threads: handle. */
PROV_API int prov_config_get(char **json, prov_store *store, const char *key);

/** Change a setting for all users of the store; NULL restores the default. `value` is as a person
 * would type it: true, 500M, full, a list as "a.*,b.*" or as a JSON array.
 * Ownership: nothing is retained.
 * Errors: PROV_ENOTFOUND, PROV_EINVAL, PROV_ECONFIG, store errors. Threads: handle. */
PROV_API int prov_config_set(prov_store *store, const char *key, const char *value);

/** Describe every setting, as a JSON array of {key, value, default, help}. With a NULL store each
 * value is its default.
 * Ownership: free *json with prov_free(). Errors: store errors. Threads: handle. */
PROV_API int prov_config_list(char **json, prov_store *store);

PROV_END_DECLS
#endif
