/* The ways in which a file on disk is named in the store.
 *
 * In a tree, a file's name is its path relative to some folder, usually the project; or else it is
 * PROV__OUTSIDE followed by its absolute path.
 *
 * In a table, a path is relative to the folder that holds the store if it lies below that folder,
 * so that it follows a project that is moved or copied; or else it is absolute. */
#ifndef PROV__CHECKOUT_NAMES_H
#define PROV__CHECKOUT_NAMES_H

#include "tree/tree.h"

#define PROV__OUTSIDE    PROV__STORE_NAME "/outside"
#define PROV__STDIN_NAME PROV__STORE_NAME "/stdin"

/* A name as people write it: relative, or absolute. */
const char *prov__name_shown(const char *name);
/* The absolute path that a name stands for. */
int prov__name_to_path(char **out, const char *folder, const char *name);
/* Whether the entry is on disk at the path that its name stands for. */
int prov__entry_is_in_place(bool *out, prov__core *core, const char *folder,
                            const prov__entry *entry);
/* The shown names of a tree's first few entries, for a message: "'a', 'b' and 3 more". */
int prov__names_phrase(char **out, const prov__tree *files);

/* An absolute path as a table holds it. The result points into `path`. */
const char *prov__path_for_table(const prov__core *core, const char *path);
int prov__path_from_table(char **out, const prov__core *core, const char *stored);

#endif
