/* Growing memory: byte buffers, arrays and lists of strings. All start zeroed. */
#ifndef PROV__BASE_BUFFER_H
#define PROV__BASE_BUFFER_H

#include <prov/base.h>

#define PROV__COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* Appending never fails on the spot: the buffer remembers, and prov__buffer_check() tells. */
typedef struct prov__buffer {
    char *bytes; /* NUL-terminated once anything was appended */
    size_t size, capacity;
    bool failed;
} prov__buffer;

void prov__buffer_add(prov__buffer *buffer, const void *bytes, size_t size);
void prov__buffer_text(prov__buffer *buffer, const char *text);
void prov__buffer_printf(prov__buffer *buffer, const char *format, ...) PROV_PRINTF(2, 3);
void prov__buffer_truncate(prov__buffer *buffer, size_t size);
int prov__buffer_check(const prov__buffer *buffer);
/* A prov_write_fn whose context is a buffer. */
int prov__buffer_write(const void *bytes, size_t size, void *buffer);
/* Hands the bytes over, never as NULL, and leaves the buffer empty even on failure. */
int prov__buffer_take(char **out, prov__buffer *buffer);
void prov__buffer_clear(prov__buffer *buffer);

/* Makes room for item number `count` in the array whose address is `items`. */
int prov__grow(void *items, size_t *capacity, size_t count, size_t item_size);
/* For a struct with `items`, `count` and `capacity`: room for one more. */
#define PROV__RESERVE(list)                                                                        \
    prov__grow(&(list)->items, &(list)->capacity, (list)->count, sizeof *(list)->items)

typedef struct prov__strings {
    char **items; /* NULL-terminated once anything was added */
    size_t count, capacity;
} prov__strings;

int prov__strings_add(prov__strings *strings, const char *text);
/* Takes `text`, even on failure. */
int prov__strings_adopt(prov__strings *strings, char *text);
bool prov__strings_contain(const prov__strings *strings, const char *text);
/* Sorts by bytes and drops repeats. */
void prov__strings_sort(prov__strings *strings);
void prov__strings_clear(prov__strings *strings);

/* Replaces *slot by a copy of `text`, which may be NULL or *slot itself. */
int prov__string_set(char **slot, const char *text);
int prov__string_printf(char **out, const char *format, ...) PROV_PRINTF(2, 3);
bool prov__starts_with(const char *text, const char *prefix);

/* Copies a caller's sized struct (NULL for defaults) over a zeroed one of ours. `first_size` is
 * its size when first released. */
int prov__sized_copy(void *ours, size_t our_size, const void *theirs, size_t first_size,
                     const char *name);
int prov__flags_check(unsigned flags, unsigned known, const char *name);

#endif
