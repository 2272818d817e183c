#include "digest/digest.h"

#include <string.h>

#include "base/error.h"
#include "digest/blake2b_simd.h"

int prov__digest_setup(void)
{
    return sodium_init() < 0 ? prov__fail(PROV_EUNSUPPORTED, "cannot start libsodium") : PROV_OK;
}

void prov__digester_init(prov__digester *digester)
{
    static const unsigned char salt[16], personal[16] = {'p', 'r', 'o', 'v', '-', 'f', 'i', 'l',
                                                         'e', '-', 't', 'r', 'e', 'e', '-', '1'};

    crypto_generichash_blake2b_init(&digester->piece, NULL, 0, PROV__DIGEST_BYTES);
    crypto_generichash_blake2b_init_salt_personal(&digester->root, NULL, 0, PROV__DIGEST_BYTES,
                                                  salt, personal);
    digester->size = 0;
}

static void end_piece(prov__digester *digester)
{
    crypto_generichash_blake2b_final(&digester->piece, digester->last.bytes, PROV__DIGEST_BYTES);
    crypto_generichash_blake2b_update(&digester->root, digester->last.bytes, PROV__DIGEST_BYTES);
    crypto_generichash_blake2b_init(&digester->piece, NULL, 0, PROV__DIGEST_BYTES);
}

void prov__digester_add_pieces(prov__digester *digester, const prov__digest *pieces, size_t count)
{
    crypto_generichash_blake2b_update(&digester->root, (const unsigned char *)pieces,
                                      count * sizeof *pieces);
    digester->last = pieces[count - 1];
    digester->size += count * PROV__PIECE_BYTES;
}

/* Returns how many bytes it took. */
static size_t add_side_by_side(prov__digester *digester, const unsigned char *bytes, size_t size)
{
    prov__digest pieces[PROV__LANES_BYTES / PROV__PIECE_BYTES];
    size_t count = (size < PROV__LANES_BYTES ? size : PROV__LANES_BYTES) / PROV__PIECE_BYTES;

    prov__lanes_digest(pieces, bytes, count, prov__lanes_available());
    prov__digester_add_pieces(digester, pieces, count);
    return count * PROV__PIECE_BYTES;
}

void prov__digester_add(prov__digester *digester, const void *bytes, size_t size)
{
    const unsigned char *next = bytes;

    while (size > 0) {
        size_t room = PROV__PIECE_BYTES - digester->size % PROV__PIECE_BYTES;
        size_t part = size < room ? size : room;

        if (part == PROV__PIECE_BYTES) {
            part = add_side_by_side(digester, next, size);
        } else {
            crypto_generichash_blake2b_update(&digester->piece, next, part);
            if (part == room)
                end_piece(digester);
            digester->size += part;
        }
        next += part;
        size -= part;
    }
}

prov__digest prov__digester_finish(prov__digester *digester)
{
    prov__digest digest;

    if (digester->size == 0 || digester->size % PROV__PIECE_BYTES != 0)
        end_piece(digester);
    if (digester->size <= PROV__PIECE_BYTES)
        return digester->last;
    crypto_generichash_blake2b_final(&digester->root, digest.bytes, PROV__DIGEST_BYTES);
    return digest;
}

prov__digest prov__digest_of(const void *bytes, size_t size)
{
    prov__digester digester;

    if (size <= PROV__PIECE_BYTES) {
        crypto_generichash_blake2b(digester.last.bytes, PROV__DIGEST_BYTES, bytes, size, NULL, 0);
        return digester.last;
    }
    prov__digester_init(&digester);
    prov__digester_add(&digester, bytes, size);
    return prov__digester_finish(&digester);
}

bool prov__digest_equal(const prov__digest *a, const prov__digest *b)
{
    return memcmp(a->bytes, b->bytes, PROV__DIGEST_BYTES) == 0;
}

void prov__hex(char *out, const unsigned char *bytes, size_t size)
{
    static const char digits[] = "0123456789abcdef";

    for (size_t i = 0; i < size; i++) {
        *out++ = digits[bytes[i] >> 4];
        *out++ = digits[bytes[i] & 15];
    }
    *out = '\0';
}

char *prov__digest_format(char out[PROV_HASH_SIZE], const prov__digest *digest)
{
    prov__hex(out, digest->bytes, PROV__DIGEST_BYTES);
    return out;
}

bool prov__digest_parse(prov__digest *out, const char *text)
{
    return strlen(text) == PROV_HASH_SIZE - 1 &&
           sodium_hex2bin(out->bytes, PROV__DIGEST_BYTES, text, PROV_HASH_SIZE - 1, NULL, NULL,
                          NULL) == 0;
}
