/* Removing the files in a store's folder that nothing needs. */
#ifndef PROV__UPKEEP_GC_FILES_H
#define PROV__UPKEEP_GC_FILES_H

#include "store/folder.h"

/* Removes a file or a tree. What cannot go, such as another user's, is left with a notice. */
void prov__gc_remove(const prov__core *core, const char *path);

/* Removes what dead runners left in tmp/, the copies that were kept for jobs, and the objects that
 * have no row. Other handles must be excluded from the contents. */
int prov__gc_sweep_files(prov__core *core);

#endif
