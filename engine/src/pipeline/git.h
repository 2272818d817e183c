/* Asking git which files in a folder have changed. */
#ifndef PROV__PIPELINE_GIT_H
#define PROV__PIPELINE_GIT_H

#include "base/strings.h"

/* Appends absolute paths. `changed` gets the files that differ from the revision `base`, or are
 * new. `ignored` gets those that git ignores, of which it cannot tell. */
int prov__git_list_changes(prov__strings *changed, prov__strings *ignored, const char *folder,
                           const char *base);

#endif
