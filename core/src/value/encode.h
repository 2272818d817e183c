/* The canonical encoding of values (docs/hashing.md), fed straight into BLAKE2b-256. */
#ifndef PROV__VALUE_ENCODE_H
#define PROV__VALUE_ENCODE_H

#include <prov/json.h>

#include "digest/digest.h"

typedef struct prov__encoder {
    crypto_generichash_blake2b_state state;
    size_t used;
    bool failed;
    unsigned char pending[1024];
} prov__encoder;

void prov__encoder_init(prov__encoder *encoder);
int prov__encoder_finish(prov__digest *out, prov__encoder *encoder);

void prov__encode_value(prov__encoder *encoder, const json_t *value); /* NULL is null */
void prov__encode_integer(prov__encoder *encoder, int64_t value);
void prov__encode_text(prov__encoder *encoder, const char *text); /* NULL is null */
/* One string, given in two parts. */
void prov__encode_joined(prov__encoder *encoder, const char *first, const char *second);
/* Follow with `count` values. */
void prov__encode_array(prov__encoder *encoder, size_t count);
/* Follow with `count` keys, in byte order, each with its value. */
void prov__encode_object(prov__encoder *encoder, size_t count);

#endif
