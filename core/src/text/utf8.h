/* UTF-8, strictly: no surrogates, no overlong forms. */
#ifndef PROV__TEXT_UTF8_H
#define PROV__TEXT_UTF8_H

#include "base/buffer.h"

/* Decodes the character at `bytes`, of which there is at least one. Returns its length. If it is
 * malformed, returns 0 and gives its first byte as the character. */
size_t prov__utf8_next(uint32_t *character, const char *bytes, size_t size);

/* The length of the longest valid start of `bytes`. */
size_t prov__utf8_span(const char *bytes, size_t size);

/* Appends one character. */
void prov__utf8_add(prov__buffer *buffer, uint32_t character);

/* Fails, naming `what`, unless `text` is valid. */
int prov__utf8_check(const char *text, const char *what);

#endif
