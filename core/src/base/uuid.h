/* UUIDs (RFC 9562): making them, and writing and reading their text. */
#ifndef PROV__BASE_UUID_H
#define PROV__BASE_UUID_H

#include <prov/base.h>

typedef struct prov__uuid {
    unsigned char bytes[16];
} prov__uuid;

/* Makes one of version 7. It starts with the time, so that new rows land together in an index. */
prov__uuid prov__uuid_new(void);

/* Writes it in lower case, with hyphens. Returns `out`. */
char *prov__uuid_format(char out[PROV_UUID_SIZE], const prov__uuid *uuid);

/* Reads up to 32 hex digits, passing over hyphens, and fills the rest with the digit `fill`.
 * Returns how many it read, which is 0 if `text` holds anything else. */
size_t prov__uuid_parse_prefix(prov__uuid *out, const char *text, unsigned fill);

/* Reads a whole UUID, with or without hyphens. */
bool prov__uuid_parse(prov__uuid *out, const char *text);

#endif
