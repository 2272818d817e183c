#include "text/utf8.h"

#include <string.h>

#include "base/error.h"
#include "text/unicode.h"

#define LENGTH_MAX 4

/* Each byte after the first is a marker and six bits of the character. */
#define CONTINUATION_MARKER 0x80U
#define CONTINUATION_BITS   6
#define CONTINUATION_MASK   0x3FU

/* The forms of a character, by their length in bytes. */
static const struct {
    uint32_t least;  /* a smaller character must have a shorter form */
    uint32_t marker; /* the high bits of the first byte */
    uint32_t mask;   /* its other bits, which belong to the character */
} forms[LENGTH_MAX + 1] = {
    [1] = {.least = 0, .marker = 0x00, .mask = 0x7F},
    [2] = {.least = 0x80, .marker = 0xC0, .mask = 0x1F},
    [3] = {.least = 0x800, .marker = 0xE0, .mask = 0x0F},
    [4] = {.least = 0x10000, .marker = 0xF0, .mask = 0x07},
};

/* The length of the character that starts with a byte beyond ASCII; 0 if none does. */
static size_t announced_length(uint32_t first_byte)
{
    for (size_t length = 2; length <= LENGTH_MAX; length++)
        if ((first_byte & ~forms[length].mask) == forms[length].marker)
            return length;
    return 0;
}

size_t prov__utf8_next(uint32_t *character, const char *bytes, size_t size)
{
    uint32_t first_byte = (unsigned char)bytes[0];

    *character = first_byte;
    if (first_byte <= PROV__ASCII_MAX)
        return 1;

    size_t length = announced_length(first_byte);
    if (length == 0 || length > size)
        return 0;

    uint32_t value = first_byte & forms[length].mask;
    for (size_t i = 1; i < length; i++) {
        if (!prov__is_continuation_byte(bytes[i]))
            return 0;
        value = (value << CONTINUATION_BITS) | ((unsigned char)bytes[i] & CONTINUATION_MASK);
    }
    if (value < forms[length].least || value > PROV__CHARACTER_MAX || prov__is_surrogate(value))
        return 0;

    *character = value;
    return length;
}

size_t prov__utf8_span(const char *bytes, size_t size)
{
    size_t at = 0;

    while (at < size) {
        uint32_t character;
        size_t length = prov__utf8_next(&character, bytes + at, size - at);

        if (length == 0)
            break;
        at += length;
    }
    return at;
}

void prov__utf8_add(prov__buffer *buffer, uint32_t character)
{
    size_t length = 1;
    while (length < LENGTH_MAX && character >= forms[length + 1].least)
        length++;

    unsigned char bytes[LENGTH_MAX];
    for (size_t i = length - 1; i > 0; i--) {
        bytes[i] = (unsigned char)(CONTINUATION_MARKER | (character & CONTINUATION_MASK));
        character >>= CONTINUATION_BITS;
    }
    bytes[0] = (unsigned char)(forms[length].marker | character);
    prov__buffer_add(buffer, bytes, length);
}

int prov__utf8_check(const char *text, const char *what)
{
    size_t size = strlen(text);
    size_t valid = prov__utf8_span(text, size);

    if (valid < size)
        return prov__fail(PROV_EINVAL, "%s is not UTF-8 (byte %zu is 0x%02X); convert it first",
                          what, valid + 1, (unsigned char)text[valid]);
    return PROV_OK;
}
