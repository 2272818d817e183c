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

/* Writes the next stretch of a large file of `size` bytes, in several threads. All that was written
 * before must have come from this function. It moves *done on, unless the rest of the file is to go
 * through prov__content_write(): because it is short, or because of trouble that will then show. */
int prov__content_write_stretch(int64_t *done, prov__content_writer *writer, int fd, int64_t size);

/* Ends the writing, and syncs it, without adding it yet. Optional. */
int prov__content_writer_seal(prov__digest *digest, int64_t *size, prov__content_writer *writer);

/* Adds what was written to the store, replacing any damaged copy. */
int prov__content_writer_finish(prov__digest *digest, int64_t *size, prov__content_writer *writer);

/* Discards what was not added. Accepts NULL. */
void prov__content_writer_free(prov__content_writer *writer);

/* ---- Adding several together ----
 * A file system commits its journal for each sync that finds something new. So a batch first syncs
 * all its files, and then all their names, and needs two commits in place of two for each. */

#define PROV__CONTENT_BATCH_MAX 16

/* It starts zeroed. */
typedef struct prov__content_batch {
    prov__content_writer *writers[PROV__CONTENT_BATCH_MAX];
    size_t count;
    int64_t bytes;
} prov__content_batch;

/* As prov__content_writer_finish(), but the content may wait in the batch, where no look-up finds
 * it. Takes the writer, even on failure. */
int prov__content_batch_add(prov__digest *digest, int64_t *size, prov__content_batch *batch,
                            prov__content_writer *writer);

/* Adds what waits to the store, unless `rc` is a failure. Leaves the batch empty, and returns the
 * first failure. */
int prov__content_batch_end(prov__content_batch *batch, int rc);

#endif
