#include "node/handle.h"

#include <inttypes.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/error.h"
#include "node/node.h"
#include "store/lock.h"
#include "store/settings.h"
#include "value/value.h"

static int check_hash_scheme(prov_store *store)
{
    int64_t scheme;
    int rc = prov__query_int(&scheme, PROV__DB(store),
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
    prov_store *store;
    int rc;

    *out = NULL;
    if ((rc = prov__sized_copy(&given, sizeof given, options, sizeof given, "prov_store_options")) <
            0 ||
        (rc = prov__flags_check(given.flags,
                                PROV_STORE_EXISTING | PROV_STORE_READ_ONLY | PROV_STORE_SHARED |
                                    PROV_STORE_DEFER_SIGNALS,
                                "prov_store_options")) < 0)
        return rc;
    if (!(store = calloc(1, sizeof *store)))
        return prov__fail_memory();
    store->references = 1;
    store->opened = prov__now();
    store->hooks = hooks;
    store->core.create = !(given.flags & (PROV_STORE_EXISTING | PROV_STORE_READ_ONLY));
    store->core.read_only = given.flags & PROV_STORE_READ_ONLY;
    store->core.shared = given.flags & PROV_STORE_SHARED;
    store->core.defers_signals = given.flags & PROV_STORE_DEFER_SIGNALS;
    store->core.timeout = given.lock_timeout_ms == 0                 ? 300 * PROV__SECOND
                          : given.lock_timeout_ms < 0                ? 0
                          : given.lock_timeout_ms > INT64_MAX / 1000 ? INT64_MAX
                                                                     : given.lock_timeout_ms * 1000;
    store->core.notice = given.notice;
    store->core.progress = given.progress;
    store->core.context = given.context;
    if ((rc = prov__core_open(&store->core, path)) < 0 || (rc = check_hash_scheme(store)) < 0) {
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

int prov__txn_begin(prov_store *store, prov__access access)
{
    return prov__core_begin(&store->core, access);
}

int prov__txn_end(prov_store *store, int rc)
{
    int depth = PROV__DB(store)->depth;

    rc = prov__core_end(&store->core, rc);
    if (rc < 0)
        store->user_id = 0;
    prov__nodes_settle(store, depth, rc >= 0);
    return rc;
}

int prov_store_begin(prov_store *store)
{
    int rc;

    if (!store)
        return prov__fail_null();
    /* The batch may add files, and their lock must come before SQLite's. */
    if ((rc = prov__contents_hold(&store->core)) < 0)
        return rc;
    if ((rc = prov__txn_begin(store, PROV__WRITE)) < 0)
        prov__contents_release(&store->core);
    else
        store->batches++;
    return rc;
}

static int end_batch(prov_store *store, int outcome)
{
    if (!store)
        return prov__fail_null();
    if (store->batches == 0)
        return prov__fail(PROV_ESTATE, "no batch is open; call prov_store_begin() first");
    store->batches--;
    outcome = prov__txn_end(store, outcome);
    prov__contents_release(&store->core);
    return outcome;
}

int prov_store_commit(prov_store *store)
{
    return end_batch(store, PROV_OK);
}

int prov_store_rollback(prov_store *store)
{
    int rc = end_batch(store, PROV_ECANCELLED);

    return rc == PROV_ECANCELLED ? PROV_OK : rc;
}

int prov__author(const char **out, prov_store *store)
{
    int rc = PROV_OK;

    if (!store->author) {
        struct passwd account, *found = NULL;
        char space[4096], host[256] = "localhost";

        gethostname(host, sizeof host - 1);
        getpwuid_r(geteuid(), &account, space, sizeof space, &found);
        rc = found ? prov__string_printf(&store->author, "%s@%s", found->pw_name, host)
                   : prov__string_printf(&store->author, "uid%u@%s", (unsigned)geteuid(), host);
    }
    *out = store->author;
    return rc;
}

int prov__user_named(int64_t *id, prov_store *store, const char *email)
{
    prov__db *db = PROV__DB(store);
    int rc = prov__query_int(id, db, "SELECT id FROM user WHERE email = ?1",
                             PROV__ARGS(arg_text(email)));

    if (rc == 0 && (rc = prov__execute(db, "INSERT INTO user (email) VALUES (?1)",
                                       PROV__ARGS(arg_text(email)))) == PROV_OK)
        *id = sqlite3_last_insert_rowid(db->handle);
    return rc < 0 ? rc : PROV_OK;
}

int prov__user_id(int64_t *out, prov_store *store)
{
    const char *author;
    int rc = PROV_OK;

    if (!store->user_id && (rc = prov__author(&author, store)) == PROV_OK)
        rc = prov__user_named(&store->user_id, store, author);
    *out = store->user_id;
    return rc;
}

int prov_config_get(char **json, prov_store *store, const char *key)
{
    json_t *value;
    int rc;

    if (!json || !key)
        return prov__fail_null();
    rc = prov__config_get(&value, store ? &store->core : NULL, key);
    return prov__value_hand_over(json, value, rc);
}

int prov_config_set(prov_store *store, const char *key, const char *value)
{
    return store && key ? prov__config_set(&store->core, key, value) : prov__fail_null();
}

int prov_config_list(char **json, prov_store *store)
{
    json_t *list;
    int rc;

    if (!json)
        return prov__fail_null();
    rc = prov__config_list(&list, store ? &store->core : NULL);
    return prov__value_hand_over(json, list, rc);
}
