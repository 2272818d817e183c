/* Whether the files on disk are still what a tree says of them. */
#ifndef PROV__TREE_CHANGES_H
#define PROV__TREE_CHANGES_H

#include <sys/stat.h>

#include "tree/tree.h"

/* As prov__tree_scan(), but adds only the files and links that are new or have been written since
 * the settled scan `earlier`. `path` may be absent, and may have been renamed since. */
int prov__tree_scan_changes(prov__tree *changes, prov__core *core, const prov__tree *earlier,
                            const char *name, const char *path);

/* Whether what is at `path`, for which lstat() gave `info`, is what the entry describes. */
int prov__entry_matches(bool *out, prov__core *core, const prov__entry *entry, const char *path,
                        const struct stat *info);

/* Whether a digested file may differ from what was digested, or did so for a while. */
int prov__entry_changed(bool *out, prov__core *core, const prov__entry *entry);

#endif
