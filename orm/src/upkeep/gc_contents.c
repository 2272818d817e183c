#include "upkeep/gc_contents.h"

#include <stdlib.h>

#include "node/handle.h"
#include "node/transaction.h"
#include "store/content.h"
#include "upkeep/gc_files.h"
#include "upkeep/gc_ranking.h"

#define CONTENTS_PER_TRANSACTION 512

typedef struct chosen_content {
    prov__digest digest;
    bool is_large;
} chosen_content;

/* The contents that are to be freed in one transaction. */
typedef struct chosen_page {
    chosen_content items[CONTENTS_PER_TRANSACTION];
    size_t count;
    int64_t last_row; /* of the ranking, that has been looked at */
} chosen_page;

/* ---- Choosing ---- */

/* The columns of the query in choose_next_page(). */
enum {
    COLUMN_ROWID,
    COLUMN_DIGEST,
    COLUMN_IS_LARGE,
    COLUMN_SPACE,
    COLUMN_STANDING,
    COLUMN_USED
};

bool prov__gc_must_go(const prov__collection *gc, prov__standing standing, int64_t used,
                      int64_t bytes)
{
    const prov_gc_options *options = &gc->options;

    if (standing == PROV__STANDING_UNUSED)
        return true;
    if (standing == PROV__STANDING_PINNED || used >= gc->spare_since)
        return false;
    if (standing == PROV__STANDING_IRREPLACEABLE && !(options->flags & PROV_GC_IRREPLACEABLE))
        return false;

    bool is_too_old = used < options->unused_since;
    bool is_over_limit = (options->flags & PROV_GC_LIMIT_SIZE) && bytes > options->max_size;
    return is_too_old || is_over_limit;
}

/* Counts a content as freed or as kept, and adds it to the page if it is to be freed. */
static void consider(chosen_page *page, prov__collection *gc, const prov__rows *row)
{
    prov__standing standing = (prov__standing)prov__column_int(row, COLUMN_STANDING);
    chosen_content content = {.is_large = prov__column_int(row, COLUMN_IS_LARGE)};
    int64_t space = prov__column_int(row, COLUMN_SPACE);

    if (prov__gc_must_go(gc, standing, prov__column_int(row, COLUMN_USED), gc->bytes) &&
        prov__column_blob(&content.digest, sizeof content.digest, row, COLUMN_DIGEST)) {
        page->items[page->count++] = content;
        gc->freed++;
        gc->freed_bytes += space;
        gc->bytes -= space;
    } else if (standing == PROV__STANDING_PINNED) {
        gc->pinned_bytes += space;
    } else if (standing == PROV__STANDING_IRREPLACEABLE) {
        gc->irreplaceable_bytes += space;
    }
}

/* A page that is not full is the last. */
static int choose_next_page(chosen_page *page, prov__collection *gc)
{
    prov__rows rows = prov__query(PROV__DB(gc->store),
                                  "SELECT rowid, digest, is_large, space, standing, used"
                                  " FROM ranking"
                                  " WHERE rowid > ?1",
                                  PROV__ARGS(arg_int(page->last_row)));

    page->count = 0;
    while (page->count < CONTENTS_PER_TRANSACTION && prov__rows_next(&rows)) {
        page->last_row = prov__column_int(&rows, COLUMN_ROWID);
        consider(page, gc, &rows);
    }
    return prov__rows_finish(&rows, PROV_OK);
}

/* ---- Freeing ---- */

static int delete_rows(prov_store *store, const chosen_page *page)
{
    int rc;

    if ((rc = prov__txn_begin(store, PROV__DURABLE)) < 0)
        return rc;
    for (size_t i = 0; i < page->count && rc == PROV_OK; i++)
        rc = prov__content_delete_row(PROV__DB(store), &page->items[i].digest);
    return prov__txn_end(store, rc);
}

static void remove_file(const prov__core *core, const prov__digest *digest, prov__form form)
{
    char *path;

    if (prov__content_path(&path, core, digest, form) < 0)
        return;
    prov__gc_remove(core, path);
    free(path);
}

/* A file that stays has no row, so the next collection finds it. */
static void remove_files(const prov__core *core, const chosen_page *page)
{
    for (size_t i = 0; i < page->count; i++) {
        const chosen_content *content = &page->items[i];

        if (!content->is_large)
            continue;
        remove_file(core, &content->digest, PROV__FORM_PLAIN);
        remove_file(core, &content->digest, PROV__FORM_COMPRESSED);
    }
}

/* Rows go, durably, before their files. But on a full disk the files must make room for the commit;
 * a row without its file only reads as gone. */
static int free_page(prov_store *store, const chosen_page *page)
{
    int rc = delete_rows(store, page);

    if (rc < 0 && rc != PROV_EFULL)
        return rc;

    remove_files(&store->core, page);
    if (rc == PROV_EFULL)
        return delete_rows(store, page);
    return PROV_OK;
}

int prov__gc_sweep_contents(prov__collection *gc)
{
    bool dry_run = gc->options.flags & PROV_GC_DRY_RUN;
    chosen_page page = {0};
    int rc;

    if ((rc = prov__ranking_total(&gc->bytes, &gc->store->core)) < 0)
        return rc;

    do {
        if ((rc = choose_next_page(&page, gc)) < 0)
            return rc;
        if (page.count > 0 && !dry_run && (rc = free_page(gc->store, &page)) < 0)
            return rc;
    } while (page.count == CONTENTS_PER_TRANSACTION);
    return PROV_OK;
}
