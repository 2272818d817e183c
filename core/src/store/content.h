/* The content store: bytes, kept once, by digest.
 *
 * Invariants:
 * 1. A content of up to 64 KiB is a row. A larger one is a file under objects/, whole and synced
 *    before its row is written. A crash can leave a file without a row, never the reverse.
 * 2. New rows are queued, and go in with the handle's next write transaction: usually the one that
 *    stores the node that names them.
 * 3. Whoever adds a content, or relies on one being there, holds the contents lock (lock.h) until
 *    that transaction ends.
 * 4. Whatever is read is checked against its digest. What fails is dropped, so that it is made or
 *    added again. */
#ifndef PROV__STORE_CONTENT_H
#define PROV__STORE_CONTENT_H

#include "base/buffer.h"
#include "digest/digest.h"

#define PROV__INLINE_BYTES 65536

struct prov__core;

typedef struct prov__content_writer prov__content_writer;

int prov__content_writer_new(prov__content_writer **out, struct prov__core *core);
/* A prov_write_fn whose context is a writer. Needs no lock. */
int prov__content_write(const void *bytes, size_t size, void *context);
/* Ends the writing, and syncs it, without adding it yet. Optional. */
int prov__content_writer_seal(prov__digest *digest, int64_t *size, prov__content_writer *writer);
/* Adds what was written to the store, replacing any damaged copy. */
int prov__content_writer_finish(prov__digest *digest, int64_t *size, prov__content_writer *writer);
void prov__content_writer_free(prov__content_writer *writer);

int prov__content_put(prov__digest *digest, struct prov__core *core, const void *bytes,
                      size_t size);

typedef enum prov__check {
    PROV__CHECK_PRESENT, /* it is there, with the right size */
    PROV__CHECK_INTACT   /* and has the right bytes; an unchanged file is read only once for this */
} prov__check;

/* 1 if the store has the content, 0 if it is gone or damaged. Does not see the queue. */
int prov__content_has(struct prov__core *core, const prov__digest *digest, prov__check check);
/* Reads it all, whatever the stat cache says: 0 if it has a row and is missing or damaged. It is
 * then dropped only if asked. */
int prov__content_verify(struct prov__core *core, const prov__digest *digest, bool drop_damaged);
/* Whether any large content has this size; if not, a file of that size is sure to be new. */
int prov__content_has_size(struct prov__core *core, int64_t size);

/* These fail with PROV_ENOTFOUND or PROV_ECORRUPT, calling the content `name`. */
int prov__content_stream(struct prov__core *core, const prov__digest *digest, const char *name,
                         prov_write_fn *write, void *context);
/* Into an empty file; by reflink where possible. */
int prov__content_copy(struct prov__core *core, const prov__digest *digest, const char *name,
                       int fd);

/* Reads in any order, unchecked: ask for PROV__CHECK_INTACT first. Stays readable if the content is
 * freed. Starts zeroed. */
typedef struct prov__content_reader {
    prov__buffer bytes;
    int fd;
    bool is_file;
} prov__content_reader;

int prov__content_open(prov__content_reader *out, struct prov__core *core,
                       const prov__digest *digest, const char *name);
int prov__content_read(size_t *got, prov__content_reader *reader, void *bytes, size_t size,
                       int64_t offset);
void prov__content_close(prov__content_reader *reader);

/* Where a large content is kept. */
int prov__content_path(char **out, const struct prov__core *core, const prov__digest *digest);

/* ---- The queue, for core.c ---- */

typedef struct prov__queued_content {
    prov__digest digest;
    int64_t size;
    char *bytes; /* NULL for a large one */
} prov__queued_content;

typedef struct prov__content_queue {
    prov__queued_content *items;
    size_t count, capacity;
    size_t written; /* how many the open transaction has; they stay in case it is undone */
    size_t bytes;
} prov__content_queue;

int prov__content_queue_write(struct prov__core *core);
void prov__content_queue_drop_written(prov__content_queue *queue);
void prov__content_queue_clear(prov__content_queue *queue);

#endif
