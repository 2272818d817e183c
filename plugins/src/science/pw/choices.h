/* The parameters of pw.x that take one of a few words. pw.x minds their letter case, and may run
 * with its default in place of a word that it does not know. */
#ifndef PROV__SCIENCE_PW_CHOICES_H
#define PROV__SCIENCE_PW_CHOICES_H

#include <stddef.h>

/* Moves `text` to pw.x's own spelling of that word, which has the same length, or refuses it. The
 * text of a parameter without such a list stays. */
int prov__pw_choose(const char **text, size_t length, const char *name);

#endif
