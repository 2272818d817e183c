#include "text/utf8.h"

#include <string.h>

#include "base/error.h"

size_t prov__utf8_next(uint32_t *character, const char *bytes, size_t size)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    uint32_t value = (unsigned char)bytes[0];
    size_t length = value < 0x80 ? 1 : value < 0xE0 ? 2 : value < 0xF0 ? 3 : 4;

    *character = value;
    if (length == 1)
        return 1;
    if (value < 0xC0 || value > 0xF7 || length > size)
        return 0;
    value &= 0x7FU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0) != 0x80)
            return 0;
        value = value << 6 | (bytes[i] & 0x3F);
    }
    if (value < least[length] || value > 0x10FFFF || (value >= 0xD800 && value <= 0xDFFF))
        return 0;
    *character = value;
    return length;
}

size_t prov__utf8_span(const char *bytes, size_t size)
{
    size_t at = 0, length;
    uint32_t character;

    while (at < size && (length = prov__utf8_next(&character, bytes + at, size - at)) > 0)
        at += length;
    return at;
}

void prov__utf8_add(prov__buffer *buffer, uint32_t character)
{
    static const uint32_t lead[] = {0, 0, 0xC0, 0xE0, 0xF0};
    size_t length = character < 0x80 ? 1 : character < 0x800 ? 2 : character < 0x10000 ? 3 : 4;
    unsigned char bytes[4];

    for (size_t i = length - 1; i > 0; i--, character >>= 6)
        bytes[i] = (unsigned char)(0x80 | (character & 0x3F));
    bytes[0] = (unsigned char)(lead[length] | character);
    prov__buffer_add(buffer, bytes, length);
}

int prov__utf8_check(const char *text, const char *what)
{
    size_t size = strlen(text), valid = prov__utf8_span(text, size);

    if (valid < size)
        return prov__fail(PROV_EINVAL, "%s is not UTF-8 (byte %zu is 0x%02X); convert it first",
                          what, valid + 1, (unsigned char)text[valid]);
    return PROV_OK;
}
