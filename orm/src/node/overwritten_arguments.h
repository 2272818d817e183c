/* The table `overwritten_argument`: the files that a command's arguments name, and that it was seen
 * to write without reading. A command is known by a digest of its arguments. */
#ifndef PROV__NODE_OVERWRITTEN_ARGUMENTS_H
#define PROV__NODE_OVERWRITTEN_ARGUMENTS_H

#include "node/handle.h"

/* Inside a write transaction. */
int prov__overwritten_arguments_add(prov_store *store, const prov__digest *arguments,
                                    const char *name);

int prov__overwritten_arguments_has(bool *out, prov_store *store, const prov__digest *arguments,
                                    const char *name);

#endif
