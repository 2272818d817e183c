/* Writing a file under another name first, so that it appears whole or not at all. */
#ifndef PROV__ARCHIVE_DRAFT_H
#define PROV__ARCHIVE_DRAFT_H

#include <prov/store.h>

/* Checks that a file may be written at `path`, and gives a free name beside it. */
int prov__draft_begin(char **draft, prov_store *store, const char *path, bool replace);

/* Gives the finished draft its name. */
int prov__draft_publish(const char *draft, const char *path);

#endif
