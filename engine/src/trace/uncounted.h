/* The paths that a record leaves out. None of these allocates, so the tracer may call them. */
#ifndef PROV__TRACE_UNCOUNTED_H
#define PROV__TRACE_UNCOUNTED_H

#include <stdbool.h>

/* By its name alone: a store that is called something else is not recognised here. */
bool prov__is_in_a_store(const char *path);

/* If the path is or lies in a folder of compiled modules, the slash before that folder; else NULL. */
const char *prov__compiled_folder_in(const char *path);

/* Whether it is a language's runtime in the system's own folders. */
bool prov__is_runtime_library(const char *path);

#endif
