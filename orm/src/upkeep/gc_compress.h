/* Compressing a store's large contents: as the first step of a collection, or after a run. Other
 * handles go on using the store meanwhile. */
#ifndef PROV__UPKEEP_GC_COMPRESS_H
#define PROV__UPKEEP_GC_COMPRESS_H

#include "upkeep/gc_contents.h"

/* Compresses the contents of the ranking that are to stay, and corrects their sizes there. One that
 * cannot be compressed stays as it is, with a notice. */
int prov__gc_compress(prov__collection *gc);

/* Compresses those that have not been tried yet, if the setting `compression` is "always". */
int prov__gc_compress_new(prov__core *core);

#endif
