/* AiiDA's archive, version main_0001: a zip of metadata.json, db.sqlite3 and repo/SHA256.
 *
 * What AiiDA has no place for travels in the extra PROV__OWN_EXTRA of each node, as its record
 * (record.h) with `files`, the entries that are not plain files with their contents. */
#ifndef PROV__ARCHIVE_ARCHIVE_H
#define PROV__ARCHIVE_ARCHIVE_H

#include <prov/archive.h>
#include <zip.h>

#include "graph/selection.h"

#define PROV__ARCHIVE_VERSION "main_0001"
#define PROV__OWN_EXTRA       "_prov"
#define PROV__KEY_SIZE        65 /* a SHA-256 as text */

/* clang-format off */
#define PROV__ZIP_FUNCTIONS(X) \
    X(open) X(close) X(discard) X(strerror) X(get_num_entries) X(stat_index) X(name_locate) \
    X(fopen_index) X(fread) X(fclose) X(file_strerror) X(file_add) X(set_file_compression) \
    X(source_buffer) X(source_file) X(source_function) X(source_free)
/* clang-format on */

typedef struct prov__zip {
#define PROV__ZIP_POINTER(name) __typeof__(zip_##name) *(name);
    PROV__ZIP_FUNCTIONS(PROV__ZIP_POINTER)
} prov__zip;

/* ---- types.c ---- */

int prov__zip_load(prov__zip *out);
/* AiiDA's name for a node's type. */
int prov__aiida_type(char **out, const prov_node *node);
/* Ours for theirs, which is kept as it is if we have none. */
const char *prov__own_type(const char *aiida_type);

/* ---- export.c ---- */

typedef struct prov__export {
    prov_store *store;
    prov_export_options options;
    prov__node_set nodes;
    prov__ids groups;
    char *draft; /* beside the file's place */
    int64_t links, files, absent;
} prov__export;

int prov__export_archive(prov__export *export);
int prov__export_prov_json(prov__export *export);

/* ---- unpack.c ---- */

/* A large file that is checked and waits in tmp/. */
typedef struct prov__staged {
    prov__content_writer *writer; /* NULL once the store has it */
    prov__digest digest;
} prov__staged;

typedef struct prov__unpacked {
    prov_store *store;
    const char *path;
    prov__zip zip;
    zip_t *file;
    char *copy;
    prov__db db; /* the archive's, with our own temporary tables */
    struct {
        prov__staged *items;
        size_t count, capacity;
    } staged;
    int64_t files; /* that were new */
} prov__unpacked;

/* Opens an archive, and checks and stages its large files. Close even after a failure. */
int prov__unpack(prov__unpacked *archive);
void prov__unpacked_close(prov__unpacked *archive);
/* Inside the transaction: finds the digest and size of the file with this key, and adds it if it is
 * small. */
int prov__unpack_file(prov__entry *entry, prov__unpacked *archive, const char *key);
/* Last in the transaction: adds the large files that were asked for. */
int prov__unpack_publish(prov__unpacked *archive);

#endif
