#include "base/library.h"

#include <dlfcn.h>
#include <string.h>

#include "base/error.h"

int prov__library_load(void *table, const char *const *files, const char *const *symbols,
                       const char *purpose)
{
    void *library = NULL;

    for (size_t i = 0; files[i] && !library; i++)
        library = dlopen(files[i], RTLD_NOW | RTLD_LOCAL);
    if (!library)
        return prov__fail(PROV_EUNSUPPORTED, "%s needs %s, which cannot be loaded; install it",
                          purpose, files[0]);

    for (size_t i = 0; symbols[i]; i++) {
        void *function = dlsym(library, symbols[i]);
        if (!function)
            return prov__fail(PROV_EUNSUPPORTED, "%s needs a newer %s, with %s", purpose, files[0],
                              symbols[i]);

        /* ISO C has no cast from void * to a function pointer. */
        memcpy((char *)table + i * sizeof function, &function, sizeof function);
    }
    return PROV_OK;
}
