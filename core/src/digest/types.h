/* A digest, and the size of the pieces that digest.h cuts a file into. */
#ifndef PROV__DIGEST_TYPES_H
#define PROV__DIGEST_TYPES_H

#include <stddef.h>

#define PROV__DIGEST_BYTES 32
#define PROV__PIECE_BYTES  ((size_t)65536)

typedef struct prov__digest {
    unsigned char bytes[PROV__DIGEST_BYTES];
} prov__digest;

#endif
