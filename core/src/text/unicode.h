/* Facts of Unicode that its encodings share. */
#ifndef PROV__TEXT_UNICODE_H
#define PROV__TEXT_UNICODE_H

#include <prov/base.h>

#define PROV__ASCII_MAX     0x7F
#define PROV__CHARACTER_MAX 0x10FFFF

/* The byte-order mark, which some editors put first in a file: as a character, and in UTF-8. */
#define PROV__BYTE_ORDER_MARK      0xFEFF
#define PROV__BYTE_ORDER_MARK_UTF8 "\xEF\xBB\xBF"

/* UTF-16 and JSON write a character above U+FFFF as a high surrogate and then a low one. Neither
 * is a character by itself. */
static inline bool prov__is_high_surrogate(uint32_t unit)
{
    return unit >= 0xD800 && unit <= 0xDBFF;
}

static inline bool prov__is_low_surrogate(uint32_t unit)
{
    return unit >= 0xDC00 && unit <= 0xDFFF;
}

static inline bool prov__is_surrogate(uint32_t unit)
{
    return prov__is_high_surrogate(unit) || prov__is_low_surrogate(unit);
}

/* The character that a pair stands for. Each surrogate carries ten bits of it. */
static inline uint32_t prov__join_surrogates(uint32_t high, uint32_t low)
{
    return 0x10000 + ((high & 0x3FF) << 10) + (low & 0x3FF);
}

/* Whether a byte of UTF-8 continues a character: whether it has the form 10xxxxxx. */
static inline bool prov__is_continuation_byte(char byte)
{
    return (byte & 0xC0) == 0x80;
}

#endif
