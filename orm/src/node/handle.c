#include "node/handle.h"

#include <stdlib.h>

void prov__store_release(prov_store *store)
{
    if (--store->references > 0)
        return;

    free(store->core.path);
    free(store->author);
    free(store);
}

const char *prov_store_path(const prov_store *store)
{
    return store ? store->core.path : NULL;
}
