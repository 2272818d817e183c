/* Opening a store. This gives the folders before this one, and the layer below, the hooks through
 * which they reach what is built on them. */
#include <prov/store.h>
#include <string.h>

#include "base/error.h"
#include "cache/verdict.h"
#include "checkout/recovery.h"
#include "command/observed/checks.h"
#include "job/reparse.h"
#include "job/source.h"
#include "job/types.h"
#include "node/handle.h"
#include "node/node.h"
#include "node/open.h"
#include "process/abandon.h"
#include "process/data_type.h"
#include "process/session.h"
#include "share/background.h"
#include "share/fetch.h"
#include "share/pool.h"
#include "share/send.h"
#include "share/sharing_table.h"

static void close_session(prov_store *store)
{
    if (!store->session)
        return;

    prov__abandon_all(store);
    prov__push_in_background(store, true);
    prov__pool_close(store);
    prov__session_free(store->session);
    store->session = NULL;
}

static int judge_source(prov__verdict *verdict, prov_node *source)
{
    const char *type = source->type;

    if (strcmp(type, PROV__JOB_TYPE) == 0)
        return prov__job_judge(verdict, source);
    if (strcmp(type, "calculation.function") == 0 || strcmp(type, "calculation.command") == 0)
        return PROV_OK;

    /* The type is hashed, and no call makes a node of any other. */
    return prov__reject(verdict, PROV__REASON_REFUSED,
                        "its type cannot be loaded: it is a %s, a record of work that prov did "
                        "not run",
                        type);
}

static const prov__store_hooks store_hooks = {
    .prepare_data = prov__data_type_apply,
    .judge_source = judge_source,
    .describe_checks = prov__checks_describe,
    .check_origin = prov__source_check_signer,
    .on_validity_changed = prov__sharing_enqueue_marks,
    .on_cache_cleared = prov__reparse_forget_run,
    .end_left_bodies = prov__abandon_left_bodies,
    .close = close_session,
};

static const prov__remote_hooks remote_hooks = {
    .ask = prov__remotes_ask,
    .enqueue = prov__result_enqueue,
    .start_sending = prov__push_in_background,
};

/* The store is of use even if this fails, and the next handle tries again. */
static void recover_hidden_files(prov_store *store)
{
    bool found;

    if (prov__recover_hidden_files(&found, store) < 0)
        prov__notice(&store->core, "cannot put back the files of a run that was cut short: %s",
                     prov_error_message());
}

int prov_store_open(prov_store **out, const char *path, const prov_store_options *options)
{
    int rc;

    if (!out)
        return prov__fail_null();
    if ((rc = prov__store_open(out, path, options, &store_hooks)) < 0)
        return rc;

    if (prov__session_new(&(*out)->session, &remote_hooks) < 0) {
        prov_store_close(*out);
        *out = NULL;
        return prov__fail_memory();
    }
    recover_hidden_files(*out);
    return PROV_OK;
}
