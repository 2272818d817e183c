/* Libraries that are loaded when first used, as linking them would slow every start. */
#ifndef PROV__BASE_LIBRARY_H
#define PROV__BASE_LIBRARY_H

#include <prov/base.h>

/* Fills `table`, a struct of function pointers in the order of `symbols`, from the first of `files`
 * that loads. Both lists end with NULL. The library stays loaded. `purpose` is what messages
 * say needs it. */
int prov__library_load(void *table, const char *const *files, const char *const *symbols,
                       const char *purpose);

#endif
