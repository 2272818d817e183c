/**
 * @file
 * Exporting and importing AiiDA archives, and exporting W3C PROV-JSON.
 *
 * docs/exchange.md has the rules.
 */
#ifndef PROV_ARCHIVE_H
#define PROV_ARCHIVE_H

#include <prov/selection.h>

PROV_BEGIN_DECLS

/** Flags for prov_export_options. */
enum {
    /** Write W3C PROV-JSON instead of an archive. */
    PROV_EXPORT_PROV_JSON = 1,

    /** Leave unfinished processes out. Without this flag, they make the export fail. */
    PROV_EXPORT_SKIP_UNFINISHED = 2,

    /** Replace the file if it exists. */
    PROV_EXPORT_REPLACE = 4
};

/** What prov_store_export() writes. Start from PROV_EXPORT_OPTIONS_INIT. */
typedef struct prov_export_options {
    /** The size of this struct, which its initialiser macro sets. */
    uint32_t size;

    /** Any of PROV_EXPORT_PROV_JSON, PROV_EXPORT_SKIP_UNFINISHED and PROV_EXPORT_REPLACE. */
    uint32_t flags;

    /** The nodes to export. The default is the whole store, with all its groups. */
    const prov_selection *nodes;

    /** The names of groups to describe in the file too. The list ends with NULL. */
    const char *const *groups;
} prov_export_options;

/** Initialises a prov_export_options with the defaults. */
#define PROV_EXPORT_OPTIONS_INIT                                                                   \
    {                                                                                              \
        sizeof(prov_export_options), 0, NULL, NULL                                                 \
    }

/**
 * Write nodes to a file, which appears whole or not at all.
 *
 * Each process takes its inputs, its outputs and the processes that it called along.
 *
 * @param json Receives an object with the counts `nodes`, `links`, `files` and `absent_files`. An
 *     absent file is one whose content the store lacks, so that only its digest is exported.
 * @param options May be NULL, for the defaults.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    PROV_EEXISTS if something is at `path` and may not be replaced.
 *            PROV_EBUSY if a process is unfinished. The message names it.
 *            PROV_EUNSUPPORTED if libzip cannot be loaded.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_store_export(char **json, prov_store *store, const char *path,
                               const prov_export_options *options);

/**
 * Add all of an archive to the store, or nothing.
 *
 * A node that the store has already is left as it is, except that it gains links, invalidations,
 * and contents that the store lacks.
 *
 * @param json Receives an object that counts what was new: `nodes`, `links`, `files`, `computers`,
 *     `groups`, `comments` and `logs`. Its member `known` counts the nodes that the store had
 *     already.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    PROV_EINVAL if the file is not an archive, or has a legacy format.
 *            PROV_ECORRUPT if the archive is damaged.
 *            PROV_ELINK if one of its links breaks the rules of the graph.
 *            PROV_ELIMIT if something in it is too large.
 *            PROV_EUNSUPPORTED if libzip cannot be loaded.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_store_import(char **json, prov_store *store, const char *path);

PROV_END_DECLS
#endif
