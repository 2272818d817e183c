/**
 * @file
 * Remotes, which are caches that a group shares, and the signing keys that vouch for their results.
 *
 * Once a store has a remote, every calculation that misses in the store looks there before it runs.
 * docs/sharing.md is the guide.
 *
 * The user's signing key and the list of trusted keys belong to no store. They are kept in
 * `$XDG_CONFIG_HOME/prov`, or else in `~/.config/prov`.
 */
#ifndef PROV_REMOTE_H
#define PROV_REMOTE_H

#include <prov/selection.h>
#include <prov/upkeep.h>

/** The size of a public key as text, with its NUL. */
#define PROV_KEY_SIZE 52

PROV_BEGIN_DECLS

/** Flags for prov_remote_options. */
enum {
    /** Send the remote the results that are made in this store. */
    PROV_REMOTE_UPLOAD = 1
};

/** How a store uses a remote. Start from PROV_REMOTE_OPTIONS_INIT. */
typedef struct prov_remote_options {
    /** The size of this struct, which its initialiser macro sets. */
    uint32_t size;

    /** PROV_REMOTE_UPLOAD, or 0. */
    uint32_t flags;

    /**
     * A JSON object for the remote's plugin. The built-in plugins read `token_env`, `token_file`,
     * `ca_file` and `timeout`, and for S3 `endpoint`, `region` and `profile`.
     */
    const char *settings;
} prov_remote_options;

/** Initialises a prov_remote_options with the defaults. */
#define PROV_REMOTE_OPTIONS_INIT                                                                   \
    {                                                                                              \
        sizeof(prov_remote_options), 0, NULL                                                       \
    }

/**
 * Add a remote to the store, or change the remote that has this name.
 *
 * To upload results, the library starts the `prov` command in the background. Where that command is
 * not installed, call prov_store_push() yourself.
 *
 * @param url The path of a folder, or a URL whose scheme is the name of a plugin, such as `https`.
 * @param options May be NULL, for the defaults.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EINVAL if an argument is malformed, or the URL holds a password or a query.
 *            PROV_ENOTFOUND if no plugin serves the URL's scheme.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_remote_add(prov_store *store, const char *name, const char *url,
                             const prov_remote_options *options);

/**
 * Remove a remote from the store. The results that came from it stay.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ENOTFOUND if there is no such remote.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_remote_remove(prov_store *store, const char *name);

/**
 * Describe every remote of the store.
 *
 * @param json Receives an array of objects with the members `name`, `url`, `upload`, `settings` and
 *     `unsent`. The last lists the results that wait to be sent, each with its `node` and its
 *     `error`.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_remote_list(char **json, prov_store *store);

/** Flags for prov_remote_verify(). */
enum {
    /** Upload again whatever is damaged on the remote and sound in this store. */
    PROV_VERIFY_REPAIR = 1
};

/**
 * Read what a remote holds, and check it.
 *
 * If the remote can be listed, all of it is checked. Otherwise only what this store has sent or
 * fetched is checked.
 *
 * @param json Receives an object with the counts `entries`, `contents` and `unrepaired`, and the
 *     array `problems`. Each problem has a `kind`, a `message` and `repaired`.
 * @param flags PROV_VERIFY_REPAIR, or 0.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    PROV_ENOTFOUND if there is no such remote.
 *            PROV_EUNREACHABLE or PROV_EIO if a remote does not answer, or refuses.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_remote_verify(char **json, prov_store *store, const char *name, unsigned flags);

/**
 * Remove the oldest results from a remote.
 *
 * @param json Receives an object. `entries` counts the results that were removed, `freed_bytes` the
 *     space that was freed, and `bytes` the space that is still in use.
 * @param options The limits of age and size. Of the flags, only PROV_GC_DRY_RUN and
 *     PROV_GC_LIMIT_SIZE are allowed.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    PROV_ENOTFOUND if there is no such remote.
 *            PROV_EUNSUPPORTED if the remote cannot be listed.
 *            PROV_EUNREACHABLE or PROV_EIO if a remote does not answer, or refuses.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_remote_prune(char **json, prov_store *store, const char *name,
                               const prov_gc_options *options);

/** Flags for prov_store_push(). */
enum {
    /** If another program is sending already, leave the work to it. */
    PROV_PUSH_NO_WAIT = 1
};

/**
 * Send the waiting results to the remotes that take uploads.
 *
 * A result that cannot be sent stays waiting. One that can never be sent is given up. It gets a
 * notice and counts as unsent, until a push without PROV_PUSH_NO_WAIT has reported it.
 *
 * @param json Receives an object with the counts `sent` and `unsent`.
 * @param nodes More calculations to send, or NULL.
 * @param flags PROV_PUSH_NO_WAIT, or 0.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    PROV_ECONFIG if no remote takes uploads.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_store_push(char **json, prov_store *store, const prov_selection *nodes,
                             unsigned flags);

/** Flags for prov_store_pull(). */
enum {
    /** Also fetch every trusted result from the remotes that can be listed. */
    PROV_PULL_ALL = 1
};

/**
 * Bring the store's shared results up to date with the remotes.
 *
 * The store learns which results were withdrawn, and which withdrawals were taken back. For the
 * results that are still valid, it fetches again any contents that it has freed.
 *
 * @param json Receives an object. `fetched` is a count, and `withdrawn` and `restored` are arrays
 *     of node ids.
 * @param flags PROV_PULL_ALL, or 0.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    PROV_ECONFIG if the store has no remote.
 *            PROV_EUNREACHABLE or PROV_EIO if a remote does not answer, or refuses.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_store_pull(char **json, prov_store *store, unsigned flags);

/* ---- Signing keys ---- */

/**
 * Get the user's public key. The pair of keys is made on first use.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EIO if the secret key cannot be read or written.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API int prov_key_show(char out[PROV_KEY_SIZE]);

/**
 * Trust a public key, so that the results which it signs are served.
 *
 * @param name A reminder of whose key it is. It may be NULL.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EINVAL if `key` is not a public key.
 *            PROV_EIO if the list cannot be written.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API int prov_key_trust(const char *key, const char *name);

/**
 * Stop trusting a public key.
 *
 * The results that it signed stop being served, including those that were fetched already.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EINVAL if `key` is not a public key.
 *            PROV_ENOTFOUND if it is not on the list.
 *            PROV_EIO if the list cannot be written.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API int prov_key_distrust(const char *key);

/**
 * List the trusted keys.
 *
 * @param json Receives an array of objects with the members `key` and `name`.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    PROV_EIO if the list cannot be read.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API int prov_key_list(char **json);

PROV_END_DECLS
#endif
