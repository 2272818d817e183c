/* Bytes that grow as they are appended.
 *
 * Appending returns no error. A buffer remembers that it ran out of memory and ignores what
 * follows, so one prov__buffer_check() or prov__buffer_take() at the end is enough. */
#ifndef PROV__BASE_BUFFER_H
#define PROV__BASE_BUFFER_H

#include <prov/base.h>
#include <stdarg.h>

/* It starts zeroed. */
typedef struct prov__buffer {
    char *bytes; /* NUL-terminated once anything was appended */
    size_t size; /* without that NUL */
    size_t capacity;
    bool failed;
} prov__buffer;

/* Appends bytes. */
void prov__buffer_add(prov__buffer *buffer, const void *bytes, size_t size);

/* Appends a string. */
void prov__buffer_text(prov__buffer *buffer, const char *text);

/* These append formatted text. */
void prov__buffer_printf(prov__buffer *buffer, const char *format, ...) PROV_PRINTF(2, 3);
void prov__buffer_vprintf(prov__buffer *buffer, const char *format, va_list arguments)
    PROV_PRINTF(2, 0);

/* Appends bytes and checks the buffer: a prov_write_fn whose context is a buffer. */
int prov__buffer_write(const void *bytes, size_t size, void *buffer);

/* Keeps at most the first `size` bytes. */
void prov__buffer_truncate(prov__buffer *buffer, size_t size);

/* PROV_ENOMEM if anything could not be appended. */
int prov__buffer_check(const prov__buffer *buffer);

/* Hands the bytes over, as "" if there are none. Leaves the buffer empty, even on failure. */
int prov__buffer_take(char **out, prov__buffer *buffer);

/* Frees the bytes and forgets any failure. */
void prov__buffer_clear(prov__buffer *buffer);

#endif
