/* The state of a path and the listing of a folder, as a record writes them (record.h). Making a
 * record and checking one both use these, and so agree. */
#ifndef PROV__TRACE_STATE_H
#define PROV__TRACE_STATE_H

#include <prov/json.h>

#include "base/strings.h"
#include "store/folder.h"

/* ---- Paths ---- */

typedef enum prov__state_detail {
    PROV__KIND_ONLY,
    PROV__WITH_DIGEST
} prov__state_detail;

/* The state of something with this mode, which is 0 for nothing. `digest` is used for a file and
 * may be NULL; `target` is used for a link. Returns NULL if memory is short. */
json_t *prov__state_value(uint32_t mode, const prov__digest *digest, const char *target);

/* The stamp of what is at `path`, not following a link. Its mode is 0 if nothing is there. */
prov__stamp prov__stamp_now(const char *path);

/* The state and the stamp of what is at `path`. A file that changes while it is read gets a stamp
 * that equals no real one. */
int prov__state_now(json_t **out, prov__stamp *stamp, prov__core *core, const char *path,
                    prov__state_detail detail);

/* ---- Listings ---- */

/* An item of a listing is a name, followed by this many bytes: a slash, and a letter. */
#define PROV__LISTING_KIND_BYTES 2

/* Adds the item for one entry of a folder, unless that name never counts. */
int prov__listing_add(prov__strings *items, const char *name, uint32_t mode);

/* Sorts the items, and gives an array of those whose names are not keys of `except`. */
int prov__listing_value(json_t **out, prov__strings *items, const json_t *except);

#endif
