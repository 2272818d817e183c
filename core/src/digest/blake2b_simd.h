/* Digests of whole pieces, taken side by side in the lanes of vector registers. */
#ifndef PROV__DIGEST_BLAKE2B_SIMD_H
#define PROV__DIGEST_BLAKE2B_SIMD_H

#include "digest/digest.h"

/* This many bytes at a time fill the widest lanes. */
#define PROV__LANES_BYTES (8 * PROV__PIECE_BYTES)

/* The most lanes that this processor has: 8, 4 or 1. */
size_t prov__lanes_available(void);

/* Digests `count` pieces that follow each other, in at most `lanes` lanes. */
void prov__lanes_digest(prov__digest *out, const unsigned char *pieces, size_t count, size_t lanes);

#endif
