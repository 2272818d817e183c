/* Caches that a group shares, and the keys that sign what is in them. docs/sharing.md is the guide.
 * Once a store has a remote, every calculation that misses looks there before it runs. */
#ifndef PROV_REMOTE_H
#define PROV_REMOTE_H

#include <prov/selection.h>
#include <prov/upkeep.h>

#define PROV_KEY_SIZE 52 /* a public key as text, with its NUL */

PROV_BEGIN_DECLS

enum {
    PROV_REMOTE_UPLOAD = 1 /* send it the results that are made here */
};

typedef struct prov_remote_options {
    uint32_t size;
    uint32_t flags; /* PROV_REMOTE_* bits */
    const char
        *settings; /* a JSON object for its plugin: token_env, token_file, ca_file, timeout */
} prov_remote_options;

#define PROV_REMOTE_OPTIONS_INIT                                                                   \
    {                                                                                              \
        sizeof(prov_remote_options), 0, NULL                                                       \
    }

/** Add a remote, or change the one of that name. `url` is the path of a folder, or begins with the
 * name of a plugin and "://". Uploads are made by the prov command, which the library then starts
 * in the background; where that is not installed, call prov_store_push(). `options` may be NULL.
 * Ownership: nothing is retained. Errors: PROV_EINVAL (also a password in the URL), PROV_ENOTFOUND,
 * store errors. Threads: handle. */
PROV_API int prov_remote_add(prov_store *store, const char *name, const char *url,
                             const prov_remote_options *options);

/** Forget a remote. What came from it stays.
 * Ownership: nothing is retained. Errors: PROV_ENOTFOUND, store errors. Threads: handle. */
PROV_API int prov_remote_remove(prov_store *store, const char *name);

/** Describe every remote, as a JSON array of {name, url, upload, settings, unsent}, where `unsent`
 * is an array of {node, error}. Ownership: free *json with prov_free(). Errors: store errors.
 * Threads: handle. */
PROV_API int prov_remote_list(char **json, prov_store *store);

enum {
    PROV_VERIFY_REPAIR = 1 /* upload again what is wrong there and right here */
};

/** Read and check what a remote holds: all of it if it can be listed, and else what this store has
 * sent or fetched. Gives a JSON object: entries, contents, unrepaired, and problems, an array of
 * {kind, message, repaired}. Ownership: free *json with prov_free(). Errors: PROV_ENOTFOUND, the
 * remote's. Threads: handle. */
PROV_API int prov_remote_verify(char **json, prov_store *store, const char *name, unsigned flags);

/** Remove the oldest results from a remote that can be listed. Of the flags, PROV_GC_DRY_RUN and
 * PROV_GC_LIMIT_SIZE apply. Gives a JSON object: entries, freed_bytes, and the bytes that are left.
 * Ownership: free *json with prov_free(). Errors: PROV_ENOTFOUND, PROV_EUNSUPPORTED, the remote's.
 * Threads: handle. */
PROV_API int prov_remote_prune(char **json, prov_store *store, const char *name,
                               const prov_gc_options *options);

enum {
    PROV_PUSH_NO_WAIT = 1 /* if another program is sending, leave it to that */
};

/** Send what is waiting for the remotes that take uploads, after adding the calculations of
 * `nodes`, which may be NULL. What fails stays waiting. Gives a JSON object: sent, unsent.
 * Ownership: free *json with prov_free(). Errors: PROV_ECONFIG (none takes uploads), store errors.
 * Threads: handle. */
PROV_API int prov_store_push(char **json, prov_store *store, const prov_selection *nodes,
                             unsigned flags);

enum {
    PROV_PULL_ALL = 1 /* also fetch every trusted result, of remotes that can be listed */
};

/** Learn which shared results were withdrawn or restored, and fetch again the contents of the
 * others that were freed here. Gives a JSON object: fetched, a count; and withdrawn and restored,
 * arrays of node ids. Ownership: free *json with prov_free(). Errors: a remote's, store errors.
 * Threads: handle. */
PROV_API int prov_store_pull(char **json, prov_store *store, unsigned flags);

/* ---- The user's keys, in $XDG_CONFIG_HOME/prov or ~/.config/prov ----
 * For every function in this group:
 * Errors: PROV_EINVAL (not a key), PROV_EIO. Threads: any. */

/** The user's public key; the pair is made on first use. Ownership: none. */
PROV_API int prov_key_show(char out[PROV_KEY_SIZE]);
/** Serve the results that this key signs. `name`, which may be NULL, is a reminder of whose it is.
 * Ownership: nothing is retained. */
PROV_API int prov_key_trust(const char *key, const char *name);
/** Stop serving them, also those that were fetched already. Ownership: nothing is retained. */
PROV_API int prov_key_distrust(const char *key);
/** The trusted keys, as a JSON array of {key, name}. Ownership: free *json with prov_free(). */
PROV_API int prov_key_list(char **json);

PROV_END_DECLS

#endif
