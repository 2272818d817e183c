/* Making, syncing and removing folders. */
#ifndef PROV__FILE_FOLDERS_H
#define PROV__FILE_FOLDERS_H

#include <prov/base.h>

/* Makes a folder and those above it, unless they exist. */
int prov__make_folders(const char *path);

/* Makes the folders above `path`, unless they exist. */
int prov__make_parents(const char *path);

/* Makes a folder for this user alone under $TMPDIR, whose name begins so. Gives its real path. */
int prov__make_temporary_folder(char **out, const char *prefix);

/* Forces a folder's list of names to the medium. */
int prov__sync_folder(const char *path);

/* Removes a file or a whole tree, never through a link. What is absent counts as removed. */
int prov__remove_tree(const char *path);

/* Likewise, but it only tells whether all is gone, and leaves the error message alone. */
bool prov__try_remove_tree(const char *path);

/* Removes a scratch file or tree if it can, and frees its path, which may be NULL. Leaves the
 * error message alone, so it is safe on the way out of a failure. */
void prov__discard(char *path);

#endif
