/**
 * @file
 * Opening a store, batching writes to it, and reading and changing its settings.
 */
#ifndef PROV_STORE_H
#define PROV_STORE_H

#include <prov/base.h>

PROV_BEGIN_DECLS

/** A handle on an open store. Give each thread its own. */
typedef struct prov_store prov_store;

/**
 * Receives a notice, which is one line that the user should see although nothing failed.
 *
 * The message is borrowed for the call.
 */
typedef void prov_notice_fn(const char *message, void *context);

/**
 * Follows the progress of digesting or copying a large file.
 *
 * `done` and `total` count bytes of the file at `path`. They are equal in the last call.
 */
typedef void prov_progress_fn(const char *path, int64_t done, int64_t total, void *context);

/** Flags for prov_store_options. */
enum {
    /** Fail if there is no store, instead of making one. */
    PROV_STORE_EXISTING = 1,

    /** Refuse every write. This implies PROV_STORE_EXISTING. */
    PROV_STORE_READ_ONLY = 2,

    /** If the call makes the store, let its Unix group write to it. */
    PROV_STORE_SHARED = 4,

    /**
     * While this handle runs a process or writes files to disk, put off the signals that ask a
     * program to stop, such as that of Ctrl-C. The work then ends in good order: files are put back,
     * a job is left for a later runner, and any other process is recorded as killed. After that the
     * program's own handlers are back in place, and the signal is raised again.
     *
     * This installs signal handlers for as long as the work lasts. The body of a C function is not
     * cut short, though the processes that it starts fail with PROV_ECANCELLED. Since 1.1.
     */
    PROV_STORE_DEFER_SIGNALS = 8,

    /**
     * Let this handle map large files into memory to digest them, which is faster than reading them.
     *
     * A mapped file that shrinks raises SIGBUS, so this installs a handler for that signal while a
     * file is mapped. A SIGBUS that has another cause goes on to the program's own handler. Since 1.1.
     */
    PROV_STORE_MAP_FILES = 16,

    /**
     * Leave a store of an older format as it is, so that the older release can still open it. Such a
     * store is opened as with PROV_STORE_READ_ONLY. Since 1.1.
     */
    PROV_STORE_NO_UPGRADE = 32
};

/** How prov_store_open() opens a store. Start from PROV_STORE_OPTIONS_INIT. */
typedef struct prov_store_options {
    /** The size of this struct, which its initialiser macro sets. */
    uint32_t size;

    /** Any of the `PROV_STORE_` flags. */
    uint32_t flags;

    /** How many milliseconds to wait for other writers. The default is five minutes. */
    int64_t lock_timeout_ms;

    /** Receives notices. By default they are dropped. */
    prov_notice_fn *notice;

    /** Follows long work on a file. It may be NULL. */
    prov_progress_fn *progress;

    /** Is passed to `notice` and `progress`. */
    void *context;
} prov_store_options;

/** Initialises a prov_store_options with the defaults. */
#define PROV_STORE_OPTIONS_INIT                                                                    \
    {                                                                                              \
        sizeof(prov_store_options), 0, 0, NULL, NULL, NULL                                         \
    }

/**
 * Open a store, and make it first if there is none.
 *
 * A store of an older format is upgraded.
 *
 * @param path The store's folder, or a folder that holds a `.prov`. NULL means `$PROV_STORE` if
 *     that is set, or else the nearest `.prov` in the current folder or above it, or else a new
 *     `.prov` in the current folder.
 * @param options May be NULL, for the defaults.
 *
 * Ownership: Close `*out` with prov_store_close().
 *            The `context` of the options must outlive the handle.
 * Errors:    PROV_ENOTFOUND if there is no store and none may be made.
 *            PROV_EVERSION if a newer release made the store.
 *            PROV_EUNSUPPORTED if locks do not work on its file system.
 *            The store errors.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API int prov_store_open(prov_store **out, const char *path, const prov_store_options *options);

/**
 * Close a store handle. A batch that is still open is rolled back.
 *
 * The nodes and processes that were made from the handle can be freed afterwards, but must not be
 * used in any other way.
 *
 * Ownership: Takes `store`, which may be NULL.
 * Errors:    None.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API void prov_store_close(prov_store *store);

/**
 * Get the absolute path of the store's folder.
 *
 * Ownership: The result is borrowed from `store`.
 * Errors:    None. A NULL store gives NULL.
 * Threads:   Any thread, while the handle is open.
 * Since:     1.0
 */
PROV_API const char *prov_store_path(const prov_store *store);

/**
 * Begin a batch of writes.
 *
 * All writes up to prov_store_commit() appear together or not at all, and they cost far less than
 * they would one by one. Batches can nest. Other writers wait while a batch is open, so keep slow
 * work out of it.
 *
 * Ownership: Nothing is retained.
 * Errors:    The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_store_begin(prov_store *store);

/**
 * End the innermost batch, and keep its writes.
 *
 * If this fails, the batch has been rolled back.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ESTATE if no batch is open.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_store_commit(prov_store *store);

/**
 * End the innermost batch, and undo its writes.
 *
 * The nodes that were stored in it become unstored again.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ESTATE if no batch is open.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_store_rollback(prov_store *store);

/**
 * Count what the store holds.
 *
 * The result is a JSON object with these members:
 *
 * - `nodes`, `links`, `data`, `calculations` and `workflows` count the graph.
 * - `hits`, `misses`, `seconds_saved` and `invalidations` describe the cache. `misses` is an object
 *   with a count for each reason.
 * - `contents`, `content_bytes` and `database_bytes` measure the space in use.
 * - `format_version`, `hash_scheme` and `path` describe the store itself.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_store_stats(char **json, prov_store *store);

/**
 * Read a setting as JSON. A setting that the store has not changed has its default value.
 *
 * @param store May be NULL, to read the default.
 * @param key The name of the setting, such as "run.trace".
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    PROV_ENOTFOUND if there is no such setting.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_config_get(char **json, prov_store *store, const char *key);

/**
 * Change a setting for everyone who uses the store.
 *
 * @param value The value as a person would type it, such as `true`, `500M` or `full`. A list is a
 *     JSON array, or has commas between its items, as in `a.*,b.*`. NULL restores the default.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ENOTFOUND if there is no such setting.
 *            PROV_EINVAL if the value does not suit it.
 *            PROV_ECONFIG if the value contradicts another setting.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_config_set(prov_store *store, const char *key, const char *value);

/**
 * Describe every setting.
 *
 * @param json Receives an array of objects with the members `key`, `value`, `default` and `help`.
 * @param store May be NULL. Each value is then the default.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_config_list(char **json, prov_store *store);

PROV_END_DECLS
#endif
