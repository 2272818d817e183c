/* The files that a stored command used, wherever it holds their digests: among its inputs, its
 * programs, and the paths of its record. One file may be in several of those. */
#ifndef PROV__ACCEPT_USED_FILES_H
#define PROV__ACCEPT_USED_FILES_H

#include "node/node.h"

typedef struct prov__used_file {
    const char *path; /* relative to the project, or absolute */
    bool is_input;    /* it is one of the node's own files */
    prov__digest digest;
    int64_t size; /* known only for an input */
} prov__used_file;

typedef int prov__used_file_fn(prov__used_file *file, void *context);

/* `record` may be NULL. If `visit` changes a digest and a size, they are written back: to the record,
 * and to the node in memory. */
int prov__used_files_visit(prov_node *command, json_t *record, prov__used_file_fn *visit,
                           void *context);

/* Whether the command wrote at this path, or at a folder above it. */
int prov__command_wrote(bool *out, const prov_node *command, const json_t *record,
                        const char *path);

#endif
