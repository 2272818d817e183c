#include "upkeep/gc.h"

#include <prov/upkeep.h>

#include "base/arguments.h"
#include "base/clock.h"
#include "base/error.h"
#include "node/transaction.h"
#include "store/content.h"
#include "store/content_space.h"
#include "store/lock.h"
#include "store/settings.h"
#include "store/stat_cache.h"
#include "upkeep/gc_compress.h"
#include "upkeep/gc_contents.h"
#include "upkeep/gc_files.h"
#include "upkeep/gc_ranking.h"
#include "value/json_print.h"

#define ALL_FLAGS (PROV_GC_DRY_RUN | PROV_GC_IRREPLACEABLE | PROV_GC_LIMIT_SIZE)

#define DAY             (86400 * PROV__SECOND)
#define STAMPS_KEPT_FOR (90 * DAY)

/* How long a collection that nobody asked for waits for other handles. */
#define AUTOMATIC_TIMEOUT (PROV__SECOND / 2)

/* ---- One collection ---- */

static bool has_work_in_hand(const prov__core *core)
{
    return core->content_holds > 0 || core->db.depth > 0;
}

static int rank_and_compress(prov__collection *gc)
{
    int rc;

    if ((rc = prov__ranking_make(&gc->store->core)) < 0)
        return rc;
    return prov__gc_compress(gc);
}

/* It keeps one ranking throughout, as only that knows what compression would save. */
static int count_only(prov__collection *gc)
{
    int rc;

    if ((rc = rank_and_compress(gc)) < 0)
        return rc;
    return prov__gc_sweep_contents(gc);
}

/* Even the ranking may find no room on a full disk, until the stray files have gone. */
static int compress_first(prov__collection *gc)
{
    int rc = rank_and_compress(gc);

    prov__ranking_drop(&gc->store->core);
    return rc == PROV_EFULL ? PROV_OK : rc;
}

/* Stray files come first, since removing them needs no room on the disk. */
static int sweep(prov__collection *gc)
{
    prov__core *core = &gc->store->core;
    int rc;

    if ((rc = prov__gc_sweep_files(core)) < 0)
        return rc;
    if ((rc = prov__ranking_make(core)) < 0)
        return rc;
    return prov__gc_sweep_contents(gc);
}

static int tidy_tables(prov__core *core, int64_t bytes_left)
{
    int rc;

    if ((rc = prov__stamps_forget_before(core, prov__now() - STAMPS_KEPT_FOR)) < 0)
        return rc;
    rc = prov__execute(&core->db, "REPLACE INTO meta VALUES ('bytes_after_gc', ?1)",
                       PROV__ARGS(arg_int(bytes_left)));
    if (rc < 0)
        return rc;
    return prov__db_script(&core->db, "PRAGMA incremental_vacuum");
}

/* Gives the database's free pages back to the disk. If that is too full even for this, the
 * collection has still done what it could. */
static int shrink_database(const prov__collection *gc)
{
    prov__core *core = &gc->store->core;
    int rc;

    if ((rc = prov__txn_begin(gc->store, PROV__WRITE)) < 0)
        return rc;
    rc = tidy_tables(core, gc->bytes);
    rc = prov__txn_end(gc->store, rc);

    if (rc == PROV_OK)
        (void)sqlite3_wal_checkpoint(core->db.handle, NULL);
    return rc == PROV_EFULL ? PROV_OK : rc;
}

static int collect(prov__collection *gc, int64_t timeout)
{
    prov__core *core = &gc->store->core;
    int rc;

    if (has_work_in_hand(core))
        return prov__fail(
            PROV_ESTATE,
            "cannot free space while this handle has a batch open, or an unstored node with files");

    if (gc->options.flags & PROV_GC_DRY_RUN) {
        rc = count_only(gc);
        prov__ranking_drop(core);
        return rc;
    }

    if (core->db.read_only)
        return prov__db_fail(&core->db, SQLITE_READONLY);
    if ((rc = compress_first(gc)) < 0)
        return rc;

    if ((rc = prov__contents_exclude(core, timeout)) < 0)
        return rc;
    rc = sweep(gc);
    prov__contents_admit(core);
    prov__ranking_drop(core);
    if (rc < 0)
        return rc;

    return shrink_database(gc);
}

/* ---- When the user asks ---- */

static json_t *report_of(const prov__collection *gc)
{
    /* clang-format off */
    return json_pack("{sI sI sI sI sI sI sI}",
                     "compressed", (json_int_t)gc->compressed,
                     "saved_bytes", (json_int_t)gc->saved_bytes,
                     "freed", (json_int_t)gc->freed,
                     "freed_bytes", (json_int_t)gc->freed_bytes,
                     "bytes", (json_int_t)gc->bytes,
                     "pinned_bytes", (json_int_t)gc->pinned_bytes,
                     "irreplaceable_bytes", (json_int_t)gc->irreplaceable_bytes);
    /* clang-format on */
}

int prov_store_gc(char **json, prov_store *store, const prov_gc_options *options)
{
    prov__collection gc = {.store = store, .spare_since = INT64_MAX};
    int rc;

    if (!json || !store)
        return prov__fail_null();

    *json = NULL;
    rc = prov__sized_copy(&gc.options, sizeof gc.options, options, sizeof gc.options,
                          "prov_gc_options");
    if (rc < 0)
        return rc;
    if ((rc = prov__flags_check(gc.options.flags, ALL_FLAGS, "prov_gc_options")) < 0)
        return rc;

    if ((rc = collect(&gc, store->core.timeout)) < 0)
        return rc;
    return prov__value_hand_over(json, report_of(&gc), PROV_OK);
}

/* ---- By itself ----
 * A store at its limit must not be searched after every run. So a tenth more is freed than must be;
 * and if that falls short, the next try waits until a twentieth of the limit has been added. */

#define LARGE_BYTES    "(SELECT total(" PROV__SQL_SPACE ") FROM content WHERE " PROV__SQL_IS_LARGE ")"
#define DATABASE_BYTES "(SELECT page_count * page_size FROM pragma_page_count, pragma_page_size)"
#define CONTENT_BYTES  "(SELECT total(" PROV__SQL_SPACE ") FROM content)"
#define BYTES_AFTER_GC "coalesce((SELECT value FROM meta WHERE key = 'bytes_after_gc'), 0)"

/* The first test is a cheap upper bound. It mostly spares the second, which reads every row. */
static int is_due(bool *out, prov__core *core, int64_t limit)
{
    return prov__query_exists(out, &core->db,
                              "SELECT 1"
                              " WHERE " LARGE_BYTES " + " DATABASE_BYTES " > ?1"
                              "  AND " CONTENT_BYTES " > max(?1, " BYTES_AFTER_GC " + ?1 / 20)",
                              PROV__ARGS(arg_int(limit)));
}

void prov__gc_if_due(prov_store *store)
{
    prov__core *core = &store->core;
    int64_t limit;
    bool due;

    if (!core->grew || has_work_in_hand(core))
        return;
    core->grew = false;

    (void)prov__gc_compress_new(core);
    if (prov__config_number(&limit, core, "gc.max_size") < 0 || limit == 0)
        return;
    if (is_due(&due, core, limit) < 0 || !due)
        return;

    prov__collection gc = {
        .store = store,
        .options = {.flags = PROV_GC_LIMIT_SIZE, .max_size = limit - limit / 10},
        .spare_since = store->opened,
        .is_automatic = true,
    };
    if (collect(&gc, AUTOMATIC_TIMEOUT) < 0)
        return;
    if (gc.pinned_bytes + gc.irreplaceable_bytes > limit)
        prov__notice(core, "the store stays above gc.max_size, as its contents are pinned or "
                           "cannot be made again; see 'prov gc'");
}
