/* Checking the arguments of a program that may have been built against another release. */
#ifndef PROV__BASE_ARGUMENTS_H
#define PROV__BASE_ARGUMENTS_H

#include <prov/base.h>

/* Zeroes `ours`, and copies a caller's sized struct over it; `theirs` is NULL for the defaults.
 * `first_size` is the struct's size when first released, and `name` is what messages call it.
 * PROV_EVERSION if the caller has set a field that this release lacks. */
int prov__sized_copy(void *ours, size_t our_size, const void *theirs, size_t first_size,
                     const char *name);

/* Fails, naming `name`, if `flags` has a bit that is not in `known`. */
int prov__flags_check(unsigned flags, unsigned known, const char *name);

#endif
