/* A file's stamp: the parts of its stat() that change when it is written or replaced. */
#ifndef PROV__STORE_STAMP_H
#define PROV__STORE_STAMP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/stat.h>

/* Has no padding, so that it can be compared and stored as bytes. */
typedef struct prov__stamp {
    int64_t device;
    int64_t inode;
    int64_t size;
    int64_t modified; /* its mtime, in nanoseconds */
    int64_t changed;  /* its ctime, likewise */
    uint32_t mode;
    uint32_t owner;
} prov__stamp;

/* The stamp of the file that `info` describes. */
prov__stamp prov__stamp_of(const struct stat *info);

/* Whether two stamps agree in every field. */
bool prov__stamp_equal(const prov__stamp *a, const prov__stamp *b);

/* The stamps that wait to be written to the stat cache. It starts zeroed. */
typedef struct prov__stamp_queue {
    struct prov__stamp_note *items;
    size_t count;
    size_t capacity;
    bool knows_local_device;
    int64_t local_device; /* the latest that was found not to be a network's */
} prov__stamp_queue;

#endif
