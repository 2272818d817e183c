/* The order in which contents are freed. It is a temporary table, `ranking`, with a row for each
 * content. Its rowids run by standing, and then from the least recently used.
 *
 *     digest         of the content
 *     is_large       whether it is a file
 *     space          the bytes that it takes in the store
 *     used           when the newest node that holds it was made; 0 if none holds it
 *     standing       a prov__standing */
#ifndef PROV__UPKEEP_GC_RANKING_H
#define PROV__UPKEEP_GC_RANKING_H

#include "store/folder.h"

typedef enum prov__standing {
    PROV__STANDING_UNUSED,       /* no node holds it */
    PROV__STANDING_RECOMPUTABLE, /* a cacheable run of ours made it, and it is not the user's own */
    PROV__STANDING_IRREPLACEABLE, /* any other that is not pinned */
    PROV__STANDING_PINNED         /* by the user, by unfinished work, or by an upload under way */
} prov__standing;

/* Makes the table. Drop it even after a failure. */
int prov__ranking_make(prov__core *core);

/* The space that all its contents take. */
int prov__ranking_total(int64_t *out, prov__core *core);

/* Leaves the error message alone. */
void prov__ranking_drop(prov__core *core);

#endif
