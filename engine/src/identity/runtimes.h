/* Telling the system's libraries and the runtimes of languages from a user's own, which may have a
 * name like theirs. None of these allocates. */
#ifndef PROV__IDENTITY_RUNTIMES_H
#define PROV__IDENTITY_RUNTIMES_H

#include <stdbool.h>

/* Whether the path lies under one of the folders in which the system keeps its libraries. */
bool prov__is_system_library(const char *path);

/* Whether a library of this name is a runtime, wherever it lies. */
bool prov__is_always_runtime(const char *name);

/* Whether the library at this path is a runtime. */
bool prov__is_runtime(const char *path);

#endif
