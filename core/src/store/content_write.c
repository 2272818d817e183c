#include "store/content_write.h"

#include <stdalign.h>
#include <stdlib.h>

#include "base/array.h"
#include "base/buffer.h"
#include "base/error.h"
#include "base/guard.h"
#include "base/platform.h"
#include "digest/blake2b_simd.h"
#include "digest/threads.h"
#include "file/sparse.h"
#include "store/content.h"
#include "store/content_queue.h"
#include "store/draft.h"
#include "store/folder.h"
#include "store/transaction.h"

/* Bytes are digested fastest this many at a time. */
#define BLOCK_BYTES PROV__BLAKE2B_SIMD_BYTES

#define QUEUE_BYTES_MAX  (4 << 20)
#define BATCH_BYTES_MAX  (64 << 20)
#define WRITE_BACK_BYTES (16 << 20)

struct prov__content_writer {
    prov__digester digester;
    prov__core *core;
    prov__buffer pending; /* less than a block; all of a content that is to be a row */
    prov__draft draft;    /* of a content that is to be a file; open until it is sealed */
    bool is_digested;
    prov__digest digest; /* once it is digested */
    char *path;          /* of a large content, once it is there */
};

int prov__content_writer_new(prov__content_writer **out, prov__core *core)
{
    prov__content_writer *writer = aligned_alloc(alignof(prov__content_writer), sizeof *writer);

    *out = writer;
    if (!writer)
        return prov__fail_memory();

    *writer = (prov__content_writer){.core = core, .draft = PROV__DRAFT_INIT(core)};
    prov__digester_init(&writer->digester);
    return PROV_OK;
}

void prov__content_writer_free(prov__content_writer *writer)
{
    if (!writer)
        return;

    prov__draft_clear(&writer->draft);
    prov__buffer_clear(&writer->pending);
    free(writer->path);
    free(writer);
}

/* ---- Writing ---- */

static int add_to_draft(prov__content_writer *writer, const void *bytes, size_t size)
{
    prov__draft *draft = &writer->draft;
    int64_t offset = (int64_t)writer->digester.size;
    int rc;

    if (!draft->path && (rc = prov__draft_open(draft)) < 0)
        return rc;
    if ((rc = prov__write_sparse(draft->fd, bytes, size, offset, writer->core->path)) < 0)
        return rc;
    prov__digester_add(&writer->digester, bytes, size);

    if (offset / WRITE_BACK_BYTES != (offset + (int64_t)size) / WRITE_BACK_BYTES)
        prov__start_writing_back(draft->fd);
    return PROV_OK;
}

/* `size` is at most what the pending block lacks. A whole block needs no copying. */
static int add_to_block(prov__content_writer *writer, const void *bytes, size_t size)
{
    prov__buffer *pending = &writer->pending;
    int rc;

    if (size == BLOCK_BYTES)
        return add_to_draft(writer, bytes, size);

    if ((rc = prov__buffer_write(bytes, size, pending)) < 0)
        return rc;
    if (pending->size < BLOCK_BYTES)
        return PROV_OK;

    rc = add_to_draft(writer, pending->bytes, pending->size);
    pending->size = 0;
    return rc;
}

int prov__content_write(const void *bytes, size_t size, void *context)
{
    prov__content_writer *writer = context;
    const char *next = bytes;

    while (size > 0) {
        size_t room = BLOCK_BYTES - writer->pending.size;
        size_t part = size < room ? size : room;
        int rc;

        if ((rc = add_to_block(writer, next, part)) < 0)
            return rc;
        next += part;
        size -= part;
    }
    return PROV_OK;
}

int prov__content_write_stretch(int64_t *done, prov__content_writer *writer, int fd, int64_t size)
{
    prov__draft *draft = &writer->draft;
    int rc;

    if (!draft->path && (rc = prov__draft_open(draft)) < 0)
        return rc;

    bool is_added = prov__digest_stretch_copying(&writer->digester, fd, size, draft->fd);
    *done = (int64_t)writer->digester.size;
    if (is_added)
        return PROV_OK;

    /* What a failed stretch wrote would show through the holes of the next attempt. */
    return prov__set_file_size(draft->fd, *done, writer->core->path);
}

/* ---- Sealing ---- */

static int finish_draft(prov__content_writer *writer)
{
    int rc;

    if ((rc = add_to_draft(writer, writer->pending.bytes, writer->pending.size)) < 0)
        return rc;
    prov__buffer_clear(&writer->pending);
    return prov__set_file_size(writer->draft.fd, (int64_t)writer->digester.size,
                               writer->core->path);
}

static int finish_digest(prov__digest *digest, int64_t *size, prov__content_writer *writer)
{
    int rc;

    if (!writer->is_digested) {
        if (writer->digester.size + writer->pending.size <= PROV__INLINE_BYTES) {
            prov__draft_clear(&writer->draft); /* of a large file that shrank */
            prov__digester_add(&writer->digester, writer->pending.bytes, writer->pending.size);
        } else if ((rc = finish_draft(writer)) < 0) {
            return rc;
        }
        writer->digest = prov__digester_finish(&writer->digester);
        writer->is_digested = true;
    }
    *digest = writer->digest;
    *size = (int64_t)writer->digester.size;
    return PROV_OK;
}

static int sync_draft(prov__content_writer *writer)
{
    if (writer->draft.fd < 0)
        return PROV_OK;
    return prov__draft_close(&writer->draft);
}

int prov__content_writer_seal(prov__digest *digest, int64_t *size, prov__content_writer *writer)
{
    int rc;

    if ((rc = finish_digest(digest, size, writer)) < 0)
        return rc;
    return sync_draft(writer);
}

/* ---- Adding to the store ---- */

static int rename_draft(prov__content_writer *writer)
{
    int rc = prov__content_path(&writer->path, writer->core, &writer->digest, PROV__FORM_PLAIN);

    if (rc < 0)
        return rc;
    return prov__draft_rename(&writer->draft, writer->path);
}

static int sync_name(prov__content_writer *writer)
{
    return prov__draft_sync_name(writer->path);
}

/* Any write transaction takes the queue along, even one that does nothing else. */
static int flush_queue(prov__core *core)
{
    int rc = prov__core_begin(core, PROV__WRITE);

    if (rc == PROV_OK)
        rc = prov__core_end(core, PROV_OK);

    /* Inside a batch, written items stay in case it is undone; but not without limit. */
    if (core->contents.bytes >= QUEUE_BYTES_MAX)
        prov__content_queue_drop_written(&core->contents);
    return rc;
}

static int enqueue(prov__core *core, prov__queued_content item)
{
    int rc;

    if ((rc = prov__content_queue_add(&core->contents, item)) < 0)
        return rc;
    core->grew = true;

    /* The row of a large content is written at once, so that nobody copies it a second time. */
    if (item.size > PROV__INLINE_BYTES || core->contents.bytes >= QUEUE_BYTES_MAX)
        return flush_queue(core);
    return PROV_OK;
}

static int add_row(prov__content_writer *writer)
{
    prov__core *core = writer->core;
    prov__queued_content item = {.digest = writer->digest, .size = (int64_t)writer->digester.size};
    int rc;

    if (item.size <= PROV__INLINE_BYTES &&
        (rc = prov__buffer_take(&item.bytes, &writer->pending)) < 0)
        return rc;

    prov__guard_await(&core->db.guard);
    rc = enqueue(core, item);
    prov__guard_leave(&core->db.guard);
    return rc;
}

/* Each step is done for all of them before the next begins. */
static int add_large(prov__content_writer *const *writers, size_t count)
{
    static int (*const steps[])(prov__content_writer *) = {sync_draft, rename_draft, sync_name,
                                                           add_row};
    int rc = PROV_OK;

    for (size_t step = 0; step < PROV__COUNT(steps); step++)
        for (size_t i = 0; i < count && rc == PROV_OK; i++)
            rc = steps[step](writers[i]);
    return rc;
}

int prov__content_writer_finish(prov__digest *digest, int64_t *size, prov__content_writer *writer)
{
    int rc;

    if ((rc = finish_digest(digest, size, writer)) < 0)
        return rc;
    if (*size > PROV__INLINE_BYTES)
        return add_large(&writer, 1);
    return add_row(writer);
}

/* ---- Batches ---- */

static bool batch_has(const prov__content_batch *batch, const prov__digest *digest)
{
    for (size_t i = 0; i < batch->count; i++)
        if (prov__digest_equal(&batch->writers[i]->digest, digest))
            return true;
    return false;
}

int prov__content_batch_add(prov__digest *digest, int64_t *size, prov__content_batch *batch,
                            prov__content_writer *writer)
{
    int rc = finish_digest(digest, size, writer);
    bool is_large = rc == PROV_OK && *size > PROV__INLINE_BYTES;

    if (rc == PROV_OK && !is_large)
        rc = add_row(writer);
    if (!is_large || batch_has(batch, digest)) {
        prov__content_writer_free(writer);
        return rc;
    }

    prov__start_writing_back(writer->draft.fd);
    batch->writers[batch->count++] = writer;
    batch->bytes += *size;
    if (batch->count == PROV__CONTENT_BATCH_MAX || batch->bytes >= BATCH_BYTES_MAX)
        return prov__content_batch_end(batch, PROV_OK);
    return PROV_OK;
}

int prov__content_batch_end(prov__content_batch *batch, int rc)
{
    if (rc == PROV_OK)
        rc = add_large(batch->writers, batch->count);
    for (size_t i = 0; i < batch->count; i++)
        prov__content_writer_free(batch->writers[i]);
    *batch = (prov__content_batch){0};
    return rc;
}
