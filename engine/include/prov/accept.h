/**
 * @file
 * Declaring an edit harmless, so that the results from before it are still served.
 *
 * An acceptance is a person's claim, and prov does not check it unless you audit a result.
 * docs/accepting.md has the rules.
 */
#ifndef PROV_ACCEPT_H
#define PROV_ACCEPT_H

#include <prov/node.h>

PROV_BEGIN_DECLS

/**
 * Is shown what prov_accept_edits() is about to record, as the JSON that it will return.
 *
 * Return PROV_OK to agree. An error, such as PROV_ECANCELLED, ends that call with nothing recorded.
 */
typedef int prov_accept_confirm_fn(const char *json, void *context);

/** Flags for prov_accept_options. */
enum {
    /** Say what would be kept, and record nothing. */
    PROV_ACCEPT_DRY_RUN = 1
};

/** What prov_accept_edits() records, and how. Start from PROV_ACCEPT_OPTIONS_INIT. */
typedef struct prov_accept_options {
    /** The size of this struct, which its initialiser macro sets. */
    uint32_t size;

    /** Any of the `PROV_ACCEPT_` flags. */
    uint32_t flags;

    /** Why the edits change no result. Only a dry run can do without it. */
    const char *reason;

    /** A command that used the old versions, or NULL for the other versions that were used last. */
    prov_node *from;

    /** Is asked before anything is recorded. It may be NULL. */
    prov_accept_confirm_fn *confirm;

    /** Is passed to that function. */
    void *context;
} prov_accept_options;

/** Initialises a prov_accept_options with the defaults. */
#define PROV_ACCEPT_OPTIONS_INIT                                                                   \
    {                                                                                              \
        sizeof(prov_accept_options), 0, NULL, NULL, NULL, NULL                                     \
    }

/**
 * Declare that the edits to some files change no result of the commands that used them.
 *
 * Each valid result that used the old version of a file gets a clone that has the present version in
 * its place. That clone is served like any other result, but is never shared.
 *
 * The result is a JSON object with these members:
 *
 * - `id` is the number of the acceptance. It is null until that is recorded, and nothing is recorded
 *   if there is no result to keep.
 * - `edits` has an object for each file, with its `path`, its `old` and `new` digests, and `lines`.
 *   The lines are as prov_node_compare() gives them, or null if they cannot be shown. `all_lines` is
 *   false if more lines may differ than are listed.
 * - `results` has an object for each result that is kept. Its `node` is the id of that result, and
 *   `clone` is that of its clone, or null until that is made. `also_changed` is the path of another
 *   of its files that is not as it was, or null.
 * - `left_out` lists the ids of the results that only lack yet another version of these files.
 * - `also_counted` lists the files that the new lines name. They count as used by the clones.
 * - `revoked_before` lists the numbers of the revoked acceptances of any of these edits.
 *
 * @param paths The files, as they are now. The list ends with NULL.
 *
 * Ownership: Free `*json` with prov_free(). Nothing is retained.
 * Errors:    PROV_EINVAL if there is no path or no reason, or the reason is not UTF-8.
 *            PROV_ENOTFOUND if a file is missing, or no cached command used another version of it.
 *            PROV_ETYPE if a path is not that of a file.
 *            PROV_ESTATE if a file or a result changed while `confirm` was being asked.
 *            What `confirm` returns.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_accept_edits(char **json, prov_store *store, const char *const *paths,
                               const prov_accept_options *options);

/**
 * List the acceptances, oldest first.
 *
 * The result is a JSON array. Each item has these members:
 *
 * - `id` is its number in this store, and `uuid` is what nodes know it by.
 * - `by`, `time` and `reason` say who made it, when and why.
 * - `edits` has the `path` and the `old` and `new` digests of each file.
 * - `clones` lists the ids of the clones that it made.
 * - `revoked_by`, `revoked` and `revoked_reason` say who revoked it, when and why, or are null.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_accept_list(char **json, prov_store *store);

/**
 * Take an acceptance back for good.
 *
 * Its clones are invalidated and leave the cache, and so does all that was cloned from them. The
 * calculations that really ran stay valid. An acceptance that is revoked already is left as it is.
 *
 * @param reason Why it is taken back. It may be NULL.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ENOTFOUND if no acceptance has this number.
 *            PROV_EINVAL if the reason is not UTF-8.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_accept_revoke(prov_store *store, int64_t id, const char *reason);

PROV_END_DECLS
#endif
