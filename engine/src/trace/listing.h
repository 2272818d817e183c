/* The listing of a folder, as a record writes it (record.h). An item is a name, a slash, and a
 * letter: "d" for a folder, "l" for a link and "f" for anything else. */
#ifndef PROV__TRACE_LISTING_H
#define PROV__TRACE_LISTING_H

#include <prov/json.h>

#include "base/strings.h"

#define PROV__LISTING_KIND_BYTES 2

/* Adds the item for one entry of the folder, unless that name never counts. */
int prov__listing_add(prov__strings *items, const char *folder, const char *name, uint32_t mode);

/* Adds the items of what a folder holds now. One that cannot be opened counts as empty. */
int prov__listing_read(prov__strings *items, const char *folder);

/* Whether a folder has the file that makes it a package of modules. */
bool prov__is_package(const char *folder);

/* Drops the items that make no difference to a search for modules. */
int prov__listing_keep_modules(prov__strings *items, const char *folder);

/* Sorts the items, and gives an array of those whose names are not keys of `except`. */
int prov__listing_value(json_t **out, prov__strings *items, const json_t *except);

#endif
