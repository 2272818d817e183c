/* Which files a watched run does not copy into the store, as they may hold a token. */
#ifndef PROV__TRACE_PRIVATE_H
#define PROV__TRACE_PRIVATE_H

#include <stdbool.h>

/* Whether a file of the project, or a folder above it, has a name that begins with a dot or can be
 * read by its owner alone. The project's own folder does not count, as all in it shares a store. */
int prov__is_private(bool *out, const char *project, const char *name);

#endif
