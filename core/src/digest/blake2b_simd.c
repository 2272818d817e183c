/* BLAKE2b as in RFC 7693, with a vector wherever that has a 64-bit word. Each lane of a vector
 * belongs to another piece. The names h, v and m are the RFC's: the state, the working vector and
 * the message block.
 *
 * The speed depends on the loops being unrolled, which makes every index a constant and lets the
 * compiler keep the vectors in registers. */

/* GCC would regroup the sums so that each waits longer for the one before. */
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC optimize("no-tree-reassoc")
#endif

#include "digest/blake2b_simd.h"

#include <sodium.h>
#include <stdint.h>
#include <string.h>

#ifdef __x86_64__
#include <immintrin.h>

#define BLOCK_BYTES       128
#define FETCH_AHEAD_BYTES 512
#define ROUNDS            12
/* No key, a digest of 32 bytes, and sequential mode. */
#define PARAMETERS 0x01010020U

#define AVX512 __attribute__((target("avx512f")))
#define AVX2   __attribute__((target("avx2")))

typedef uint64_t words8 __attribute__((vector_size(64)));
typedef uint64_t words4 __attribute__((vector_size(32)));

/* ---- The algorithm, as macros that serve both types of vector ---- */

static const uint64_t initial[8] = {
    0x6a09e667f3bcc908, 0xbb67ae8584caa73b, 0x3c6ef372fe94f82b, 0xa54ff53a5f1d36f1,
    0x510e527fade682d1, 0x9b05688c2b3e6c1f, 0x1f83d9abfb41bd6b, 0x5be0cd19137e2179,
};

/* The order in which each round takes the block's words: a hex digit for each, from the left. */
static const uint64_t orders[10] = {
    0x0123456789abcdef, 0xea489fd61c02b753, 0xb8c052fdae367194, 0x7931dcbe265a40f8,
    0x905724afe1bc683d, 0x2c6a0b834d75fe19, 0xc51fed4a0763928b, 0xdb7ec13950f4862a,
    0x6fe9b308c2d714a5, 0xa2847615fb9e3cd0,
};

/* The word of the block that a round takes in place `i`. */
#define MESSAGE_WORD(round, i) m[(orders[(round) % 10] >> (60 - 4 * (i))) & 0xF]

/* A vector of type `words` with `value` in every lane. */
#define BROADCAST(words, value) ((words){0} + (value))

/* The RFC's function G: step number `step` of a round, which mixes four words of v. */
#define MIX(rotate, round, step, a, b, c, d)                                                       \
    do {                                                                                           \
        v[a] += MESSAGE_WORD(round, 2 * (step));                                                   \
        v[a] += v[b];                                                                              \
        v[d] = rotate(v[d] ^ v[a], 32);                                                            \
        v[c] += v[d];                                                                              \
        v[b] = rotate(v[b] ^ v[c], 24);                                                            \
                                                                                                   \
        v[a] += MESSAGE_WORD(round, 2 * (step) + 1);                                               \
        v[a] += v[b];                                                                              \
        v[d] = rotate(v[d] ^ v[a], 16);                                                            \
        v[c] += v[d];                                                                              \
        v[b] = rotate(v[b] ^ v[c], 63);                                                            \
    } while (0)

/* clang-format off */

/* The RFC's function F: folds the block in m, which ends at byte `end` of its piece, into h. */
#define COMPRESS(words, rotate, end)                                                               \
    do {                                                                                           \
        _Pragma("GCC unroll 8")                                                                    \
        for (int i = 0; i < 8; i++) {                                                              \
            v[i] = h[i];                                                                           \
            v[i + 8] = BROADCAST(words, initial[i]);                                               \
        }                                                                                          \
        v[12] ^= (end);                                                                            \
        v[14] ^= (end) == PROV__PIECE_BYTES ? UINT64_MAX : 0; /* marks the last block */           \
                                                                                                   \
        _Pragma("GCC unroll 12")                                                                   \
        for (int round = 0; round < ROUNDS; round++) {                                             \
            /* With v as a square of four by four: its columns, and then its diagonals. */         \
            MIX(rotate, round, 0, 0, 4, 8, 12);                                                    \
            MIX(rotate, round, 1, 1, 5, 9, 13);                                                    \
            MIX(rotate, round, 2, 2, 6, 10, 14);                                                   \
            MIX(rotate, round, 3, 3, 7, 11, 15);                                                   \
            MIX(rotate, round, 4, 0, 5, 10, 15);                                                   \
            MIX(rotate, round, 5, 1, 6, 11, 12);                                                   \
            MIX(rotate, round, 6, 2, 7, 8, 13);                                                    \
            MIX(rotate, round, 7, 3, 4, 9, 14);                                                    \
        }                                                                                          \
                                                                                                   \
        _Pragma("GCC unroll 8")                                                                    \
        for (int i = 0; i < 8; i++)                                                                \
            h[i] ^= v[i] ^ v[i + 8];                                                               \
    } while (0)

/* clang-format on */

/* The processor itself stops fetching ahead at the end of each page. */
static inline void fetch_ahead(const unsigned char *pieces, uint64_t done, size_t lanes)
{
    const unsigned char *block = pieces + (done + FETCH_AHEAD_BYTES) % PROV__PIECE_BYTES;

#pragma GCC unroll 8
    for (size_t lane = 0; lane < lanes; lane++) {
        __builtin_prefetch(block + lane * PROV__PIECE_BYTES);
        __builtin_prefetch(block + lane * PROV__PIECE_BYTES + BLOCK_BYTES / 2);
    }
}

/* Digests as many pieces as a vector of type `words` has lanes. */
#define DIGEST_PIECES(out, pieces, words, load, rotate)                                            \
    do {                                                                                           \
        words h[8], v[16], m[16];                                                                  \
                                                                                                   \
        for (int i = 0; i < 8; i++)                                                                \
            h[i] = BROADCAST(words, i == 0 ? initial[0] ^ PARAMETERS : initial[i]);                \
                                                                                                   \
        for (uint64_t done = 0; done < PROV__PIECE_BYTES; done += BLOCK_BYTES) {                   \
            fetch_ahead(pieces, done, sizeof(words) / sizeof(uint64_t));                           \
            load(m, (pieces) + done);                                                              \
            COMPRESS(words, rotate, done + BLOCK_BYTES);                                           \
        }                                                                                          \
                                                                                                   \
        for (size_t lane = 0; lane < sizeof(words) / sizeof(uint64_t); lane++) {                   \
            const uint64_t digest[] = {h[0][lane], h[1][lane], h[2][lane], h[3][lane]};            \
            memcpy((out)[lane].bytes, digest, PROV__DIGEST_BYTES);                                 \
        }                                                                                          \
    } while (0)

/* ---- Eight lanes, with AVX-512 ---- */

/* Selectors that take two of the four 128-bit quarters of each operand. */
#define EVEN_QUARTERS 0x88
#define ODD_QUARTERS  0xdd

/* Transposes a block of each piece, so that m[i] holds word i of them all. It takes half a block at
 * a time, and interleaves the pieces by twos, by fours and then all eight. */
AVX512 static inline void load8(words8 m[16], const unsigned char *block)
{
#pragma GCC unroll 2
    for (size_t half = 0; half < 2; half++) {
        __m512i pairs[8];
        __m512i fours[8];

#pragma GCC unroll 4
        for (size_t i = 0; i < 8; i += 2) {
            const unsigned char *at = block + i * PROV__PIECE_BYTES + half * sizeof(words8);
            __m512i piece = _mm512_loadu_si512(at);
            __m512i next_piece = _mm512_loadu_si512(at + PROV__PIECE_BYTES);

            pairs[i] = _mm512_unpacklo_epi64(piece, next_piece);
            pairs[i + 1] = _mm512_unpackhi_epi64(piece, next_piece);
        }

#pragma GCC unroll 4
        for (size_t i = 0; i < 4; i++) {
            size_t at = i / 2 * 4 + i % 2; /* 0, 1, 4, 5 */

            fours[at] = _mm512_shuffle_i64x2(pairs[at], pairs[at + 2], EVEN_QUARTERS);
            fours[at + 2] = _mm512_shuffle_i64x2(pairs[at], pairs[at + 2], ODD_QUARTERS);
        }

#pragma GCC unroll 4
        for (size_t i = 0; i < 4; i++) {
            size_t word = half * 8 + i;

            m[word] = (words8)_mm512_shuffle_i64x2(fours[i], fours[i + 4], EVEN_QUARTERS);
            m[word + 4] = (words8)_mm512_shuffle_i64x2(fours[i], fours[i + 4], ODD_QUARTERS);
        }
    }
}

AVX512 static inline words8 rotate8(words8 x, int bits)
{
    return (x >> bits) | (x << (64 - bits));
}

AVX512 static void digest8(prov__digest *out, const unsigned char *pieces)
{
    DIGEST_PIECES(out, pieces, words8, load8, rotate8);
}

/* ---- Four lanes, with AVX2 ---- */

/* Selectors that take one of the two 128-bit halves of each operand. */
#define LOW_HALVES  0x20
#define HIGH_HALVES 0x31

/* A selector that exchanges the two halves of each word. */
#define SWAP_NEIGHBOURS 0xB1

/* As load8(), four words at a time. */
AVX2 static inline void load4(words4 m[16], const unsigned char *block)
{
#pragma GCC unroll 4
    for (size_t word = 0; word < 16; word += 4) {
        __m256i pairs[4];

#pragma GCC unroll 2
        for (size_t i = 0; i < 4; i += 2) {
            const unsigned char *at = block + i * PROV__PIECE_BYTES + word * sizeof(uint64_t);
            __m256i piece = _mm256_loadu_si256((const void *)at);
            __m256i next_piece = _mm256_loadu_si256((const void *)(at + PROV__PIECE_BYTES));

            pairs[i] = _mm256_unpacklo_epi64(piece, next_piece);
            pairs[i + 1] = _mm256_unpackhi_epi64(piece, next_piece);
        }

#pragma GCC unroll 2
        for (size_t i = 0; i < 2; i++) {
            m[word + i] = (words4)_mm256_permute2x128_si256(pairs[i], pairs[i + 2], LOW_HALVES);
            m[word + i + 2] =
                (words4)_mm256_permute2x128_si256(pairs[i], pairs[i + 2], HIGH_HALVES);
        }
    }
}

/* AVX2 cannot rotate, but it can reorder bytes in one step. That serves for 16, 24 and 32 bits. */
AVX2 static inline words4 rotate4(words4 x, int bits)
{
    if (bits == 63)
        return (x >> 63) | (x + x);
    if (bits == 32)
        return (words4)_mm256_shuffle_epi32((__m256i)x, SWAP_NEIGHBOURS);

    /* The shuffle takes the number of a source byte for each byte, counting within two words. */
    const uint64_t unchanged_order = 0x0706050403020100;
    const uint64_t one_word_further = 0x0808080808080808;
    uint64_t first = (unchanged_order >> bits) | (unchanged_order << (64 - bits));
    uint64_t second = first + one_word_further;
    words4 order = {first, second, first, second};

    return (words4)_mm256_shuffle_epi8((__m256i)x, (__m256i)order);
}

AVX2 static void digest4(prov__digest *out, const unsigned char *pieces)
{
    DIGEST_PIECES(out, pieces, words4, load4, rotate4);
}
#endif

/* ---- Choosing among them ---- */

size_t prov__blake2b_simd_width(void)
{
#ifdef __x86_64__
    if (sodium_runtime_has_avx2())
        return sodium_runtime_has_avx512f() ? 8 : 4;
#endif
    return 1;
}

void prov__blake2b_simd_digest(prov__digest *out, const unsigned char *pieces, size_t count,
                               size_t width)
{
    size_t done = 0;

#ifdef __x86_64__
    for (; width >= 8 && count - done >= 8; done += 8)
        digest8(out + done, pieces + done * PROV__PIECE_BYTES);
    for (; width >= 4 && count - done >= 4; done += 4)
        digest4(out + done, pieces + done * PROV__PIECE_BYTES);
#else
    (void)width;
#endif
    for (; done < count; done++)
        crypto_generichash_blake2b(out[done].bytes, PROV__DIGEST_BYTES,
                                   pieces + done * PROV__PIECE_BYTES, PROV__PIECE_BYTES, NULL, 0);
}
