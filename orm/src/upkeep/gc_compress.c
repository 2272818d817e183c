#include "upkeep/gc_compress.h"

#include <string.h>

#include "node/handle.h"
#include "store/content.h"
#include "store/content_compress.h"
#include "store/content_space.h"
#include "store/settings.h"

static int setting_is(bool *out, prov__core *core, const char *word)
{
    json_t *value;
    int rc = prov__config_get(&value, core, "compression");

    *out = json_is_string(value) && strcmp(json_string_value(value), word) == 0;
    json_decref(value);
    return rc;
}

/* Trouble with one content must not keep space from being freed. If it would recur with the others,
 * *flags is changed so that they are only measured. `space` is left alone after such trouble. */
static int compress_or_excuse(prov__space *space, unsigned *flags, prov__core *core,
                              const prov__digest *digest)
{
    prov__space found;
    int rc = prov__content_compress(&found, core, digest, *flags);

    switch (rc) {
    case PROV_OK:
        *space = found;
        return PROV_OK;
    case PROV_ENOTFOUND:
        return PROV_OK;
    case PROV_EIO:
    case PROV_ETYPE:
    case PROV_EREADONLY:
    case PROV_ECORRUPT:
        prov__notice(core, "%s", prov_error_message());
        return PROV_OK;
    case PROV_EFULL:
    case PROV_EUNSUPPORTED:
        if (!(*flags & PROV__COMPRESS_MEASURE_ONLY))
            prov__notice(core, "contents stay uncompressed: %s", prov_error_message());
        *flags |= PROV__COMPRESS_MEASURE_ONLY;
        return PROV_OK;
    default:
        return rc;
    }
}

/* ---- In a collection ---- */

typedef struct ranked_content {
    int64_t row;
    prov__digest digest;
    bool is_large;
    int64_t space;
    prov__standing standing;
    int64_t used;
} ranked_content;

/* Moves to the content that would be freed just before this one. Each has a query of its own, since
 * compressing may not write while one is open. */
static int step_back(bool *found, ranked_content *content, prov__db *db)
{
    enum {
        COLUMN_ROWID,
        COLUMN_DIGEST,
        COLUMN_IS_LARGE,
        COLUMN_SPACE,
        COLUMN_STANDING,
        COLUMN_USED
    };
    prov__rows rows = prov__query(db,
                                  "SELECT rowid, digest, is_large, space, standing, used"
                                  " FROM ranking"
                                  " WHERE rowid < ?1"
                                  " ORDER BY rowid DESC",
                                  PROV__ARGS(arg_int(content->row)));

    *found = prov__rows_next(&rows);
    if (*found) {
        *content = (ranked_content){
            .row = prov__column_int(&rows, COLUMN_ROWID),
            .is_large = prov__column_int(&rows, COLUMN_IS_LARGE),
            .space = prov__column_int(&rows, COLUMN_SPACE),
            .standing = (prov__standing)prov__column_int(&rows, COLUMN_STANDING),
            .used = prov__column_int(&rows, COLUMN_USED),
        };
        prov__column_blob(&content->digest, sizeof content->digest, &rows, COLUMN_DIGEST);
    }
    return prov__rows_finish(&rows, PROV_OK);
}

static int compress_ranked(prov__collection *gc, ranked_content *content, unsigned *flags)
{
    prov__space space = {.before = content->space, .after = content->space};
    int rc;

    if ((rc = compress_or_excuse(&space, flags, &gc->store->core, &content->digest)) < 0)
        return rc;
    if (space.after < space.before) {
        gc->compressed++;
        gc->saved_bytes += space.before - space.after;
    }
    if (space.after == content->space)
        return PROV_OK;

    gc->bytes += space.after - content->space;
    content->space = space.after;
    return prov__execute(PROV__DB(gc->store), "UPDATE ranking SET space = ?2 WHERE rowid = ?1",
                         PROV__ARGS(arg_int(content->row), arg_int(content->space)));
}

/* It starts with what is freed last. Once those contents fill the limit, the rest will go whatever
 * their size, and compressing them would be wasted. */
static int compress_ranking(prov__collection *gc, unsigned flags)
{
    ranked_content content = {.row = INT64_MAX};
    int64_t staying = 0;

    while (!gc->is_automatic || gc->bytes > gc->options.max_size) {
        bool found;
        int rc = step_back(&found, &content, PROV__DB(gc->store));

        if (rc < 0 || !found)
            return rc;

        if (content.is_large) {
            bool will_go = prov__gc_must_go(gc, content.standing, content.used, staying + 1);
            unsigned measuring = flags | PROV__COMPRESS_MEASURE_ONLY;

            if ((rc = compress_ranked(gc, &content, will_go ? &measuring : &flags)) < 0)
                return rc;
        }
        staying += content.space;
    }
    return PROV_OK;
}

int prov__gc_compress(prov__collection *gc)
{
    unsigned flags = 0;
    bool is_off;
    int rc;

    if ((rc = setting_is(&is_off, &gc->store->core, "never")) < 0)
        return rc;
    if (is_off)
        flags |= PROV__COMPRESS_MEASURE_ONLY;
    if (gc->options.flags & PROV_GC_DRY_RUN)
        flags |= PROV__COMPRESS_DRY_RUN;

    if ((rc = prov__ranking_total(&gc->bytes, &gc->store->core)) < 0)
        return rc;
    return compress_ranking(gc, flags);
}

/* ---- After a run ---- */

/* Moves (*size, *row) on to the next large content that is untried, in the order of their index. */
static int next_untried(bool *found, prov__digest *digest, int64_t *size, int64_t *row,
                        prov__db *db)
{
    prov__rows rows = prov__query(db,
                                  "SELECT size, rowid, digest"
                                  " FROM content"
                                  " WHERE " PROV__SQL_IS_LARGE " AND (size, rowid) > (?1, ?2)"
                                  "  AND " PROV__SQL_IS_UNTRIED " ORDER BY size, rowid",
                                  PROV__ARGS(arg_int(*size), arg_int(*row)));

    *found = prov__rows_next(&rows) && prov__column_blob(digest, sizeof *digest, &rows, 2);
    if (*found) {
        *size = prov__column_int(&rows, 0);
        *row = prov__column_int(&rows, 1);
    }
    return prov__rows_finish(&rows, PROV_OK);
}

int prov__gc_compress_new(prov__core *core)
{
    unsigned flags = 0;
    int64_t size = 0;
    int64_t row = 0;
    bool is_wanted;
    int rc = setting_is(&is_wanted, core, "always");

    if (rc < 0 || !is_wanted)
        return rc;

    while (!(flags & PROV__COMPRESS_MEASURE_ONLY)) {
        prov__digest digest;
        prov__space space;
        bool found;

        rc = next_untried(&found, &digest, &size, &row, &core->db);
        if (rc < 0 || !found)
            return rc;
        if ((rc = compress_or_excuse(&space, &flags, core, &digest)) < 0)
            return rc;
    }
    return PROV_OK;
}
