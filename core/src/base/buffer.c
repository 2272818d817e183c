#include "base/buffer.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"

#define FIRST_CAPACITY 128
/* A longer text is formatted twice: first to learn its length. */
#define SHORT_TEXT_SIZE 256
/* Keeps the sums of sizes from overflowing. */
#define APPEND_MAX (SIZE_MAX / 4)

/* Makes room for `more` bytes and a NUL. False if the buffer has failed. */
static bool reserve(prov__buffer *buffer, size_t more)
{
    if (buffer->failed)
        return false;
    if (more < buffer->capacity - buffer->size)
        return true;

    size_t capacity = 2 * buffer->capacity + FIRST_CAPACITY;
    if (capacity <= buffer->size + more)
        capacity = buffer->size + more + 1;

    char *bytes = NULL;
    if (more <= APPEND_MAX)
        bytes = realloc(buffer->bytes, capacity);
    if (!bytes) {
        buffer->failed = true;
        return false;
    }
    buffer->bytes = bytes;
    buffer->capacity = capacity;
    return true;
}

void prov__buffer_add(prov__buffer *buffer, const void *bytes, size_t size)
{
    if (!reserve(buffer, size) || !buffer->bytes)
        return;

    if (size > 0)
        memcpy(buffer->bytes + buffer->size, bytes, size);
    buffer->size += size;
    buffer->bytes[buffer->size] = '\0';
}

void prov__buffer_text(prov__buffer *buffer, const char *text)
{
    prov__buffer_add(buffer, text, strlen(text));
}

void prov__buffer_vprintf(prov__buffer *buffer, const char *format, va_list arguments)
{
    char short_text[SHORT_TEXT_SIZE];
    va_list copy;

    va_copy(copy, arguments);
    int length = vsnprintf(short_text, sizeof short_text, format, copy);
    va_end(copy);
    if (length < 0) {
        buffer->failed = true;
        return;
    }
    if ((size_t)length < sizeof short_text) {
        prov__buffer_add(buffer, short_text, (size_t)length);
        return;
    }

    if (!reserve(buffer, (size_t)length))
        return;
    vsnprintf(buffer->bytes + buffer->size, (size_t)length + 1, format, arguments);
    buffer->size += (size_t)length;
}

void prov__buffer_printf(prov__buffer *buffer, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    prov__buffer_vprintf(buffer, format, arguments);
    va_end(arguments);
}

int prov__buffer_write(const void *bytes, size_t size, void *buffer)
{
    prov__buffer_add(buffer, bytes, size);
    return prov__buffer_check(buffer);
}

void prov__buffer_truncate(prov__buffer *buffer, size_t size)
{
    if (size < buffer->size) {
        buffer->size = size;
        buffer->bytes[size] = '\0';
    }
}

int prov__buffer_check(const prov__buffer *buffer)
{
    if (buffer->failed)
        return prov__fail_memory();
    return PROV_OK;
}

int prov__buffer_take(char **out, prov__buffer *buffer)
{
    /* This gives an empty buffer its NUL. */
    prov__buffer_add(buffer, "", 0);

    *out = NULL;
    if (buffer->failed || !buffer->bytes) {
        prov__buffer_clear(buffer);
        return prov__fail_memory();
    }
    *out = buffer->bytes;
    *buffer = (prov__buffer){0};
    return PROV_OK;
}

void prov__buffer_clear(prov__buffer *buffer)
{
    free(buffer->bytes);
    *buffer = (prov__buffer){0};
}
