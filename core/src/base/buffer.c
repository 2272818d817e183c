#include "base/buffer.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"

static bool reserve(prov__buffer *buffer, size_t more)
{
    size_t capacity;
    char *bytes;

    if (buffer->failed || more < buffer->capacity - buffer->size)
        return !buffer->failed;
    capacity = 2 * buffer->capacity + 128;
    if (capacity <= buffer->size + more)
        capacity = buffer->size + more + 1;
    if (more > SIZE_MAX / 4 || !(bytes = realloc(buffer->bytes, capacity))) {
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
    if (size)
        memcpy(buffer->bytes + buffer->size, bytes, size);
    buffer->size += size;
    buffer->bytes[buffer->size] = '\0';
}

void prov__buffer_text(prov__buffer *buffer, const char *text)
{
    prov__buffer_add(buffer, text, strlen(text));
}

PROV_PRINTF(2, 0) static void add_format(prov__buffer *buffer, const char *format, va_list args)
{
    va_list again;
    int length;

    va_copy(again, args);
    length = vsnprintf(NULL, 0, format, again);
    va_end(again);
    if (length < 0) {
        buffer->failed = true;
    } else if (reserve(buffer, (size_t)length)) {
        vsnprintf(buffer->bytes + buffer->size, (size_t)length + 1, format, args);
        buffer->size += (size_t)length;
    }
}

void prov__buffer_printf(prov__buffer *buffer, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    add_format(buffer, format, arguments);
    va_end(arguments);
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
    return buffer->failed ? prov__fail_memory() : PROV_OK;
}

int prov__buffer_write(const void *bytes, size_t size, void *buffer)
{
    prov__buffer_add(buffer, bytes, size);
    return prov__buffer_check(buffer);
}

int prov__buffer_take(char **out, prov__buffer *buffer)
{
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

int prov__grow(void *items, size_t *capacity, size_t count, size_t item_size)
{
    size_t wanted = count + count / 2 + 4;
    void *array;

    if (count < *capacity)
        return PROV_OK;
    memcpy(&array, items, sizeof array);
    if (wanted > SIZE_MAX / item_size || !(array = realloc(array, wanted * item_size)))
        return prov__fail_memory();
    memcpy(items, &array, sizeof array);
    *capacity = wanted;
    return PROV_OK;
}

int prov__strings_adopt(prov__strings *strings, char *text)
{
    if (!text ||
        prov__grow(&strings->items, &strings->capacity, strings->count + 1, sizeof text) < 0) {
        free(text);
        return prov__fail_memory();
    }
    strings->items[strings->count++] = text;
    strings->items[strings->count] = NULL;
    return PROV_OK;
}

int prov__strings_add(prov__strings *strings, const char *text)
{
    return prov__strings_adopt(strings, strdup(text));
}

bool prov__strings_contain(const prov__strings *strings, const char *text)
{
    for (size_t i = 0; i < strings->count; i++)
        if (strcmp(strings->items[i], text) == 0)
            return true;
    return false;
}

static int compare_strings(const void *a, const void *b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

void prov__strings_sort(prov__strings *strings)
{
    size_t kept = 1;

    if (strings->count < 2)
        return;
    qsort(strings->items, strings->count, sizeof *strings->items, compare_strings);
    for (size_t i = 1; i < strings->count; i++) {
        if (strcmp(strings->items[i], strings->items[kept - 1]) == 0)
            free(strings->items[i]);
        else
            strings->items[kept++] = strings->items[i];
    }
    strings->items[strings->count = kept] = NULL;
}

void prov__strings_clear(prov__strings *strings)
{
    for (size_t i = 0; i < strings->count; i++)
        free(strings->items[i]);
    free(strings->items);
    *strings = (prov__strings){0};
}

int prov__string_set(char **slot, const char *text)
{
    char *copy = NULL;

    if (text && !(copy = strdup(text)))
        return prov__fail_memory();
    free(*slot);
    *slot = copy;
    return PROV_OK;
}

int prov__string_printf(char **out, const char *format, ...)
{
    prov__buffer buffer = {0};
    va_list arguments;

    va_start(arguments, format);
    add_format(&buffer, format, arguments);
    va_end(arguments);
    return prov__buffer_take(out, &buffer);
}

bool prov__starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

int prov__sized_copy(void *ours, size_t our_size, const void *theirs, size_t first_size,
                     const char *name)
{
    uint32_t size;

    memset(ours, 0, our_size);
    if (!theirs)
        return PROV_OK;
    memcpy(&size, theirs, sizeof size);
    if (size < first_size || size > 4096)
        return prov__fail(PROV_EINVAL, "a %s has the wrong size; start it from its _INIT macro",
                          name);
    for (size_t i = our_size; i < size; i++)
        if (((const char *)theirs)[i])
            return prov__fail(PROV_EVERSION, "a %s uses fields that prov %s lacks; upgrade prov",
                              name, PROV_VERSION);
    memcpy(ours, theirs, size < our_size ? size : our_size);
    return PROV_OK;
}

int prov__flags_check(unsigned flags, unsigned known, const char *name)
{
    if (flags & ~known)
        return prov__fail(PROV_EINVAL, "%s has flags that prov %s does not know: 0x%x", name,
                          PROV_VERSION, flags & ~known);
    return PROV_OK;
}
