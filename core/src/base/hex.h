/* Bytes as hexadecimal digits. */
#ifndef PROV__BASE_HEX_H
#define PROV__BASE_HEX_H

#include <prov/base.h>

/* Writes two lower-case digits for each byte, and then a NUL. */
void prov__hex(char *out, const unsigned char *bytes, size_t size);

/* Reads one digit of either case. False if `digit` is none. */
bool prov__hex_digit_value(unsigned *out, char digit);

#endif
