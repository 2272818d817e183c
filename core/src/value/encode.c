#include "value/encode.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "value/value.h"

/* An object with no more members than this is sorted without an allocation. */
#define MEMBERS_ON_STACK 16

/* The byte that starts each value. */
typedef enum value_tag {
    TAG_NULL = 'n',
    TAG_TRUE = 't',
    TAG_FALSE = 'f',
    TAG_INTEGER = 'i',
    TAG_REAL = 'd',
    TAG_STRING = 's',
    TAG_ARRAY = 'a',
    TAG_OBJECT = 'o'
} value_tag;

typedef struct object_member {
    const char *key;
    const json_t *value;
} object_member;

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
    if (encoder->failed)
        return prov__fail_memory();
    return PROV_OK;
}

static void put_bytes(prov__encoder *encoder, const void *bytes, size_t size)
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

static void put_tag(prov__encoder *encoder, value_tag tag)
{
    unsigned char byte = (unsigned char)tag;

    put_bytes(encoder, &byte, 1);
}

/* The number takes eight bytes, with the most significant first. */
static void put_tag_and_number(prov__encoder *encoder, value_tag tag, uint64_t number)
{
    unsigned char bytes[1 + sizeof number] = {(unsigned char)tag};

    for (size_t i = sizeof number; i > 0; i--) {
        bytes[i] = (unsigned char)number;
        number >>= 8;
    }
    put_bytes(encoder, bytes, sizeof bytes);
}

static void put_tag_and_text(prov__encoder *encoder, value_tag tag, const char *text, size_t size)
{
    put_tag_and_number(encoder, tag, size);
    put_bytes(encoder, text, size);
}

void prov__encode_integer(prov__encoder *encoder, int64_t value)
{
    char digits[sizeof "-9223372036854775808"];
    int length = snprintf(digits, sizeof digits, "%" PRId64, value);

    put_tag_and_text(encoder, TAG_INTEGER, digits, (size_t)length);
}

void prov__encode_text(prov__encoder *encoder, const char *text)
{
    if (text)
        put_tag_and_text(encoder, TAG_STRING, text, strlen(text));
    else
        put_tag(encoder, TAG_NULL);
}

void prov__encode_joined(prov__encoder *encoder, const char *first, const char *second)
{
    size_t first_size = strlen(first);
    size_t second_size = strlen(second);

    put_tag_and_number(encoder, TAG_STRING, first_size + second_size);
    put_bytes(encoder, first, first_size);
    put_bytes(encoder, second, second_size);
}

void prov__encode_array(prov__encoder *encoder, size_t count)
{
    put_tag_and_number(encoder, TAG_ARRAY, count);
}

void prov__encode_object(prov__encoder *encoder, size_t count)
{
    put_tag_and_number(encoder, TAG_OBJECT, count);
}

static void encode_real(prov__encoder *encoder, double real)
{
    uint64_t bits;

    memcpy(&bits, &real, sizeof bits);
    put_tag_and_number(encoder, TAG_REAL, bits);
}

static void encode_items(prov__encoder *encoder, const json_t *array)
{
    size_t count = json_array_size(array);

    prov__encode_array(encoder, count);
    for (size_t i = 0; i < count; i++)
        prov__encode_value(encoder, json_array_get(array, i));
}

static int compare_members(const void *a, const void *b)
{
    return strcmp(((const object_member *)a)->key, ((const object_member *)b)->key);
}

static void encode_members(prov__encoder *encoder, const json_t *object)
{
    object_member on_stack[MEMBERS_ON_STACK];
    object_member *members = on_stack;

    if (json_object_size(object) > MEMBERS_ON_STACK) {
        members = malloc(json_object_size(object) * sizeof *members);
        if (!members) {
            encoder->failed = true;
            return;
        }
    }

    size_t count = 0;
    const char *key;
    json_t *value;
    json_object_foreach ((json_t *)object, key, value)
        members[count++] = (object_member){.key = key, .value = value};
    qsort(members, count, sizeof *members, compare_members);

    prov__encode_object(encoder, count);
    for (size_t i = 0; i < count; i++) {
        prov__encode_text(encoder, members[i].key);
        prov__encode_value(encoder, members[i].value);
    }

    if (members != on_stack)
        free(members);
}

void prov__encode_value(prov__encoder *encoder, const json_t *value)
{
    const char *big_integer = prov__value_big_integer(value);

    if (big_integer)
        put_tag_and_text(encoder, TAG_INTEGER, big_integer, strlen(big_integer));
    else if (json_is_integer(value))
        prov__encode_integer(encoder, json_integer_value(value));
    else if (json_is_real(value))
        encode_real(encoder, json_real_value(value));
    else if (json_is_string(value))
        put_tag_and_text(encoder, TAG_STRING, json_string_value(value), json_string_length(value));
    else if (json_is_array(value))
        encode_items(encoder, value);
    else if (json_is_object(value))
        encode_members(encoder, value);
    else if (json_is_boolean(value))
        put_tag(encoder, json_is_true(value) ? TAG_TRUE : TAG_FALSE);
    else
        put_tag(encoder, TAG_NULL);
}
