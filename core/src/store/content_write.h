/* Adding contents to the store. content.h has the invariants. */
#ifndef PROV__STORE_CONTENT_WRITE_H
#define PROV__STORE_CONTENT_WRITE_H

#include "digest/digest.h"

struct prov__core;

/* Takes a content of unknown size, a part at a time. */
typedef struct prov__content_writer prov__content_writer;

/* Starts an empty content. */
int prov__content_writer_new(prov__content_writer **out, struct prov__core *core);

/* A prov_write_fn whose context is a writer. Needs no lock. */
int prov__content_write(const void *bytes, size_t size, void *context);

/* Ends the writing, and syncs it, without adding it yet. Optional. */
int prov__content_writer_seal(prov__digest *digest, int64_t *size, prov__content_writer *writer);

/* Adds what was written to the store, replacing any damaged copy. */
int prov__content_writer_finish(prov__digest *digest, int64_t *size, prov__content_writer *writer);

/* Discards what was not added. Accepts NULL. */
void prov__content_writer_free(prov__content_writer *writer);

#endif
