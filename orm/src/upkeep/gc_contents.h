/* Choosing the contents to free, from the ranking of gc_ranking.h, and freeing them. */
#ifndef PROV__UPKEEP_GC_CONTENTS_H
#define PROV__UPKEEP_GC_CONTENTS_H

#include <prov/upkeep.h>

#include "upkeep/gc_ranking.h"

/* One collection: what is asked of it, and what it has found. */
typedef struct prov__collection {
    prov_store *store;
    prov_gc_options options;
    int64_t spare_since; /* what was used at this time or later stays */
    bool is_automatic;   /* it compresses no more than it takes to get below the limit */

    /* These start as 0. */
    int64_t compressed;  /* how many contents */
    int64_t saved_bytes; /* by that */
    int64_t freed;       /* how many contents */
    int64_t freed_bytes;
    int64_t bytes;               /* that are left */
    int64_t pinned_bytes;        /* among those */
    int64_t irreplaceable_bytes; /* likewise */
} prov__collection;

/* Whether a content with this standing and last use is freed, if the store holds `bytes` by then. */
bool prov__gc_must_go(const prov__collection *gc, prov__standing standing, int64_t used,
                      int64_t bytes);

/* The ranking must exist. Other handles must be excluded from the contents, unless it is a dry
 * run, which only counts. */
int prov__gc_sweep_contents(prov__collection *gc);

#endif
