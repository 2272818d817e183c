/* Names for files and folders that will soon be renamed or removed. */
#ifndef PROV__FILE_SCRATCH_H
#define PROV__FILE_SCRATCH_H

#include <prov/base.h>

/* Makes up a fresh path in `folder`. Nothing is created there. */
int prov__scratch_name(char **out, const char *folder);

/* Whether the last part of a path has the form of such a name. */
bool prov__is_scratch_name(const char *leaf);

#endif
