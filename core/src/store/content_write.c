#include "store/content_write.h"

#include <fcntl.h>
#include <stdalign.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/error.h"
#include "base/guard.h"
#include "base/platform.h"
#include "digest/blake2b_simd.h"
#include "file/files.h"
#include "file/folders.h"
#include "file/path.h"
#include "store/content.h"
#include "store/content_queue.h"
#include "store/folder.h"
#include "store/tmp_folder.h"
#include "store/transaction.h"

/* Bytes are digested fastest this many at a time. */
#define BLOCK_BYTES PROV__BLAKE2B_SIMD_BYTES

#define QUEUE_BYTES_MAX  (4 << 20)
#define WRITE_BACK_BYTES (16 << 20)

struct prov__content_writer {
    prov__digester digester;
    prov__core *core;
    prov__buffer pending; /* less than a block; all of a content that is to be a row */
    char *draft;          /* the path in tmp/ of a content that is to be a file */
    int fd;               /* of the draft, until it is sealed */
    bool sealed;
    prov__digest digest; /* once it is sealed */
};

int prov__content_writer_new(prov__content_writer **out, prov__core *core)
{
    prov__content_writer *writer = aligned_alloc(alignof(prov__content_writer), sizeof *writer);

    *out = writer;
    if (!writer)
        return prov__fail_memory();

    *writer = (prov__content_writer){.core = core, .fd = -1};
    prov__digester_init(&writer->digester);
    return PROV_OK;
}

void prov__content_writer_free(prov__content_writer *writer)
{
    if (!writer)
        return;

    prov__close(&writer->fd);
    if (writer->draft)
        unlink(writer->draft);
    free(writer->draft);
    prov__buffer_clear(&writer->pending);
    free(writer);
}

/* ---- Writing ---- */

static int fail_writing(const prov__content_writer *writer)
{
    return prov__fail_errno("cannot write to the store '%s'", writer->core->path);
}

static int open_draft(prov__content_writer *writer)
{
    int rc;

    if ((rc = prov__core_scratch(&writer->draft, writer->core)) < 0)
        return rc;

    writer->fd = open(writer->draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0400);
    if (writer->fd < 0)
        return fail_writing(writer);
    (void)fchmod(writer->fd, writer->core->folder_mode & 0444);
    return PROV_OK;
}

static int add_to_draft(prov__content_writer *writer, const void *bytes, size_t size)
{
    uint64_t size_before = writer->digester.size;
    int rc;

    if (!writer->draft && (rc = open_draft(writer)) < 0)
        return rc;
    if ((rc = prov__write_full(writer->fd, bytes, size, writer->core->path)) < 0)
        return rc;
    prov__digester_add(&writer->digester, bytes, size);

    if (size_before / WRITE_BACK_BYTES != writer->digester.size / WRITE_BACK_BYTES)
        prov__start_writing_back(writer->fd);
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

/* ---- Sealing ---- */

static int finish_digest(prov__content_writer *writer)
{
    const prov__buffer *pending = &writer->pending;
    bool fits_in_row = !writer->draft && pending->size <= PROV__INLINE_BYTES;
    int rc;

    if (fits_in_row)
        prov__digester_add(&writer->digester, pending->bytes, pending->size);
    else if ((rc = add_to_draft(writer, pending->bytes, pending->size)) < 0)
        return rc;

    writer->digest = prov__digester_finish(&writer->digester);
    writer->sealed = true;
    return PROV_OK;
}

/* Some file systems report a failed write only when the file is closed. */
static int close_draft(prov__content_writer *writer)
{
    int fd = writer->fd;

    if (prov__sync(fd) < 0)
        return fail_writing(writer);
    writer->fd = -1;
    if (close(fd) < 0)
        return fail_writing(writer);
    return PROV_OK;
}

int prov__content_writer_seal(prov__digest *digest, int64_t *size, prov__content_writer *writer)
{
    int rc;

    if (!writer->sealed && (rc = finish_digest(writer)) < 0)
        return rc;

    *digest = writer->digest;
    *size = (int64_t)writer->digester.size;
    if (writer->fd >= 0)
        return close_draft(writer);
    return PROV_OK;
}

/* ---- Adding to the store ---- */

static int make_objects_folder(const prov__core *core, const char *objects)
{
    bool is_new;
    int rc;

    if ((rc = prov__core_make_folder(&is_new, core, objects)) < 0)
        return rc;
    if (is_new)
        return prov__sync_folder(core->path);
    return PROV_OK;
}

/* The draft's data is synced already. It takes its name, and then the folders above are synced. */
static int publish_draft(const prov__content_writer *writer)
{
    const prov__core *core = writer->core;
    char *path = NULL;
    char *subfolder = NULL;
    char *objects = NULL;
    int rc;

    if ((rc = prov__content_path(&path, core, &writer->digest)) < 0)
        goto done;
    if ((rc = prov__path_parent(&subfolder, path)) < 0)
        goto done;
    if ((rc = prov__path_parent(&objects, subfolder)) < 0)
        goto done;

    if ((rc = make_objects_folder(core, objects)) < 0)
        goto done;
    if ((rc = prov__core_make_folder(NULL, core, subfolder)) < 0)
        goto done;

    /* Replacing is safe, as the bytes are the same, and it mends a copy that is damaged. */
    if (rename(writer->draft, path) < 0) {
        rc = prov__fail_errno("cannot write '%s'", path);
        goto done;
    }
    if ((rc = prov__sync_folder(subfolder)) < 0)
        goto done;
    rc = prov__sync_folder(objects);
done:
    free(objects);
    free(subfolder);
    free(path);
    return rc;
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

int prov__content_writer_finish(prov__digest *digest, int64_t *size, prov__content_writer *writer)
{
    prov__core *core = writer->core;
    int rc;

    if ((rc = prov__content_writer_seal(digest, size, writer)) < 0)
        return rc;

    prov__queued_content item = {.digest = *digest, .size = *size};
    bool is_large = item.size > PROV__INLINE_BYTES;
    if (is_large)
        rc = publish_draft(writer);
    else
        rc = prov__buffer_take(&item.bytes, &writer->pending);
    if (rc < 0)
        return rc;

    prov__guard_await(&core->db.guard);
    rc = enqueue(core, item);
    prov__guard_leave(&core->db.guard);
    return rc;
}
