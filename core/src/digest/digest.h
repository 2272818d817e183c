/* File digests. A file is cut into pieces, and each piece has a BLAKE2b-256 digest. With one piece,
 * that is the digest of the file. With more, it is the digest of their digests: the root. */
#ifndef PROV__DIGEST_DIGEST_H
#define PROV__DIGEST_DIGEST_H

#include <prov/base.h>
#include <sodium.h>

#include "digest/types.h"

/* Digests a stream. Needs its natural alignment, so keep it on the stack or inside a struct from
 * aligned_alloc(). */
typedef struct prov__digester {
    crypto_generichash_blake2b_state piece; /* the bytes of the unfinished piece */
    crypto_generichash_blake2b_state root;  /* the digests of the finished ones */
    uint64_t size;                          /* of all that was added */
    prov__digest last;                      /* of the latest finished piece */
} prov__digester;

/* Picks libsodium's fastest code. Cheap to repeat. */
int prov__digest_setup(void);

/* Starts an empty stream. */
void prov__digester_init(prov__digester *digester);

/* Adds bytes. How a stream is split among calls does not matter. */
void prov__digester_add(prov__digester *digester, const void *bytes, size_t size);

/* Adds one or more whole pieces by their digests. No piece may be unfinished. */
void prov__digester_add_pieces(prov__digester *digester, const prov__digest *pieces, size_t count);

/* Ends the stream, and returns its digest. */
prov__digest prov__digester_finish(prov__digester *digester);

/* The digest of a file that holds these bytes. */
prov__digest prov__digest_of(const void *bytes, size_t size);

/* Whether two digests have the same bytes. */
bool prov__digest_equal(const prov__digest *a, const prov__digest *b);

/* Writes 64 hex digits. Returns `out`. */
char *prov__digest_format(char out[PROV_HASH_SIZE], const prov__digest *digest);

/* False unless `text` is exactly 64 hex digits. */
bool prov__digest_parse(prov__digest *out, const char *text);

#endif
