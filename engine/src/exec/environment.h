/* Environments for other programs: lists of "NAME=VALUE". */
#ifndef PROV__EXEC_ENVIRONMENT_H
#define PROV__EXEC_ENVIRONMENT_H

#include "base/buffer.h"

/* Adds a copy of this process's own. */
int prov__environment_inherit(prov__strings *environment);
/* The value of the first `length` bytes of `name`, or NULL. */
const char *prov__environment_find(const prov__strings *environment, const char *name,
                                   size_t length);
const char *prov__environment_get(const prov__strings *environment, const char *name);
/* Adds or replaces one "NAME=VALUE". */
int prov__environment_put(prov__strings *environment, const char *assignment);

void prov__environment_unset(prov__strings *environment, const char *name);

#endif
