/* The stat cache: a file whose stamp has not changed need not be read again.
 *
 * The race: (1) a file is written, (2) we read it, (3) it is written again within the same tick of
 * the file system's clock, leaving the stamp as it was. So a digest is remembered only if the file
 * had already been still for two seconds at (2). Where another machine's clock stamps the file,
 * "still" means that we saw the same stamp two seconds earlier. */
#ifndef PROV__STORE_STAT_CACHE_H
#define PROV__STORE_STAT_CACHE_H

#include <sys/stat.h>

#include "digest/digest.h"

struct prov__core;

/* Has no padding, so that it can be compared and stored as bytes. */
typedef struct prov__stamp {
    int64_t device, inode, size;
    int64_t modified, changed; /* nanoseconds */
    uint32_t mode, owner;
} prov__stamp;

prov__stamp prov__stamp_of(const struct stat *info);
bool prov__stamp_equal(const prov__stamp *a, const prov__stamp *b);

/* 1 if the digest of the file with this stamp is known, else 0. */
int prov__stamp_recall(prov__digest *out, struct prov__core *core, const prov__stamp *stamp);
/* Notes that reading `path`, begun at `started`, gave `digest`, with `stamp` before and after.
 * Returns whether the stamp can vouch for the digest from now on. */
bool prov__stamp_remember(struct prov__core *core, const char *path, const prov__stamp *stamp,
                          const prov__digest *digest, int64_t started);

typedef struct prov__stamp_queue {
    struct prov__stamp_note *items;
    size_t count, capacity;
    int64_t local_device; /* the latest device found to be local, plus one */
} prov__stamp_queue;

/* Writes the queued notes inside the current write transaction. */
int prov__stamps_write(struct prov__core *core);
/* Writes them in a transaction of their own, if that can be had soon. */
void prov__stamps_save(struct prov__core *core);

#endif
