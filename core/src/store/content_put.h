/* Adding a content that is all in memory. content.h has the invariants. */
#ifndef PROV__STORE_CONTENT_PUT_H
#define PROV__STORE_CONTENT_PUT_H

#include "digest/digest.h"

struct prov__core;

/* Adds a content that lies in `count` parts. A large one that the store has already is
 * only digested. */
int prov__content_put_parts(prov__digest *digest, int64_t *size, struct prov__core *core,
                            const prov_bytes *parts, size_t count);

/* The same for one part. */
int prov__content_put(prov__digest *digest, struct prov__core *core, const void *bytes,
                      size_t size);

#endif
