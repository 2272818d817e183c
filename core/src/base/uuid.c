#include "base/uuid.h"

#include <sodium.h>
#include <string.h>

#include "base/array.h"
#include "base/clock.h"
#include "base/hex.h"

#define DIGIT_COUNT 32

/* The first half is 48 bits of milliseconds, 4 of version and 12 of the millisecond's fraction. */
#define HALF_BYTES     8
#define VERSION_7      0x7000
#define FRACTION_STEPS 4096
#define MILLISECOND    1000

/* The second half is random, but for the 2 bits of the variant. */
#define VARIANT      0x80
#define VARIANT_MASK 0xC0

prov__uuid prov__uuid_new(void)
{
    uint64_t now = (uint64_t)prov__now();
    uint64_t milliseconds = now / MILLISECOND;
    uint64_t fraction = now % MILLISECOND * FRACTION_STEPS / MILLISECOND;
    uint64_t first_half = (milliseconds << 16) | VERSION_7 | fraction;
    prov__uuid uuid;

    for (int i = HALF_BYTES - 1; i >= 0; i--) {
        uuid.bytes[i] = (unsigned char)first_half;
        first_half >>= 8;
    }

    unsigned char *second_half = uuid.bytes + HALF_BYTES;
    randombytes_buf(second_half, HALF_BYTES);
    second_half[0] = (unsigned char)(VARIANT | (second_half[0] & ~VARIANT_MASK));
    return uuid;
}

char *prov__uuid_format(char out[PROV_UUID_SIZE], const prov__uuid *uuid)
{
    static const size_t group_bytes[] = {4, 2, 2, 2, 6};
    const unsigned char *bytes = uuid->bytes;
    char *at = out;

    for (size_t i = 0; i < PROV__COUNT(group_bytes); i++) {
        if (i > 0)
            *at++ = '-';
        prov__hex(at, bytes, group_bytes[i]);
        at += 2 * group_bytes[i];
        bytes += group_bytes[i];
    }
    return out;
}

static void set_digit(prov__uuid *uuid, size_t index, unsigned digit)
{
    unsigned char *byte = &uuid->bytes[index / 2];

    if (index % 2 == 0)
        *byte = (unsigned char)((digit << 4) | (*byte & 0x0FU));
    else
        *byte = (unsigned char)((*byte & 0xF0U) | digit);
}

size_t prov__uuid_parse_prefix(prov__uuid *out, const char *text, unsigned fill)
{
    size_t count = 0;

    memset(out->bytes, (int)((fill << 4) | fill), sizeof out->bytes);
    for (; *text; text++) {
        if (*text == '-' && count > 0)
            continue;

        unsigned digit;
        if (count == DIGIT_COUNT || !prov__hex_digit_value(&digit, *text))
            return 0;
        set_digit(out, count, digit);
        count++;
    }
    return count;
}

bool prov__uuid_parse(prov__uuid *out, const char *text)
{
    return prov__uuid_parse_prefix(out, text, 0) == DIGIT_COUNT;
}
