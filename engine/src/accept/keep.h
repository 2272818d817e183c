/* Keeping one result across some edits, by storing the clone that a hit would have made if the new
 * versions of the files had been the old ones. It has their digests in its key and in its record. */
#ifndef PROV__ACCEPT_KEEP_H
#define PROV__ACCEPT_KEEP_H

#include "accept/acceptances.h"
#include "accept/mentioned.h"
#include "cache/source.h"

/* Inside a write transaction. `mentioned` has an item for each edit. The source's outputs become the
 * clone's, whose id is given. */
int prov__result_keep(int64_t *id, prov__source *source, const prov__acceptance *acceptance,
                      prov__edits *edits, const prov__mentioned *mentioned);

#endif
