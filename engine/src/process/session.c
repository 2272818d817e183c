#include "process/session.h"

#include <stdlib.h>

#include "base/error.h"
#include "checkout/recovery.h"
#include "job/job.h"
#include "share/share.h"

static void close_session(prov_store *store)
{
    prov__session *session = store->session;

    if (!session)
        return;
    prov__push_in_background(store, true);
    prov__remotes_forget(store);
    while (session->scopes.count > 0)
        prov_caching_pop(store);
    prov__strings_clear(&session->logs);
    free(session->scopes.items);
    free(session->binaries.items);
    free(session);
    store->session = NULL;
}

int prov_store_open(prov_store **out, const char *path, const prov_store_options *options)
{
    static const prov__store_hooks hooks = {prov__data_type_apply, prov__job_judge,
                                            prov__source_check_signer, close_session};
    int rc = out ? prov__store_open(out, path, options, &hooks) : prov__fail_null();

    if (rc == PROV_OK && !((*out)->session = calloc(1, sizeof(prov__session)))) {
        prov_store_close(*out);
        *out = NULL;
        return prov__fail_memory();
    }
    if (rc < 0)
        return rc;

    /* The store is of use even if that fails, and the next handle tries again. */
    bool found;
    if (prov__recover_hidden_files(&found, *out) < 0)
        prov__notice(&(*out)->core, "cannot put back the files of a run that was cut short: %s",
                     prov_error_message());
    return PROV_OK;
}
