/* Freeing space: when the user asks, and by itself when a store outgrows its limit.
 *
 * Contents are compressed first, while others use the store. Then they are ranked afresh. The
 * contents lock is held exclusively from ranking the contents until they are freed, so nobody
 * can come to rely on one in between. */
#ifndef PROV__UPKEEP_GC_H
#define PROV__UPKEEP_GC_H

#include "node/handle.h"

/* Applies the settings `compression` and `gc.max_size`, if this handle has added contents and it can
 * be done at once. It spares all that was used since the handle was opened, and never fails. */
void prov__gc_if_due(prov_store *store);

#endif
