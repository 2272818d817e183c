#include "file/scratch.h"

#include <sodium.h>
#include <string.h>

#include "base/hex.h"
#include "base/strings.h"

#define PREFIX        ".prov-scratch-"
#define RANDOM_BYTES  8
#define RANDOM_DIGITS (2 * RANDOM_BYTES)

int prov__scratch_name(char **out, const char *folder)
{
    unsigned char random[RANDOM_BYTES];
    char digits[RANDOM_DIGITS + 1];

    randombytes_buf(random, sizeof random);
    prov__hex(digits, random, sizeof random);
    return prov__string_printf(out, "%s/" PREFIX "%s", folder, digits);
}

bool prov__is_scratch_name(const char *leaf)
{
    return prov__starts_with(leaf, PREFIX) && strlen(leaf) == strlen(PREFIX) + RANDOM_DIGITS;
}
