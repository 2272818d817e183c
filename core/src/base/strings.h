/* Strings on the heap, and lists of them. */
#ifndef PROV__BASE_STRINGS_H
#define PROV__BASE_STRINGS_H

#include <prov/base.h>

/* Replaces *slot by a copy of `text`, which may be NULL or *slot itself. */
int prov__string_set(char **slot, const char *text);

/* Formats a new string. *out is NULL after a failure. */
int prov__string_printf(char **out, const char *format, ...) PROV_PRINTF(2, 3);

/* Replaces each `old` in the string *text, which is NULL after a failure. */
int prov__string_replace(char **text, const char *old, const char *replacement);

/* Whether `text` begins with `prefix`. */
bool prov__starts_with(const char *text, const char *prefix);

/* A list that owns its strings. It starts zeroed. */
typedef struct prov__strings {
    char **items; /* NULL-terminated once anything was added */
    size_t count;
    size_t capacity;
} prov__strings;

/* Appends a copy of `text`. */
int prov__strings_add(prov__strings *strings, const char *text);

/* Appends `text` itself, or frees it on failure. NULL counts as a failed allocation. */
int prov__strings_adopt(prov__strings *strings, char *text);

/* Whether one of the strings equals `text`. */
bool prov__strings_contain(const prov__strings *strings, const char *text);

/* Sorts by bytes and drops repeats. */
void prov__strings_sort(prov__strings *strings);

/* Frees the strings and leaves the list empty. */
void prov__strings_clear(prov__strings *strings);

#endif
