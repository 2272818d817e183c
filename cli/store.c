#include "store.h"

#include <stdlib.h>

#include "format.h"
#include "options.h"
#include "print/messages.h"

int cli_open_store_at(cli_call *call, const char *path, unsigned flags)
{
    prov_store_options options = PROV_STORE_OPTIONS_INIT;
    options.flags = flags | PROV_STORE_DEFER_SIGNALS | PROV_STORE_MAP_FILES;
    options.notice = cli_show_notice;
    options.progress = cli_show_progress;

    return prov_store_open(&call->store, path, &options);
}

int cli_open_store(cli_call *call, unsigned flags)
{
    const char *path = cli_value(call, "store");
    if (path && !*path)
        return cli_usage_error("--store is empty; name a folder");
    return cli_open_store_at(call, path, flags);
}

int cli_open_existing_store(cli_call *call, bool writes)
{
    return cli_open_store(call, writes ? PROV_STORE_EXISTING : PROV_STORE_READ_ONLY);
}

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
