/* Compressing a large content where that pays, and measuring the space that it takes.
 *
 * A plain file is removed only when the compressed one has been read back, found to match the
 * digest, and synced under its name. */
#ifndef PROV__STORE_CONTENT_COMPRESS_H
#define PROV__STORE_CONTENT_COMPRESS_H

#include "store/folder.h"

/* Flags for prov__content_compress(). */
enum {
    PROV__COMPRESS_DRY_RUN = 1,     /* work out what it would give, and change nothing */
    PROV__COMPRESS_MEASURE_ONLY = 2 /* only find out how much space the content takes */
};

/* The bytes that a content takes on the disk. Holes do not count. */
typedef struct prov__space {
    int64_t before;
    int64_t after;
} prov__space;

/* Compresses a large content, unless that is done, was found not to pay, or is being done by
 * another handle. The caller must have no transaction open.
 *
 * PROV_ENOTFOUND if the content is gone, and PROV_ECORRUPT if it is damaged. After any failure the
 * content is as readable as it was. */
int prov__content_compress(prov__space *out, prov__core *core, const prov__digest *digest,
                           unsigned flags);

#endif
