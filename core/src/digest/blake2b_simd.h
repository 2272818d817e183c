/* Digests of several whole pieces at once, one in each lane of the vector registers. */
#ifndef PROV__DIGEST_BLAKE2B_SIMD_H
#define PROV__DIGEST_BLAKE2B_SIMD_H

#include "digest/types.h"

/* The widest registers take this many pieces, so input is best handed over this much at a time. */
#define PROV__BLAKE2B_SIMD_PIECES 8
#define PROV__BLAKE2B_SIMD_BYTES  (PROV__BLAKE2B_SIMD_PIECES * PROV__PIECE_BYTES)

/* How many pieces this processor can take at once: 8, 4 or 1. */
size_t prov__blake2b_simd_width(void);

/* Digests `count` pieces that follow each other, at most `width` of them at once. */
void prov__blake2b_simd_digest(prov__digest *out, const unsigned char *pieces, size_t count,
                               size_t width);

#endif
