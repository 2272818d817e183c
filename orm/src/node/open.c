#include "node/open.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/arguments.h"
#include "base/clock.h"
#include "base/error.h"
#include "node/handle.h"
#include "node/hash.h"
#include "store/open.h"

#define KNOWN_FLAGS                                                                                \
    (PROV_STORE_EXISTING | PROV_STORE_READ_ONLY | PROV_STORE_SHARED | PROV_STORE_DEFER_SIGNALS |   \
     PROV_STORE_MAP_FILES | PROV_STORE_NO_UPGRADE)

#define MILLISECOND          (PROV__SECOND / 1000)
#define DEFAULT_LOCK_TIMEOUT (300 * PROV__SECOND)

static int read_options(prov_store_options *out, const prov_store_options *options)
{
    int rc = prov__sized_copy(out, sizeof *out, options, sizeof *out, "prov_store_options");

    if (rc < 0)
        return rc;
    return prov__flags_check(out->flags, KNOWN_FLAGS, "prov_store_options");
}

/* In microseconds. */
static int64_t lock_timeout(int64_t milliseconds)
{
    if (milliseconds == 0)
        return DEFAULT_LOCK_TIMEOUT;
    if (milliseconds < 0)
        return 0;
    if (milliseconds > INT64_MAX / MILLISECOND)
        return INT64_MAX;
    return milliseconds * MILLISECOND;
}

static void apply_options(prov__core *core, const prov_store_options *options)
{
    core->create = !(options->flags & (PROV_STORE_EXISTING | PROV_STORE_READ_ONLY));
    core->read_only = options->flags & PROV_STORE_READ_ONLY;
    core->shared = options->flags & PROV_STORE_SHARED;
    core->defers_signals = options->flags & PROV_STORE_DEFER_SIGNALS;
    core->maps_files = options->flags & PROV_STORE_MAP_FILES;
    core->keeps_format = options->flags & PROV_STORE_NO_UPGRADE;
    core->timeout = lock_timeout(options->lock_timeout_ms);
    core->notice = options->notice;
    core->progress = options->progress;
    core->context = options->context;
}

static int check_hash_scheme(prov_store *store)
{
    int64_t scheme;
    int rc = prov__query_integer(&scheme, PROV__DB(store),
                                 "SELECT value FROM meta WHERE key = 'hash_scheme'", NULL);

    if (rc < 0)
        return rc;
    if (scheme > PROV__HASH_SCHEME)
        return prov__fail(PROV_EVERSION,
                          "the store '%s' has hash scheme %" PRId64 ", newer than scheme %d that "
                          "prov " PROV_VERSION " knows; upgrade prov",
                          store->core.path, scheme, PROV__HASH_SCHEME);
    if (scheme < PROV__HASH_SCHEME)
        prov__notice(&store->core,
                     "the store has the older hash scheme %" PRId64 ", so its results are not "
                     "served; run 'prov rehash' to bring them back",
                     scheme);
    return PROV_OK;
}

int prov__store_open(prov_store **out, const char *path, const prov_store_options *options,
                     const prov__store_hooks *hooks)
{
    prov_store_options given;
    int rc;

    *out = NULL;
    if ((rc = read_options(&given, options)) < 0)
        return rc;

    prov_store *store = calloc(1, sizeof *store);
    if (!store)
        return prov__fail_memory();
    store->references = 1;
    store->opened = prov__now();
    store->hooks = hooks;
    apply_options(&store->core, &given);

    rc = prov__core_open(&store->core, path);
    if (rc == PROV_OK)
        rc = check_hash_scheme(store);
    if (rc < 0) {
        prov_store_close(store);
        return rc;
    }
    *out = store;
    return PROV_OK;
}

void prov_store_close(prov_store *store)
{
    if (!store)
        return;

    while (store->batches > 0)
        prov_store_rollback(store);
    store->hooks->close(store);
    prov__core_close(&store->core);
    prov__store_release(store);
}
