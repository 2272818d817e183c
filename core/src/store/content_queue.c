#include "store/content_queue.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/clock.h"
#include "store/content_space.h"

/* An estimate of what an item's allocation holds beyond its bytes. */
#define ALLOCATION_OVERHEAD 256

static size_t footprint(const prov__queued_content *item)
{
    if (!item->bytes)
        return sizeof *item;
    return sizeof *item + (size_t)item->size + ALLOCATION_OVERHEAD;
}

int prov__content_queue_add(prov__content_queue *queue, prov__queued_content item)
{
    int rc;

    if ((rc = PROV__RESERVE(queue)) < 0) {
        free(item.bytes);
        return rc;
    }
    queue->items[queue->count++] = item;
    queue->bytes += footprint(&item);
    return PROV_OK;
}

const prov__queued_content *prov__content_queue_find(const prov__content_queue *queue,
                                                     const prov__digest *digest)
{
    for (size_t i = 0; i < queue->count; i++)
        if (prov__digest_equal(&queue->items[i].digest, digest))
            return &queue->items[i];
    return NULL;
}

/* A row that is there already is changed only if it is damaged. */
static int write_row(prov__db *db, const prov__queued_content *item)
{
    bool is_large = !item->bytes;
    int rc;

    if (is_large && (rc = prov__space_forget(db, &item->digest)) < 0)
        return rc;
    return prov__execute(db,
                         "INSERT INTO content VALUES (?1, ?2, ?3, ?4)"
                         " ON CONFLICT (digest) DO UPDATE"
                         " SET size = ?2, data = ?4"
                         " WHERE size <> ?2 OR data IS NOT ?4",
                         PROV__ARGS(arg_digest(&item->digest), arg_int(item->size),
                                    arg_int(prov__now()),
                                    arg_blob(item->bytes, (size_t)item->size)));
}

int prov__content_queue_write(prov__content_queue *queue, prov__db *db)
{
    while (queue->written < queue->count) {
        const prov__queued_content *item = &queue->items[queue->written++];
        int rc;

        if ((rc = write_row(db, item)) < 0)
            return rc;
    }
    return PROV_OK;
}

void prov__content_queue_drop_written(prov__content_queue *queue)
{
    if (queue->written == 0)
        return;

    for (size_t i = 0; i < queue->written; i++) {
        queue->bytes -= footprint(&queue->items[i]);
        free(queue->items[i].bytes);
    }
    queue->count -= queue->written;
    memmove(queue->items, queue->items + queue->written, queue->count * sizeof *queue->items);
    queue->written = 0;
}

void prov__content_queue_clear(prov__content_queue *queue)
{
    for (size_t i = 0; i < queue->count; i++)
        free(queue->items[i].bytes);
    free(queue->items);
    *queue = (prov__content_queue){0};
}
