#include "base/hex.h"

void prov__hex(char *out, const unsigned char *bytes, size_t size)
{
    static const char digits[] = "0123456789abcdef";

    for (size_t i = 0; i < size; i++) {
        out[2 * i] = digits[bytes[i] >> 4];
        out[2 * i + 1] = digits[bytes[i] & 0x0F];
    }
    out[2 * size] = '\0';
}

bool prov__hex_digit_value(unsigned *out, char digit)
{
    if (digit >= '0' && digit <= '9')
        *out = (unsigned)(digit - '0');
    else if (digit >= 'a' && digit <= 'f')
        *out = (unsigned)(digit - 'a' + 10);
    else if (digit >= 'A' && digit <= 'F')
        *out = (unsigned)(digit - 'A' + 10);
    else
        return false;
    return true;
}
