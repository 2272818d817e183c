/* The rows of new contents, while they wait for a handle's next write transaction. */
#ifndef PROV__STORE_CONTENT_QUEUE_H
#define PROV__STORE_CONTENT_QUEUE_H

#include "db/db.h"
#include "digest/digest.h"

typedef struct prov__queued_content {
    prov__digest digest;
    int64_t size;
    char *bytes; /* NULL for a large one */
} prov__queued_content;

/* It starts zeroed. */
typedef struct prov__content_queue {
    prov__queued_content *items;
    size_t count;
    size_t capacity;
    size_t written; /* how many the open transaction has; they stay in case it is undone */
    size_t bytes;   /* about how much memory they all take */
} prov__content_queue;

/* Takes the item's bytes, even on failure. */
int prov__content_queue_add(prov__content_queue *queue, prov__queued_content item);

/* NULL if no content with this digest is queued. */
const prov__queued_content *prov__content_queue_find(const prov__content_queue *queue,
                                                     const prov__digest *digest);

/* Inside a write transaction: writes the rows that it does not have yet. */
int prov__content_queue_write(prov__content_queue *queue, prov__db *db);

/* Frees the items that were written. */
void prov__content_queue_drop_written(prov__content_queue *queue);

/* Frees all of them, and leaves the queue empty. */
void prov__content_queue_clear(prov__content_queue *queue);

#endif
