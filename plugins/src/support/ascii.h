/* Words in the files of simulation codes, read the same way whatever the locale. */
#ifndef PROV__SUPPORT_ASCII_H
#define PROV__SUPPORT_ASCII_H

#include <stdbool.h>
#include <stddef.h>

#define PROV__LOWER_CASE "abcdefghijklmnopqrstuvwxyz"
#define PROV__UPPER_CASE "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define PROV__LETTERS    PROV__LOWER_CASE PROV__UPPER_CASE
#define PROV__DIGITS     "0123456789"

/* A letter in lower case, and any other character as it is. */
char prov__lower(char character);

/* Whether the `length` characters at `text` are `word`, in any letter case. */
bool prov__is_word(const char *text, size_t length, const char *word);

/* Whether they are one of the words in `list`, which single spaces divide. */
bool prov__is_among(const char *text, size_t length, const char *list);

/* Reads them as a truth value: T, true, .true. or 1, or the opposites. */
bool prov__parse_logical(bool *out, const char *text, size_t length);

#endif
