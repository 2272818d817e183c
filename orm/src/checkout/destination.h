/* Keeping what prov writes for the user out of stores. */
#ifndef PROV__CHECKOUT_DESTINATION_H
#define PROV__CHECKOUT_DESTINATION_H

#include "store/folder.h"

/* What follows the store's folder in a real path that lies in a store, this one or any other; else
 * NULL. The result points into `path`. */
int prov__path_within_a_store(const char **out, const prov__core *core, const char *path);

#endif
