#include "store.h"

#include <stdlib.h>

#include "format.h"

int cli_end_batch(prov_store *store, int rc)
{
    if (rc >= 0)
        return prov_store_commit(store);

    /* A rollback that fails would replace the message. */
    char *cause = cli_format("%s", prov_error_message());
    prov_store_rollback(store);
    prov_error_set(rc, "%s", cause);
    free(cause);
    return rc;
}
