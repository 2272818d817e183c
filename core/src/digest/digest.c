#include "digest/digest.h"

#include <string.h>

#include "base/error.h"
#include "base/hex.h"
#include "digest/blake2b_simd.h"

/* Sets a root apart from the digest of a small file that happens to hold the pieces' digests. */
#define ROOT_PERSONALISATION "prov-file-tree-1"

int prov__digest_setup(void)
{
    if (sodium_init() < 0)
        return prov__fail(PROV_EUNSUPPORTED, "cannot start libsodium");
    return PROV_OK;
}

static void start_piece(prov__digester *digester)
{
    crypto_generichash_blake2b_init(&digester->piece, NULL, 0, PROV__DIGEST_BYTES);
}

static void finish_piece(prov__digester *digester)
{
    crypto_generichash_blake2b_final(&digester->piece, digester->last.bytes, PROV__DIGEST_BYTES);
    crypto_generichash_blake2b_update(&digester->root, digester->last.bytes, PROV__DIGEST_BYTES);
    start_piece(digester);
}

void prov__digester_init(prov__digester *digester)
{
    static const unsigned char no_salt[crypto_generichash_blake2b_SALTBYTES];

    start_piece(digester);
    crypto_generichash_blake2b_init_salt_personal(&digester->root, NULL, 0, PROV__DIGEST_BYTES,
                                                  no_salt,
                                                  (const unsigned char *)ROOT_PERSONALISATION);
    digester->size = 0;
}

void prov__digester_add_pieces(prov__digester *digester, const prov__digest *pieces, size_t count)
{
    crypto_generichash_blake2b_update(&digester->root, (const unsigned char *)pieces,
                                      count * sizeof *pieces);
    digester->last = pieces[count - 1];
    digester->size += count * PROV__PIECE_BYTES;
}

/* Adds as many whole pieces as can be digested at once. Returns how many bytes it took. */
static size_t add_whole_pieces(prov__digester *digester, const unsigned char *bytes, size_t size)
{
    size_t count = size / PROV__PIECE_BYTES;
    if (count > PROV__BLAKE2B_SIMD_PIECES)
        count = PROV__BLAKE2B_SIMD_PIECES;

    prov__digest pieces[PROV__BLAKE2B_SIMD_PIECES];
    prov__blake2b_simd_digest(pieces, bytes, count, prov__blake2b_simd_width());
    prov__digester_add_pieces(digester, pieces, count);
    return count * PROV__PIECE_BYTES;
}

/* Adds bytes up to the end of the unfinished piece. Returns how many it took. */
static size_t add_to_piece(prov__digester *digester, const unsigned char *bytes, size_t size)
{
    size_t room = PROV__PIECE_BYTES - digester->size % PROV__PIECE_BYTES;
    size_t taken = size < room ? size : room;

    crypto_generichash_blake2b_update(&digester->piece, bytes, taken);
    if (taken == room)
        finish_piece(digester);
    digester->size += taken;
    return taken;
}

static bool is_between_pieces(const prov__digester *digester)
{
    return digester->size % PROV__PIECE_BYTES == 0;
}

void prov__digester_add(prov__digester *digester, const void *bytes, size_t size)
{
    const unsigned char *next = bytes;

    while (size > 0) {
        size_t taken;

        if (is_between_pieces(digester) && size >= PROV__PIECE_BYTES)
            taken = add_whole_pieces(digester, next, size);
        else
            taken = add_to_piece(digester, next, size);
        next += taken;
        size -= taken;
    }
}

prov__digest prov__digester_finish(prov__digester *digester)
{
    /* An empty file counts as one empty piece. */
    if (digester->size == 0 || !is_between_pieces(digester))
        finish_piece(digester);
    if (digester->size <= PROV__PIECE_BYTES)
        return digester->last;

    prov__digest root;
    crypto_generichash_blake2b_final(&digester->root, root.bytes, PROV__DIGEST_BYTES);
    return root;
}

prov__digest prov__digest_of(const void *bytes, size_t size)
{
    if (size <= PROV__PIECE_BYTES) {
        prov__digest digest;

        crypto_generichash_blake2b(digest.bytes, PROV__DIGEST_BYTES, bytes, size, NULL, 0);
        return digest;
    }

    prov__digester digester;
    prov__digester_init(&digester);
    prov__digester_add(&digester, bytes, size);
    return prov__digester_finish(&digester);
}

bool prov__digest_equal(const prov__digest *a, const prov__digest *b)
{
    return memcmp(a->bytes, b->bytes, PROV__DIGEST_BYTES) == 0;
}

char *prov__digest_format(char out[PROV_HASH_SIZE], const prov__digest *digest)
{
    prov__hex(out, digest->bytes, PROV__DIGEST_BYTES);
    return out;
}

bool prov__digest_parse(prov__digest *out, const char *text)
{
    const size_t digits = PROV_HASH_SIZE - 1;

    if (strlen(text) != digits)
        return false;
    return sodium_hex2bin(out->bytes, PROV__DIGEST_BYTES, text, digits, NULL, NULL, NULL) == 0;
}
