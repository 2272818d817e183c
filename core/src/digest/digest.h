/* File digests: BLAKE2b-256, as a two-level tree over pieces once a file has more than one. */
#ifndef PROV__DIGEST_DIGEST_H
#define PROV__DIGEST_DIGEST_H

#include <prov/base.h>
#include <sodium.h>

#define PROV__DIGEST_BYTES 32
#define PROV__PIECE_BYTES  ((size_t)65536)

typedef struct prov__digest {
    unsigned char bytes[PROV__DIGEST_BYTES];
} prov__digest;

/* Digests a stream. Needs its natural alignment, so keep it on the stack or inside a struct from
 * aligned_alloc(). */
typedef struct prov__digester {
    crypto_generichash_blake2b_state piece, root;
    uint64_t size;
    prov__digest last; /* of the latest whole piece */
} prov__digester;

/* Picks libsodium's fastest code. Cheap to repeat. */
int prov__digest_setup(void);

void prov__digester_init(prov__digester *digester);
void prov__digester_add(prov__digester *digester, const void *bytes, size_t size);
/* Adds whole pieces by their digests, where a piece begins. */
void prov__digester_add_pieces(prov__digester *digester, const prov__digest *pieces, size_t count);
prov__digest prov__digester_finish(prov__digester *digester);
prov__digest prov__digest_of(const void *bytes, size_t size);

bool prov__digest_equal(const prov__digest *a, const prov__digest *b);
char *prov__digest_format(char out[PROV_HASH_SIZE], const prov__digest *digest);
/* False unless `text` is exactly 64 hex digits. */
bool prov__digest_parse(prov__digest *out, const char *text);
/* Lower-case hex, with a NUL. */
void prov__hex(char *out, const unsigned char *bytes, size_t size);

#endif
