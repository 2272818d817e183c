/* Exchange: AiiDA's archives, in both directions, and W3C PROV-JSON. docs/exchange.md has the
 * rules. */
#ifndef PROV_ARCHIVE_H
#define PROV_ARCHIVE_H

#include <prov/selection.h>

PROV_BEGIN_DECLS

enum {
    PROV_EXPORT_PROV_JSON = 1,       /* in place of an archive */
    PROV_EXPORT_SKIP_UNFINISHED = 2, /* leave such processes out, in place of refusing */
    PROV_EXPORT_REPLACE = 4          /* a file that is there */
};

typedef struct prov_export_options {
    uint32_t size;
    uint32_t flags;              /* PROV_EXPORT_* bits */
    const prov_selection *nodes; /* the whole store, with all its groups, by default */
    const char *const *groups;   /* names of groups to describe too; ends with NULL */
} prov_export_options;

#define PROV_EXPORT_OPTIONS_INIT                                                                   \
    {                                                                                              \
        sizeof(prov_export_options), 0, NULL, NULL                                                 \
    }

/** Write nodes to a file, which appears whole or not at all. The inputs, outputs and calls of each
 * process go with it. `options` may be NULL. Gives a JSON object: nodes, links, files,
 * absent_files. Ownership: free *json with prov_free(). Errors: PROV_EEXISTS, PROV_EBUSY (names
 * what is unfinished), PROV_EUNSUPPORTED (no libzip), store errors. Threads: handle. */
PROV_API int prov_store_export(char **json, prov_store *store, const char *path,
                               const prov_export_options *options);

/** Add all of an archive, or nothing. What the store has already is left as it is, apart from
 * gaining links and invalidations. Gives a JSON object of what was new: nodes, links, files,
 * computers, groups, comments, logs; and `known`, the number of nodes that were not. Ownership:
 * free *json with prov_free(). Errors: PROV_EINVAL (no archive, or a legacy one), PROV_ECORRUPT,
 * PROV_ELINK, PROV_ELIMIT, PROV_EUNSUPPORTED, store errors. Threads: handle. */
PROV_API int prov_store_import(char **json, prov_store *store, const char *path);

PROV_END_DECLS

#endif
