/* BLAKE2b as in RFC 7693, with a vector wherever it has a word. Each lane holds another piece. */
#include "digest/blake2b_simd.h"

#include <string.h>

#ifdef __x86_64__
#include <immintrin.h>

#define BLOCK_BYTES 128
/* No key, a digest of 32 bytes, and sequential mode. */
#define PARAMETERS 0x01010020U

#define AVX512 __attribute__((target("avx512f")))
#define AVX2   __attribute__((target("avx2")))

typedef uint64_t words8 __attribute__((vector_size(64)));
typedef uint64_t words4 __attribute__((vector_size(32)));

static const uint64_t initial[8] = {0x6a09e667f3bcc908, 0xbb67ae8584caa73b, 0x3c6ef372fe94f82b,
                                    0xa54ff53a5f1d36f1, 0x510e527fade682d1, 0x9b05688c2b3e6c1f,
                                    0x1f83d9abfb41bd6b, 0x5be0cd19137e2179};

/* The order in which each round takes the block's words: a hex digit for each, from the left. */
static const uint64_t orders[10] = {0x0123456789abcdef, 0xea489fd61c02b753, 0xb8c052fdae367194,
                                    0x7931dcbe265a40f8, 0x905724afe1bc683d, 0x2c6a0b834d75fe19,
                                    0xc51fed4a0763928b, 0xdb7ec13950f4862a, 0x6fe9b308c2d714a5,
                                    0xa2847615fb9e3cd0};

#define WORD(round, i) m[orders[(round) % 10] >> (60 - 4 * (i)) & 15]

#define MIX(rotate, round, i, a, b, c, d)                                                          \
    (v[a] += WORD(round, 2 * (i)), v[a] += v[b], v[d] = rotate(v[d] ^ v[a], 32), v[c] += v[d],     \
     v[b] = rotate(v[b] ^ v[c], 24), v[a] += WORD(round, 2 * (i) + 1), v[a] += v[b],               \
     v[d] = rotate(v[d] ^ v[a], 16), v[c] += v[d], v[b] = rotate(v[b] ^ v[c], 63))

/* The body of a function of `out` and `pieces`, for one type of vector. */
#define DIGEST_LANES(words, load, rotate)                                                          \
    words h[8], v[16], m[16];                                                                      \
    for (int i = 0; i < 8; i++)                                                                    \
        h[i] = (words){0} + (i ? initial[i] : initial[0] ^ PARAMETERS);                            \
    for (uint64_t done = 0; done < PROV__PIECE_BYTES; done += BLOCK_BYTES) {                       \
        load(m, pieces + done);                                                                    \
        _Pragma("GCC unroll 8") for (int i = 0; i < 8; i++)                                        \
        {                                                                                          \
            v[i] = h[i];                                                                           \
            v[i + 8] = (words){0} + initial[i];                                                    \
        }                                                                                          \
        v[12] ^= done + BLOCK_BYTES;                                                               \
        v[14] ^= done + BLOCK_BYTES == PROV__PIECE_BYTES ? UINT64_MAX : 0;                         \
        _Pragma("GCC unroll 12") for (int round = 0; round < 12; round++)                          \
        {                                                                                          \
            MIX(rotate, round, 0, 0, 4, 8, 12);                                                    \
            MIX(rotate, round, 1, 1, 5, 9, 13);                                                    \
            MIX(rotate, round, 2, 2, 6, 10, 14);                                                   \
            MIX(rotate, round, 3, 3, 7, 11, 15);                                                   \
            MIX(rotate, round, 4, 0, 5, 10, 15);                                                   \
            MIX(rotate, round, 5, 1, 6, 11, 12);                                                   \
            MIX(rotate, round, 6, 2, 7, 8, 13);                                                    \
            MIX(rotate, round, 7, 3, 4, 9, 14);                                                    \
        }                                                                                          \
        _Pragma("GCC unroll 8") for (int i = 0; i < 8; i++) h[i] ^= v[i] ^ v[i + 8];               \
    }                                                                                              \
    for (size_t lane = 0; lane < sizeof(words) / 8; lane++)                                        \
    memcpy(out[lane].bytes, (uint64_t[]){h[0][lane], h[1][lane], h[2][lane], h[3][lane]},          \
           PROV__DIGEST_BYTES)

/* Transposes a block of each piece, so that m[i] holds word i of them all. */
AVX512 static inline void load8(words8 m[16], const unsigned char *block)
{
#pragma GCC unroll 2
    for (size_t half = 0; half < 2; half++) {
        __m512i pairs[8], fours[8];

#pragma GCC unroll 4
        for (size_t i = 0; i < 8; i += 2) {
            const unsigned char *at = block + i * PROV__PIECE_BYTES + half * 64;
            __m512i a = _mm512_loadu_si512(at), b = _mm512_loadu_si512(at + PROV__PIECE_BYTES);

            pairs[i] = _mm512_unpacklo_epi64(a, b);
            pairs[i + 1] = _mm512_unpackhi_epi64(a, b);
        }
#pragma GCC unroll 4
        for (size_t i = 0; i < 4; i++) {
            size_t at = i / 2 * 4 + i % 2;

            fours[at] = _mm512_shuffle_i64x2(pairs[at], pairs[at + 2], 0x88);
            fours[at + 2] = _mm512_shuffle_i64x2(pairs[at], pairs[at + 2], 0xdd);
        }
#pragma GCC unroll 4
        for (size_t i = 0; i < 4; i++) {
            m[half * 8 + i] = (words8)_mm512_shuffle_i64x2(fours[i], fours[i + 4], 0x88);
            m[half * 8 + i + 4] = (words8)_mm512_shuffle_i64x2(fours[i], fours[i + 4], 0xdd);
        }
    }
}

AVX512 static inline words8 rotate8(words8 x, int bits)
{
    return x >> bits | x << (64 - bits);
}

AVX512 static void digest8(prov__digest *out, const unsigned char *pieces)
{
    DIGEST_LANES(words8, load8, rotate8);
}

AVX2 static inline void load4(words4 m[16], const unsigned char *block)
{
#pragma GCC unroll 4
    for (size_t word = 0; word < 16; word += 4) {
        __m256i pairs[4];

#pragma GCC unroll 2
        for (size_t i = 0; i < 4; i += 2) {
            const unsigned char *at = block + i * PROV__PIECE_BYTES + word * 8;
            __m256i a = _mm256_loadu_si256((const void *)at);
            __m256i b = _mm256_loadu_si256((const void *)(at + PROV__PIECE_BYTES));

            pairs[i] = _mm256_unpacklo_epi64(a, b);
            pairs[i + 1] = _mm256_unpackhi_epi64(a, b);
        }
#pragma GCC unroll 2
        for (size_t i = 0; i < 2; i++) {
            m[word + i] = (words4)_mm256_permute2x128_si256(pairs[i], pairs[i + 2], 0x20);
            m[word + i + 2] = (words4)_mm256_permute2x128_si256(pairs[i], pairs[i + 2], 0x31);
        }
    }
}

/* AVX2 cannot rotate, but it can move whole bytes in one step. */
AVX2 static inline words4 rotate4(words4 x, int bits)
{
    const uint64_t same = 0x0706050403020100, second = 0x0808080808080808;
    uint64_t order = same >> bits | same << (64 - bits);

    if (bits == 63)
        return x >> 63 | (x + x);
    return (words4)_mm256_shuffle_epi8(
        (__m256i)x, (__m256i)(words4){order, order + second, order, order + second});
}

AVX2 static void digest4(prov__digest *out, const unsigned char *pieces)
{
    DIGEST_LANES(words4, load4, rotate4);
}
#endif

size_t prov__lanes_available(void)
{
#ifdef __x86_64__
    if (sodium_runtime_has_avx2())
        return sodium_runtime_has_avx512f() ? 8 : 4;
#endif
    return 1;
}

void prov__lanes_digest(prov__digest *out, const unsigned char *pieces, size_t count, size_t lanes)
{
    size_t done = 0;

#ifdef __x86_64__
    for (; lanes >= 8 && count - done >= 8; done += 8)
        digest8(out + done, pieces + done * PROV__PIECE_BYTES);
    for (; lanes >= 4 && count - done >= 4; done += 4)
        digest4(out + done, pieces + done * PROV__PIECE_BYTES);
#else
    (void)lanes;
#endif
    for (; done < count; done++)
        crypto_generichash_blake2b(out[done].bytes, PROV__DIGEST_BYTES,
                                   pieces + done * PROV__PIECE_BYTES, PROV__PIECE_BYTES, NULL, 0);
}
