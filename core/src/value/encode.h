/* The canonical encoding of values (docs/hashing.md), fed straight into BLAKE2b-256. */
#ifndef PROV__VALUE_ENCODE_H
#define PROV__VALUE_ENCODE_H

#include <prov/json.h>

#include "digest/digest.h"

typedef struct prov__encoder {
    crypto_generichash_blake2b_state state;
    size_t used;                 /* of `pending` */
    bool failed;                 /* for lack of memory */
    unsigned char pending[1024]; /* gathers small writes, which are slow to digest one by one */
} prov__encoder;

/* Starts an empty encoding. */
void prov__encoder_init(prov__encoder *encoder);

/* Gives the digest of all that was encoded, or PROV_ENOMEM if any of it could not be. */
int prov__encoder_finish(prov__digest *out, prov__encoder *encoder);

/* Encodes any value; NULL as null. */
void prov__encode_value(prov__encoder *encoder, const json_t *value);

/* Encodes an integer. */
void prov__encode_integer(prov__encoder *encoder, int64_t value);

/* Encodes a string; NULL as null. */
void prov__encode_text(prov__encoder *encoder, const char *text);

/* Encodes one string that is given in two parts. */
void prov__encode_joined(prov__encoder *encoder, const char *first, const char *second);

/* Starts an array. Follow it with `count` values. */
void prov__encode_array(prov__encoder *encoder, size_t count);

/* Starts an object. Follow it with `count` keys, in byte order, each with its value. */
void prov__encode_object(prov__encoder *encoder, size_t count);

#endif
