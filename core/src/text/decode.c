/* The one place where text files are decoded: from UTF-8, UTF-16 or UTF-32 with any line ends, to
 * UTF-8 with "\n". */
#include <prov/text.h>

#include <string.h>
#include <unistd.h>

#include "base/array.h"
#include "base/buffer.h"
#include "base/error.h"
#include "file/files.h"
#include "text/unicode.h"
#include "text/utf8.h"

/* The bytes in a code unit. */
enum {
    UTF8 = 1,
    UTF16 = 2,
    UTF32 = 4
};

typedef struct text_encoding {
    size_t width;
    bool big_endian;
    const char *mark; /* the byte-order mark, if the text starts with one */
    size_t mark_size;
} text_encoding;

/* The longest come first, as one mark of UTF-32 starts with one of UTF-16. */
static const text_encoding marked_encodings[] = {
    {.width = UTF32, .mark = "\xFF\xFE\0\0", .mark_size = 4},
    {.width = UTF32, .mark = "\0\0\xFE\xFF", .mark_size = 4, .big_endian = true},
    {.width = UTF8, .mark = PROV__BYTE_ORDER_MARK_UTF8, .mark_size = 3},
    {.width = UTF16, .mark = "\xFF\xFE", .mark_size = 2},
    {.width = UTF16, .mark = "\xFE\xFF", .mark_size = 2, .big_endian = true},
};

/* Whether the text is made of units of `width` bytes, of which the first holds one byte at one of
 * its ends and is otherwise zero. That is how a wide encoding writes an ASCII character. */
static bool starts_with_padded_byte(const unsigned char *bytes, size_t size, size_t width)
{
    if (size < width || size % width != 0)
        return false;
    for (size_t i = 1; i < width - 1; i++)
        if (bytes[i] != 0)
            return false;

    bool first_is_zero = bytes[0] == 0;
    bool last_is_zero = bytes[width - 1] == 0;
    return first_is_zero != last_is_zero;
}

static text_encoding detect_encoding(const unsigned char *bytes, size_t size)
{
    if (size == 0)
        return (text_encoding){.width = UTF8};

    for (size_t i = 0; i < PROV__COUNT(marked_encodings); i++) {
        const text_encoding *encoding = &marked_encodings[i];

        if (size >= encoding->mark_size && memcmp(bytes, encoding->mark, encoding->mark_size) == 0)
            return *encoding;
    }

    if (starts_with_padded_byte(bytes, size, UTF32))
        return (text_encoding){.width = UTF32, .big_endian = bytes[0] == 0};
    if (starts_with_padded_byte(bytes, size, UTF16))
        return (text_encoding){.width = UTF16, .big_endian = bytes[0] == 0};
    return (text_encoding){.width = UTF8};
}

static uint32_t read_unit(const unsigned char *bytes, const text_encoding *encoding)
{
    uint32_t unit = 0;

    for (size_t i = 0; i < encoding->width; i++) {
        size_t index = encoding->big_endian ? i : encoding->width - 1 - i;

        unit = (unit << 8) | bytes[index];
    }
    return unit;
}

/* Returns the character's length in bytes, or 0 if it is malformed. */
static size_t read_character(uint32_t *character, const unsigned char *bytes, size_t size,
                             const text_encoding *encoding)
{
    if (encoding->width == UTF8)
        return prov__utf8_next(character, (const char *)bytes, size);
    if (size < encoding->width)
        return 0;

    uint32_t unit = read_unit(bytes, encoding);
    if (unit > PROV__CHARACTER_MAX)
        return 0;
    if (!prov__is_surrogate(unit)) {
        *character = unit;
        return encoding->width;
    }

    const size_t pair_size = 2 * UTF16;
    if (encoding->width != UTF16 || !prov__is_high_surrogate(unit) || size < pair_size)
        return 0;
    uint32_t low = read_unit(bytes + UTF16, encoding);
    if (!prov__is_low_surrogate(low))
        return 0;
    *character = prov__join_surrogates(unit, low);
    return pair_size;
}

static int too_large(const char *name)
{
    return prov__fail(PROV_ELIMIT, "'%s' is larger than the limit of 256 MiB for text", name);
}

static int not_text(const char *name, size_t line, const char *cause)
{
    return prov__fail(PROV_EINVAL, "%s:%zu: %s; save it as UTF-8 text", name, line, cause);
}

static int decode(prov__buffer *text, const unsigned char *bytes, size_t size, const char *name)
{
    const text_encoding encoding = detect_encoding(bytes, size);
    size_t at = encoding.mark_size;
    size_t line = 1;
    uint32_t previous = 0;

    while (at < size) {
        uint32_t character;
        size_t length = read_character(&character, bytes + at, size - at, &encoding);
        if (length == 0)
            return not_text(name, line, "the encoding is neither UTF-8 nor UTF-16");
        if (character == 0)
            return not_text(name, line, "the file holds a NUL byte");

        bool ends_line = character == '\r' || (character == '\n' && previous != '\r');
        bool is_repeated_mark = character == PROV__BYTE_ORDER_MARK && text->size == 0;
        if (ends_line) {
            prov__utf8_add(text, '\n');
            line++;
        } else if (character != '\n' && !is_repeated_mark) {
            prov__utf8_add(text, character);
        }

        previous = character;
        at += length;
    }
    return PROV_OK;
}

int prov_text_decode(char **out, const void *bytes, size_t size, const char *name)
{
    if (!out || (!bytes && size > 0) || !name)
        return prov__fail_null();
    *out = NULL;
    if (size > PROV_TEXT_MAX)
        return too_large(name);

    prov__buffer text = {0};
    int rc;
    if ((rc = decode(&text, bytes, size, name)) < 0) {
        prov__buffer_clear(&text);
        return rc;
    }
    return prov__buffer_take(out, &text);
}

int prov_text_read(char **out, const char *path)
{
    if (!out || !path)
        return prov__fail_null();
    *out = NULL;

    prov__buffer bytes = {0};
    const char *name = path;
    int rc;
    if (strcmp(path, "-") == 0) {
        name = "standard input";
        rc = prov__read_fd(&bytes, STDIN_FILENO, PROV_TEXT_MAX, name);
    } else {
        rc = prov__read_file(&bytes, path, PROV_TEXT_MAX);
    }

    if (rc == PROV_ELIMIT)
        rc = too_large(name);
    else if (rc == PROV_OK)
        rc = prov_text_decode(out, bytes.bytes, bytes.size, name);
    prov__buffer_clear(&bytes);
    return rc;
}
