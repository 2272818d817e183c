/* libzstd, which is loaded only when a file is compressed, or a compressed one is read. */
#ifndef PROV__FILE_LIBZSTD_H
#define PROV__FILE_LIBZSTD_H

#include <zstd.h>

/* The functions that we use, without their prefix "ZSTD_". Every release since 1.0 has them. */
/* clang-format off */
#define PROV__LIBZSTD_FUNCTIONS(X) \
    X(isError) X(getErrorName) X(createCCtx) X(freeCCtx) X(compressCCtx) \
    X(createDCtx) X(freeDCtx) X(decompressDCtx)
/* clang-format on */

#define PROV__LIBZSTD_POINTER(name) __typeof__(ZSTD_##name) *(name);

/* A pointer to each: libzstd.isError() is ZSTD_isError(). */
typedef struct prov__libzstd {
    PROV__LIBZSTD_FUNCTIONS(PROV__LIBZSTD_POINTER)
} prov__libzstd;

/* Fills in the pointers, or fails if the library is not installed. `purpose` is what the message
 * says needs it. */
int prov__libzstd_load(prov__libzstd *out, const char *purpose);

#endif
