#include "tree/contents.h"

#include "store/content_guess.h"
#include "store/content_write.h"
#include "store/reading.h"
#include "store/stat_cache.h"

static bool needs_digest(const prov__entry *entry)
{
    return entry->origin && !entry->origin->digested;
}

/* Whether a reading shows that the file is not what was scanned, or digested before. */
static bool shows_change(const prov__reading *reading, const prov__entry *entry)
{
    if (reading->changed || !prov__stamp_equal(&reading->stamp, &entry->origin->stamp))
        return true;
    return entry->origin->digested && !prov__digest_equal(&reading->digest, &entry->digest);
}

static int read_file(prov__entry *entry, prov__core *core, prov__content_batch *keep)
{
    prov__origin *origin = entry->origin;
    prov__reading reading;
    int rc;

    if ((rc = prov__file_read_into(&reading, core, origin->path, keep)) < 0)
        return rc;

    if (shows_change(&reading, entry))
        origin->changed = true;
    origin->vouched = reading.vouched;
    origin->digested = true;
    entry->kept = keep != NULL;
    entry->digest = reading.digest;
    entry->size = reading.size;
    return PROV_OK;
}

static int recall_digest(prov__entry *entry, prov__core *core)
{
    bool known;
    int rc;

    if ((rc = prov__stamp_recall(&known, &entry->digest, core, &entry->origin->stamp)) < 0)
        return rc;
    entry->origin->digested = known;
    entry->origin->vouched = known;
    return PROV_OK;
}

/* One snapshot for all the look-ups, which would otherwise each take and drop a lock. */
static int recall_digests(prov__tree *tree, prov__core *core)
{
    int rc;

    if ((rc = prov__db_begin(&core->db, PROV__READ)) < 0)
        return rc;
    for (size_t i = 0; i < tree->count && rc == PROV_OK; i++)
        if (needs_digest(&tree->items[i]))
            rc = recall_digest(&tree->items[i], core);
    return prov__db_end(&core->db, rc);
}

/* Adds the batch to the store. After a failure, there is no telling which files made it there. */
static int end_batch(prov__tree *tree, prov__content_batch *batch, int rc)
{
    rc = prov__content_batch_end(batch, rc);
    for (size_t i = 0; rc < 0 && i < tree->count; i++)
        if (tree->items[i].origin)
            tree->items[i].kept = false;
    return rc;
}

/* Keeping a large file that is sure to be new saves a second reading. */
static int digest_file(prov__entry *entry, prov__core *core, int64_t keep_limit,
                       prov__content_batch *batch)
{
    if (entry->size <= PROV__INLINE_BYTES || entry->size > keep_limit)
        return read_file(entry, core, NULL);

    bool is_new;
    int rc = prov__content_is_surely_new(&is_new, core, entry->origin->path, entry->size);
    if (rc < 0)
        return rc;
    return read_file(entry, core, is_new ? batch : NULL);
}

int prov__tree_digest(prov__tree *tree, prov__core *core, int64_t keep_limit)
{
    prov__content_batch batch = {0};
    int rc = recall_digests(tree, core);

    for (size_t i = 0; i < tree->count && rc == PROV_OK; i++)
        if (needs_digest(&tree->items[i]))
            rc = digest_file(&tree->items[i], core, keep_limit, &batch);
    return end_batch(tree, &batch, rc);
}

static int keep_if_missing(prov__entry *entry, prov__core *core, prov__check check,
                           prov__content_batch *batch)
{
    bool present;
    int rc = prov__content_has(&present, core, &entry->digest, check);

    if (rc < 0 || present)
        return rc;
    return read_file(entry, core, batch);
}

int prov__tree_keep(prov__tree *tree, prov__core *core, int64_t limit, prov__check check)
{
    prov__content_batch batch = {0};
    int rc = prov__tree_digest(tree, core, limit);

    for (size_t i = 0; i < tree->count && rc == PROV_OK; i++) {
        prov__entry *entry = &tree->items[i];

        if (entry->origin && !entry->kept && entry->size <= limit)
            rc = keep_if_missing(entry, core, check, &batch);
    }
    return end_batch(tree, &batch, rc);
}
