/* Telling cheaply that a large file is not in the store, so that it can be digested while it is
 * copied, and need not be read twice. The answer only saves time: a file is never taken to be stored
 * on the strength of it. */
#ifndef PROV__STORE_CONTENT_GUESS_H
#define PROV__STORE_CONTENT_GUESS_H

#include "store/folder.h"

/* True if no content has this size, or if each that has it differs from the file in a sample. False
 * in doubt, and if there are too many to compare. */
int prov__content_is_surely_new(bool *out, prov__core *core, const char *path, int64_t size);

#endif
