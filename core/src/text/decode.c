/* The one place where text files are decoded. */
#include <prov/text.h>

#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "file/files.h"
#include "text/utf8.h"

typedef struct encoding {
    size_t width, mark;
    bool big_endian;
} encoding;

/* Without a mark, the zero bytes of a first ASCII character give a wide encoding away. */
static encoding detect(const unsigned char *b, size_t size)
{
    if (size >= 4 && memcmp(b, "\xFF\xFE\0\0", 4) == 0)
        return (encoding){4, 4, false};
    if (size >= 4 && memcmp(b, "\0\0\xFE\xFF", 4) == 0)
        return (encoding){4, 4, true};
    if (size >= 3 && memcmp(b, "\xEF\xBB\xBF", 3) == 0)
        return (encoding){1, 3, false};
    if (size >= 2 && (memcmp(b, "\xFF\xFE", 2) == 0 || memcmp(b, "\xFE\xFF", 2) == 0))
        return (encoding){2, 2, b[0] == 0xFE};
    if (size >= 4 && size % 4 == 0 && !b[1] && !b[2] && !b[0] != !b[3])
        return (encoding){4, 0, !b[0]};
    if (size >= 2 && size % 2 == 0 && !b[0] != !b[1])
        return (encoding){2, 0, !b[0]};
    return (encoding){1, 0, false};
}

static uint32_t unit(const unsigned char *bytes, encoding form)
{
    uint32_t value = 0;

    for (size_t i = 0; i < form.width; i++)
        value = value << 8 | bytes[form.big_endian ? i : form.width - 1 - i];
    return value;
}

static size_t next(uint32_t *character, const unsigned char *bytes, size_t size, encoding form)
{
    uint32_t low;

    if (form.width == 1)
        return prov__utf8_next(character, (const char *)bytes, size);
    if (size < form.width || (*character = unit(bytes, form)) > 0x10FFFF)
        return 0;
    if (*character < 0xD800 || *character > 0xDFFF)
        return form.width;
    if (form.width != 2 || *character > 0xDBFF || size < 4 ||
        ((low = unit(bytes + 2, form)) & 0xFC00) != 0xDC00)
        return 0;
    *character = 0x10000 + ((*character & 0x3FF) << 10 | (low & 0x3FF));
    return 4;
}

static int too_large(const char *name)
{
    return prov__fail(PROV_ELIMIT, "'%s' is larger than the limit of 256 MiB for text", name);
}

int prov_text_decode(char **out, const void *bytes, size_t size, const char *name)
{
    prov__buffer text = {0};
    uint32_t character = 0, previous = 0;
    size_t line = 1, length;
    encoding form;

    if (!out || (!bytes && size) || !name)
        return prov__fail_null();
    *out = NULL;
    if (size > PROV_TEXT_MAX)
        return too_large(name);
    form = detect(bytes, size);
    for (size_t at = form.mark; at < size; at += length, previous = character) {
        length = next(&character, (const unsigned char *)bytes + at, size - at, form);
        if (length == 0 || character == 0) {
            prov__buffer_clear(&text);
            return prov__fail(PROV_EINVAL, "%s:%zu: %s; save it as UTF-8 text", name, line,
                              length ? "the file holds a NUL byte"
                                     : "the encoding is neither UTF-8 nor UTF-16");
        }
        if ((character == '\n' && previous == '\r') || (character == 0xFEFF && text.size == 0))
            continue;
        line += character == '\n' || character == '\r';
        prov__utf8_add(&text, character == '\r' ? '\n' : character);
    }
    return prov__buffer_take(out, &text);
}

int prov_text_read(char **out, const char *path)
{
    prov__buffer bytes = {0};
    bool standard;
    int rc;

    if (!out || !path)
        return prov__fail_null();
    *out = NULL;
    standard = strcmp(path, "-") == 0;
    if (standard)
        path = "standard input";
    rc = standard ? prov__read_fd(&bytes, STDIN_FILENO, PROV_TEXT_MAX, path)
                  : prov__read_file(&bytes, path, PROV_TEXT_MAX);
    if (rc == PROV_ELIMIT)
        rc = too_large(path);
    if (rc == PROV_OK)
        rc = prov_text_decode(out, bytes.bytes, bytes.size, path);
    prov__buffer_clear(&bytes);
    return rc;
}
