/* Making a new store: its folder, and then its database. */
#ifndef PROV__STORE_CREATE_H
#define PROV__STORE_CREATE_H

#include "store/folder.h"

/* For a `path` that holds no database: makes the folder, or fails if no store may be made there. */
int prov__core_create_folder(const prov__core *core, const char *path);

/* Makes the database at `path` unless it is there. The lock file must be open. */
int prov__core_ensure_database(prov__core *core, const char *path);

/* Gives a store named .prov a .gitignore, unless it has one. A failure is ignored, as that is no
 * reason to refuse the store. */
void prov__core_hide_from_git(const prov__core *core);

#endif
