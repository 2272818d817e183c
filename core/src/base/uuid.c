#include "base/uuid.h"

#include <string.h>

#include "base/clock.h"
#include "digest/digest.h"

prov__uuid prov__uuid_new(void)
{
    uint64_t now = (uint64_t)prov__now();
    /* 48 bits of milliseconds, the version, and 12 bits of the millisecond's fraction. */
    uint64_t head = now / 1000 << 16 | 0x7000 | now % 1000 * 4096 / 1000;
    prov__uuid uuid;

    for (int i = 7; i >= 0; i--, head >>= 8)
        uuid.bytes[i] = (unsigned char)head;
    randombytes_buf(uuid.bytes + 8, 8);
    uuid.bytes[8] = (unsigned char)(0x80 | (uuid.bytes[8] & 0x3F));
    return uuid;
}

char *prov__uuid_format(char out[PROV_UUID_SIZE], const prov__uuid *uuid)
{
    static const size_t groups[] = {4, 2, 2, 2, 6};
    const unsigned char *bytes = uuid->bytes;
    char *at = out;

    for (size_t i = 0; i < 5; bytes += groups[i++]) {
        if (i > 0)
            *at++ = '-';
        prov__hex(at, bytes, groups[i]);
        at += 2 * groups[i];
    }
    return out;
}

int prov__uuid_parse_prefix(prov__uuid *out, const char *text, unsigned fill)
{
    int count = 0;

    memset(out->bytes, (int)(fill * 0x11), sizeof out->bytes);
    for (; *text; text++) {
        unsigned digit, byte;

        if (*text == '-' && count > 0)
            continue;
        if (count == 32 || !strchr("0123456789abcdefABCDEF", *text))
            return -1;
        digit = (unsigned)(*text <= '9' ? *text - '0' : (*text | 0x20) - 'a' + 10);
        byte = out->bytes[count / 2];
        out->bytes[count / 2] =
            (unsigned char)(count % 2 ? (byte & 0xF0) | digit : digit << 4 | fill);
        count++;
    }
    return count;
}

bool prov__uuid_parse(prov__uuid *out, const char *text)
{
    return prov__uuid_parse_prefix(out, text, 0) == 32;
}
