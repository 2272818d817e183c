/* The paths that runs used and wrote, as their records (record.h) show. All are absolute. */
#ifndef PROV__TRACE_FOOTPRINT_H
#define PROV__TRACE_FOOTPRINT_H

#include <prov/json.h>

#include "base/strings.h"

/* Starts zeroed. */
typedef struct prov__footprint {
    prov__strings written;  /* the files and folders that it changed, apart from declared outputs */
    prov__strings appended; /* the logs that it only added to */
    prov__strings removed;  /* what it removed from the project; this may be in `written` too */
    prov__strings scratch;  /* what it wrote for its own use; likewise */
    prov__strings found;    /* the files and links that it read or examined */
    prov__strings folders;  /* the folders that it found */
    prov__strings missing;  /* what it looked for in vain, and did not go on to write */
    json_t *listings;       /* from each folder that it listed to the record's entry; or NULL */
    json_t *log_sizes;      /* from each log in the project to the size that it left; or NULL */
} prov__footprint;

/* Adds what a record shows. Of what the run used by absolute paths, such as the thousands of files
 * of an interpreter, that adds nothing unless `with_outside`. */
int prov__footprint_add(prov__footprint *out, const json_t *record, const char *project,
                        bool with_outside);

/* Whether one of a footprint's lists has this path. */
bool prov__footprint_has(const prov__strings *list, const char *path);

/* Whether the listing that is an entry of `listings` showed something of this name. */
bool prov__listing_showed(const json_t *listing, const char *name, size_t length);

/* Whether a file at this path below the listed folder could have shown in it. */
bool prov__listing_heeds(const json_t *listing, const char *rest);

/* Whether the run looked at what is at this path, or at a missing folder above it. */
bool prov__footprint_uses(const prov__footprint *footprint, const char *path);

/* Whether it listed the folder of this path, and heeded such a name. */
bool prov__footprint_lists(const prov__footprint *footprint, const char *path);

void prov__footprint_clear(prov__footprint *footprint);

#endif
