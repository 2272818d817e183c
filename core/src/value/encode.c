#include "value/encode.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "value/value.h"

void prov__encoder_init(prov__encoder *encoder)
{
    crypto_generichash_blake2b_init(&encoder->state, NULL, 0, PROV__DIGEST_BYTES);
    encoder->used = 0;
    encoder->failed = false;
}

static void flush(prov__encoder *encoder)
{
    crypto_generichash_blake2b_update(&encoder->state, encoder->pending, encoder->used);
    encoder->used = 0;
}

int prov__encoder_finish(prov__digest *out, prov__encoder *encoder)
{
    flush(encoder);
    crypto_generichash_blake2b_final(&encoder->state, out->bytes, PROV__DIGEST_BYTES);
    return encoder->failed ? prov__fail_memory() : PROV_OK;
}

static void put(prov__encoder *encoder, const void *bytes, size_t size)
{
    if (size > sizeof encoder->pending - encoder->used)
        flush(encoder);
    if (size > sizeof encoder->pending) {
        crypto_generichash_blake2b_update(&encoder->state, bytes, size);
    } else {
        memcpy(encoder->pending + encoder->used, bytes, size);
        encoder->used += size;
    }
}

static void put_head(prov__encoder *encoder, char tag, uint64_t number)
{
    unsigned char head[9] = {(unsigned char)tag};

    for (int i = 8; i > 0; i--, number >>= 8)
        head[i] = (unsigned char)number;
    put(encoder, head, sizeof head);
}

static void put_sized(prov__encoder *encoder, char tag, const char *bytes, size_t size)
{
    put_head(encoder, tag, size);
    put(encoder, bytes, size);
}

void prov__encode_integer(prov__encoder *encoder, int64_t value)
{
    char digits[24];

    put_sized(encoder, 'i', digits, (size_t)snprintf(digits, sizeof digits, "%" PRId64, value));
}

void prov__encode_text(prov__encoder *encoder, const char *text)
{
    if (text)
        put_sized(encoder, 's', text, strlen(text));
    else
        put(encoder, "n", 1);
}

void prov__encode_joined(prov__encoder *encoder, const char *first, const char *second)
{
    size_t first_size = strlen(first), second_size = strlen(second);

    put_head(encoder, 's', first_size + second_size);
    put(encoder, first, first_size);
    put(encoder, second, second_size);
}

void prov__encode_array(prov__encoder *encoder, size_t count)
{
    put_head(encoder, 'a', count);
}

void prov__encode_object(prov__encoder *encoder, size_t count)
{
    put_head(encoder, 'o', count);
}

typedef struct member {
    const char *key;
    json_t *value;
} member;

static int compare_members(const void *a, const void *b)
{
    return strcmp(((const member *)a)->key, ((const member *)b)->key);
}

static void encode_members(prov__encoder *encoder, const json_t *object)
{
    size_t size = json_object_size(object), count = 0;
    member few[16], one, *members = size <= PROV__COUNT(few) ? few : malloc(size * sizeof one);

    if (!members) {
        encoder->failed = true;
        return;
    }
    json_object_foreach ((json_t *)object, one.key, one.value)
        members[count++] = one;
    qsort(members, count, sizeof one, compare_members);
    prov__encode_object(encoder, count);
    for (size_t i = 0; i < count; i++) {
        prov__encode_text(encoder, members[i].key);
        prov__encode_value(encoder, members[i].value);
    }
    if (members != few)
        free(members);
}

void prov__encode_value(prov__encoder *encoder, const json_t *value)
{
    const char *digits = prov__value_big_integer(value);

    if (digits) {
        put_sized(encoder, 'i', digits, strlen(digits));
    } else if (json_is_integer(value)) {
        prov__encode_integer(encoder, json_integer_value(value));
    } else if (json_is_real(value)) {
        double real = json_real_value(value);
        uint64_t bits;

        memcpy(&bits, &real, sizeof bits);
        put_head(encoder, 'd', bits);
    } else if (json_is_string(value)) {
        put_sized(encoder, 's', json_string_value(value), json_string_length(value));
    } else if (json_is_array(value)) {
        prov__encode_array(encoder, json_array_size(value));
        for (size_t i = 0; i < json_array_size(value); i++)
            prov__encode_value(encoder, json_array_get(value, i));
    } else if (json_is_object(value)) {
        encode_members(encoder, value);
    } else {
        put(encoder, json_is_true(value) ? "t" : json_is_false(value) ? "f" : "n", 1);
    }
}
