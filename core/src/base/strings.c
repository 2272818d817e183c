#include "base/strings.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/buffer.h"
#include "base/error.h"

int prov__string_set(char **slot, const char *text)
{
    char *copy = NULL;

    if (text) {
        copy = strdup(text);
        if (!copy)
            return prov__fail_memory();
    }
    free(*slot);
    *slot = copy;
    return PROV_OK;
}

int prov__string_printf(char **out, const char *format, ...)
{
    prov__buffer buffer = {0};
    va_list arguments;

    va_start(arguments, format);
    prov__buffer_vprintf(&buffer, format, arguments);
    va_end(arguments);
    return prov__buffer_take(out, &buffer);
}

int prov__string_replace(char **text, const char *old, const char *replacement)
{
    prov__buffer result = {0};
    const char *rest = *text;
    const char *found = strstr(rest, old);

    while (found) {
        prov__buffer_printf(&result, "%.*s%s", (int)(found - rest), rest, replacement);
        rest = found + strlen(old);
        found = strstr(rest, old);
    }
    prov__buffer_text(&result, rest);

    free(*text);
    return prov__buffer_take(text, &result);
}

bool prov__starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

int prov__strings_adopt(prov__strings *strings, char *text)
{
    int rc;

    if (!text)
        return prov__fail_memory();

    size_t terminator = strings->count + 1;
    if ((rc = prov__grow(&strings->items, &strings->capacity, terminator, sizeof text)) < 0) {
        free(text);
        return rc;
    }
    strings->items[strings->count++] = text;
    strings->items[terminator] = NULL;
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
    if (strings->count < 2)
        return;
    qsort(strings->items, strings->count, sizeof *strings->items, compare_strings);

    size_t kept = 1;
    for (size_t i = 1; i < strings->count; i++) {
        if (strcmp(strings->items[i], strings->items[kept - 1]) == 0)
            free(strings->items[i]);
        else
            strings->items[kept++] = strings->items[i];
    }
    strings->count = kept;
    strings->items[kept] = NULL;
}

void prov__strings_clear(prov__strings *strings)
{
    for (size_t i = 0; i < strings->count; i++)
        free(strings->items[i]);
    free(strings->items);
    *strings = (prov__strings){0};
}
