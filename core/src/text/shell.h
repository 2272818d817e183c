/* Writing text for a POSIX shell, so that it stays text. shell_lexer.h reads shell lines. */
#ifndef PROV__TEXT_SHELL_H
#define PROV__TEXT_SHELL_H

#include "base/buffer.h"

/* Appends `text` in quotes, as one word. */
void prov__shell_word(prov__buffer *line, const char *text);

/* Whether `text` is a word that means the same with and without quotes. */
bool prov__shell_is_plain(const char *text);

#endif
