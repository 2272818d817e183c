#ifndef PROV__TEXT_SHELL_H
#define PROV__TEXT_SHELL_H

#include "base/buffer.h"

/* Appends `text` as one word for a POSIX shell. */
void prov__shell_word(prov__buffer *line, const char *text);

#endif
