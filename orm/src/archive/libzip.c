#include "archive/libzip.h"

#include <stddef.h>

#include "base/library.h"

#define SYMBOL(name) "zip_" #name,

int prov__libzip_load(prov__libzip *out)
{
    static const char *const files[] = {"libzip.so.4", "libzip.so.5", "libzip.so", NULL};
    static const char *const symbols[] = {PROV__LIBZIP_FUNCTIONS(SYMBOL) NULL};

    return prov__library_load(out, files, symbols, "an archive");
}
