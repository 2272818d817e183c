/* What a crate may hold. The writer lets nothing else in, and the reader refuses all else, by the
 * same rules. docs/reproducing.md describes the format. */
#ifndef PROV__CRATE_FORMAT_H
#define PROV__CRATE_FORMAT_H

#include "reproduce/lineage.h"

#define PROV__CRATE_FORMAT   1
#define PROV__CRATE_MANIFEST "prov-lineage.json"
#define PROV__CRATE_METADATA "ro-crate-metadata.json"
#define PROV__CRATE_PREVIEW  "ro-crate-preview.html"
#define PROV__CRATE_README   "README.md"

#define PROV__CRATE_MANIFEST_BYTES_MAX (INT64_C(64) << 20)

/* Copies those facts of a step that a crate may have. *misfit is the key of the first that is there
 * and has no fit value, or that is needed and is not there; else it is NULL. */
int prov__crate_copy_facts(const char **misfit, json_t *to, const json_t *from);

/* Whether a name, or a folder above it, begins with a dot. */
bool prov__name_is_hidden(const char *name);

/* Whether an entry may be among the inputs of a crate's step. */
bool prov__crate_allows_input(const prov__entry *entry);

/* Fails with PROV_ELIMIT if a lineage's files are too large for a crate. Each file counts once for
 * each of its names, as it may be written under all of those. */
int prov__crate_check_size(const prov_lineage *lineage);

#endif
