#include "file/libzstd.h"

#include <stddef.h>

#include "base/library.h"

#define SYMBOL(name) "ZSTD_" #name,

int prov__libzstd_load(prov__libzstd *out, const char *purpose)
{
    static const char *const files[] = {"libzstd.so.1", NULL};
    static const char *const symbols[] = {PROV__LIBZSTD_FUNCTIONS(SYMBOL) NULL};

    return prov__library_load(out, files, symbols, purpose);
}
