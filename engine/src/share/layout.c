#include "share/layout.h"

#include <stdio.h>

#define UUID_LENGTH 36

char *prov__content_name(char out[PROV__OBJECT_NAME_SIZE], const prov__digest *digest)
{
    char hex[PROV_HASH_SIZE];

    prov__digest_format(hex, digest);
    snprintf(out, PROV__OBJECT_NAME_SIZE, PROV__CONTENTS_FOLDER "/%.2s/%s", hex, hex);
    return out;
}

char *prov__manifest_name(char out[PROV__OBJECT_NAME_SIZE], const prov__digest *hash, int slot)
{
    char hex[PROV_HASH_SIZE];

    prov__digest_format(hex, hash);
    snprintf(out, PROV__OBJECT_NAME_SIZE, PROV__MANIFESTS_FOLDER "/%.2s/%s.%d", hex, hex, slot);
    return out;
}

char *prov__question_name(char out[PROV__OBJECT_NAME_SIZE], const prov__digest *place, int slot)
{
    char hex[PROV_HASH_SIZE];

    prov__digest_format(hex, place);
    snprintf(out, PROV__OBJECT_NAME_SIZE, "questions/%.2s/%s.%d", hex, hex, slot);
    return out;
}

char *prov__withdrawal_name(char out[PROV__OBJECT_NAME_SIZE], const char *uuid, int slot)
{
    /* A UUID begins with the time, so only its end spreads objects evenly over folders. */
    const char *last_digits = uuid + UUID_LENGTH - 2;

    snprintf(out, PROV__OBJECT_NAME_SIZE, "withdrawals/%.2s/%.*s.%d", last_digits, UUID_LENGTH,
             uuid, slot);
    return out;
}
