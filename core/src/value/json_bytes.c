#include "value/json_bytes.h"

#include <string.h>

#include "base/buffer.h"
#include "base/error.h"
#include "base/strings.h"
#include "text/unicode.h"
#include "text/utf8.h"
#include "value/value.h"

/* A stand-in is this plus its byte, which is always beyond ASCII. */
#define STAND_IN_BASE  0xEF00U
#define STAND_IN_FIRST (STAND_IN_BASE + 0x80)
#define STAND_IN_LAST  (STAND_IN_BASE + 0xFF)

static bool is_stand_in(uint32_t character)
{
    return character >= STAND_IN_FIRST && character <= STAND_IN_LAST;
}

/* Nearly all names are, and those need no stand-ins. */
static bool is_ascii(const char *text)
{
    while (*text && (unsigned char)*text <= PROV__ASCII_MAX)
        text++;
    return !*text;
}

json_t *prov_json_from_bytes(const char *bytes)
{
    if (!bytes)
        return NULL;
    if (is_ascii(bytes))
        return json_string_nocheck(bytes);

    prov__buffer text = {0};
    size_t size = strlen(bytes);
    size_t at = 0;
    while (at < size) {
        uint32_t character;
        size_t length = prov__utf8_next(&character, bytes + at, size - at);

        /* The stand-in characters are themselves escaped, so that no two names coincide. */
        if (length == 0 || is_stand_in(character)) {
            length = 1;
            character = STAND_IN_BASE + (unsigned char)bytes[at];
        }
        prov__utf8_add(&text, character);
        at += length;
    }

    json_t *string = NULL;
    if (!text.failed)
        string = json_stringn_nocheck(text.bytes ? text.bytes : "", text.size);
    prov__buffer_clear(&text);
    return string;
}

int prov_json_to_bytes(char **out, const json_t *string)
{
    if (!out)
        return prov__fail_null();
    *out = NULL;

    const char *text = json_string_value(string);
    size_t size = json_string_length(string);
    if (!text || strlen(text) != size)
        return prov__fail(PROV_ETYPE, "expected a string, not %s",
                          string ? prov__value_type_name(string) : "nothing");
    if (is_ascii(text))
        return prov__string_set(out, text);

    prov__buffer bytes = {0};
    size_t at = 0;
    while (at < size) {
        uint32_t character;
        size_t length = prov__utf8_next(&character, text + at, size - at);

        if (length == 0)
            length = 1; /* a stray byte stays as it is */

        if (is_stand_in(character)) {
            unsigned char byte = (unsigned char)(character - STAND_IN_BASE);
            prov__buffer_add(&bytes, &byte, 1);
        } else {
            prov__buffer_add(&bytes, text + at, length);
        }
        at += length;
    }
    return prov__buffer_take(out, &bytes);
}

json_t *prov__value_text(const char *bytes)
{
    if (!bytes)
        return json_null();
    return prov_json_from_bytes(bytes);
}

int prov__value_set_bytes(json_t *object, const char *key, json_t *value)
{
    json_t *escaped_key = prov_json_from_bytes(key);
    int rc = prov__value_set(object, json_string_value(escaped_key), value);

    json_decref(escaped_key);
    return rc;
}

int prov__key_to_bytes(char **out, const char *key)
{
    *out = NULL;
    if (key && is_ascii(key))
        return prov__string_set(out, key);

    json_t *string = json_string_nocheck(key);
    if (!string)
        return prov__fail_memory();

    int rc = prov_json_to_bytes(out, string);
    json_decref(string);
    return rc;
}
