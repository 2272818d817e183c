/* The files that the loader could take if this program opened a library by its name alone. */
#ifndef PROV__IDENTITY_NAMESAKES_H
#define PROV__IDENTITY_NAMESAKES_H

#include <prov/json.h>

#include "base/strings.h"
#include "store/folder.h"

/* Lists the folders that the loader searches for this program, other than the system's. They come
 * from the program's own search path, and from LD_LIBRARY_PATH as it was at the start. */
int prov__loader_folders(prov__strings *out);

/* Gives an array with the digest of each file called `name` in `folders`, in their order. */
int prov__namesakes(json_t **out, prov__core *core, const prov__strings *folders, const char *name);

/* The digest of a library's file; "" if it cannot be read, or changes as it is read. */
int prov__library_file_digest(char out[PROV_HASH_SIZE], prov__core *core, const char *path);

#endif
