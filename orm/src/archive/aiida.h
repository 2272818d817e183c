/* AiiDA's archive, version main_0001: a zip of metadata.json, db.sqlite3 and repo/KEY, where a
 * file's key is its SHA-256. This module has the names that export and import must agree on.
 *
 * What AiiDA has no place for travels in the extra PROV__OWN_EXTRA of each node. That holds the
 * node's record (cache/record.h), and under `files` the entries that are not plain files with their
 * contents. */
#ifndef PROV__ARCHIVE_AIIDA_H
#define PROV__ARCHIVE_AIIDA_H

#include <prov/node.h>

#define PROV__ARCHIVE_VERSION "main_0001"

/* The members of the zip. */
#define PROV__ARCHIVE_METADATA "metadata.json"
#define PROV__ARCHIVE_DATABASE "db.sqlite3"
#define PROV__ARCHIVE_FILES    "repo/"
#define PROV__FILE_KEY_SIZE    65 /* a SHA-256 in hex, and a NUL */

/* A node's files are listed as nested objects. A folder has its entries under the first of these,
 * by name, and a file has its key under the second. */
#define PROV__AIIDA_ENTRIES  "o"
#define PROV__AIIDA_FILE_KEY "k"

/* Extras. */
#define PROV__OWN_EXTRA          "_prov"
#define PROV__AIIDA_EXTRA_PREFIX "_aiida_"
#define PROV__AIIDA_VALID_CACHE  PROV__AIIDA_EXTRA_PREFIX "valid_cache"
#define PROV__AIIDA_CACHED_FROM  PROV__AIIDA_EXTRA_PREFIX "cached_from"

/* AiiDA's name for a node's type. */
int prov__aiida_type(char **out, const prov_node *node);
/* Our name for one of AiiDA's data types. Any other type keeps its name. */
const char *prov__own_type(const char *aiida_type);

#endif
