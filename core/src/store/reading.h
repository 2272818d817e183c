/* Reading a user's file once: its digest, a copy if wanted, and whether it stayed still. */
#ifndef PROV__STORE_READING_H
#define PROV__STORE_READING_H

#include "file/compressed.h"
#include "store/content_write.h"
#include "store/folder.h"
#include "store/stat_cache.h"

typedef struct prov__reading {
    prov__digest digest;
    int64_t size;      /* of what was read */
    prov__stamp stamp; /* before reading */
    bool changed;      /* it changed while being read */
    bool vouched;      /* any later change will show in its stamp */
} prov__reading;

/* Passes an open file to `write` from its start, reporting progress if it is long. */
int prov__pump(prov__core *core, int fd, int64_t size, const char *path, prov_write_fn *write,
               void *context);

/* Likewise for the original of a compressed file. */
int prov__pump_compressed(prov__core *core, prov__decompressor *decompressor, const char *path,
                          prov_write_fn *write, void *context);

/* Gives the digest of that original. */
int prov__digest_compressed(prov__digest *out, prov__core *core, prov__decompressor *decompressor,
                            const char *path);

/* Reads a file, following links. With `keep`, its bytes also enter the store, for which the caller
 * holds the contents lock. */
int prov__file_read(prov__reading *out, prov__core *core, const char *path, bool keep);

/* Likewise, but its bytes enter the store with a batch. If that is NULL, they are not kept. */
int prov__file_read_into(prov__reading *out, prov__core *core, const char *path,
                         prov__content_batch *keep);

/* As prov__file_read() without `keep`, but asks the stat cache first. */
int prov__file_identify(prov__reading *out, prov__core *core, const char *path);

#endif
