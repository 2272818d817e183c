#ifndef PROV__SHELL_H
#define PROV__SHELL_H

#include "buffer.h"

/* Appends `text` as one word for a POSIX shell. */
void prov__shell_word(prov__buffer *line, const char *text);

#endif
