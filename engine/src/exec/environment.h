/* Environments for other programs: lists of "NAME=VALUE". */
#ifndef PROV__EXEC_ENVIRONMENT_H
#define PROV__EXEC_ENVIRONMENT_H

#include <stddef.h>

#include "base/buffer.h"
#include "base/strings.h"

/* Adds a copy of this process's own environment. */
int prov__environment_inherit(prov__strings *environment);

/* The value of a variable, or NULL if it is not set. The value is borrowed from the list. */
const char *prov__environment_get(const prov__strings *environment, const char *name);

/* The same for the variable that is named by the first `length` bytes of `name`. */
const char *prov__environment_find(const prov__strings *environment, const char *name,
                                   size_t length);

/* Adds or replaces one "NAME=VALUE", which is copied. */
int prov__environment_put(prov__strings *environment, const char *assignment);

/* Removes a variable, if it is set. This may change the order of the others. */
void prov__environment_unset(prov__strings *environment, const char *name);

#endif
