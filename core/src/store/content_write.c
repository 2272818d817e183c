#include <fcntl.h>
#include <stdalign.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/platform.h"
#include "digest/blake2b_simd.h"
#include "file/files.h"
#include "file/path.h"
#include "store/folder.h"

#define QUEUE_BYTES_MAX  (4 << 20)
#define WRITE_BACK_BYTES (16 << 20)

struct prov__content_writer {
    prov__digester digester;
    prov__core *core;
    prov__buffer pending; /* gathered until they fill the lanes, or to become a row */
    char *draft;
    int fd;
    bool sealed;
    prov__digest digest;
};

int prov__content_path(char **out, const prov__core *core, const prov__digest *digest)
{
    char hex[PROV_HASH_SIZE];

    prov__digest_format(hex, digest);
    return prov__string_printf(out, "%s/objects/%.2s/%s", core->path, hex, hex + 2);
}

int prov__content_queue_write(prov__core *core)
{
    prov__content_queue *queue = &core->contents;
    int rc = PROV_OK;

    while (rc == PROV_OK && queue->written < queue->count) {
        const prov__queued_content *item = &queue->items[queue->written++];

        rc = prov__execute(&core->db,
                           "INSERT INTO content VALUES (?1, ?2, ?3, ?4) ON CONFLICT (digest) DO "
                           "UPDATE SET size = ?2, data = ?4 WHERE size <> ?2 OR data IS NOT ?4",
                           PROV__ARGS(arg_digest(&item->digest), arg_int(item->size),
                                      arg_int(prov__now()),
                                      arg_blob(item->bytes, (size_t)item->size)));
    }
    return rc;
}

static size_t footprint(const prov__queued_content *item)
{
    return sizeof *item + (item->bytes ? (size_t)item->size + 256 : 0);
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
    queue->written = queue->count;
    prov__content_queue_drop_written(queue);
    free(queue->items);
    *queue = (prov__content_queue){0};
}

/* Takes the item's bytes, even on failure. */
static int enqueue(prov__core *core, prov__queued_content item)
{
    prov__content_queue *queue = &core->contents;
    int rc = PROV__RESERVE(queue);

    if (rc < 0) {
        free(item.bytes);
        return rc;
    }
    queue->items[queue->count++] = item;
    core->grew = true;
    queue->bytes += footprint(&item);
    /* A large content is announced at once, so that nobody copies it a second time. */
    if (queue->bytes < QUEUE_BYTES_MAX && item.bytes)
        return PROV_OK;
    if ((rc = prov__core_begin(core, PROV__WRITE)) == PROV_OK)
        rc = prov__core_end(core, PROV_OK);
    if (queue->bytes >= QUEUE_BYTES_MAX)
        prov__content_queue_drop_written(queue);
    return rc;
}

int prov__content_writer_new(prov__content_writer **out, prov__core *core)
{
    if (!(*out = aligned_alloc(alignof(prov__content_writer), sizeof **out)))
        return prov__fail_memory();
    **out = (prov__content_writer){.core = core, .fd = -1};
    prov__digester_init(&(*out)->digester);
    return PROV_OK;
}

static int open_draft(prov__content_writer *writer)
{
    int rc = prov__core_scratch(&writer->draft, writer->core);

    if (rc < 0)
        return rc;
    if ((writer->fd = open(writer->draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0400)) < 0)
        return prov__fail_errno("cannot write to the store '%s'", writer->core->path);
    (void)fchmod(writer->fd, writer->core->folder_mode & 0444);
    return PROV_OK;
}

static int spill(prov__content_writer *writer, const void *bytes, size_t size)
{
    uint64_t before = writer->digester.size;
    int rc = writer->draft ? PROV_OK : open_draft(writer);

    if (rc < 0 || (rc = prov__write_full(writer->fd, bytes, size, writer->core->path)) < 0)
        return rc;
    prov__digester_add(&writer->digester, bytes, size);
    if (before / WRITE_BACK_BYTES != writer->digester.size / WRITE_BACK_BYTES)
        prov__start_writing_back(writer->fd);
    return PROV_OK;
}

int prov__content_write(const void *bytes, size_t size, void *context)
{
    prov__content_writer *writer = context;
    prov__buffer *pending = &writer->pending;
    const char *next = bytes;
    int rc = PROV_OK;

    for (size_t part; rc == PROV_OK && size > 0; next += part, size -= part) {
        part = PROV__LANES_BYTES - pending->size;
        part = size < part ? size : part;
        if (part == PROV__LANES_BYTES) {
            rc = spill(writer, next, part);
        } else if ((rc = prov__buffer_write(next, part, pending)) == PROV_OK &&
                   pending->size == PROV__LANES_BYTES) {
            rc = spill(writer, pending->bytes, pending->size);
            pending->size = 0;
        }
    }
    return rc;
}

/* Data, then name, then the folders that hold the name. */
static int publish(prov__content_writer *writer, const prov__digest *digest)
{
    prov__core *core = writer->core;
    char *path = NULL, *fan = NULL, *objects = NULL;
    int rc;

    if ((rc = prov__content_path(&path, core, digest)) < 0 ||
        (rc = prov__path_parent(&fan, path)) < 0 || (rc = prov__path_parent(&objects, fan)) < 0 ||
        (rc = prov__core_make_folder(core, objects)) < 0 ||
        (rc > 0 && (rc = prov__sync_folder(core->path)) < 0) ||
        (rc = prov__core_make_folder(core, fan)) < 0)
        goto done;
    /* Replacing is safe, as the bytes are the same, and it heals a copy that has rotted. */
    if (rename(writer->draft, path) < 0)
        rc = prov__fail_errno("cannot write '%s'", path);
    else if ((rc = prov__sync_folder(fan)) == PROV_OK)
        rc = prov__sync_folder(objects);
done:
    free(objects);
    free(fan);
    free(path);
    return rc;
}

int prov__content_writer_seal(prov__digest *digest, int64_t *size, prov__content_writer *writer)
{
    const prov__buffer *pending = &writer->pending;
    int fd, rc;

    if (!writer->sealed) {
        if (!writer->draft && pending->size <= PROV__INLINE_BYTES)
            prov__digester_add(&writer->digester, pending->bytes, pending->size);
        else if ((rc = spill(writer, pending->bytes, pending->size)) < 0)
            return rc;
        writer->digest = prov__digester_finish(&writer->digester);
    }
    writer->sealed = true;
    fd = writer->fd;
    *digest = writer->digest;
    *size = (int64_t)writer->digester.size;
    if (fd >= 0 && (prov__sync(fd) < 0 || (writer->fd = -1, close(fd)) < 0))
        return prov__fail_errno("cannot write to the store '%s'", writer->core->path);
    return PROV_OK;
}

int prov__content_writer_finish(prov__digest *digest, int64_t *size, prov__content_writer *writer)
{
    prov__queued_content item = {0};
    int rc = prov__content_writer_seal(digest, size, writer);

    if (rc < 0)
        return rc;
    item.digest = *digest;
    item.size = *size;
    rc = item.size > PROV__INLINE_BYTES ? publish(writer, digest)
                                        : prov__buffer_take(&item.bytes, &writer->pending);
    return rc < 0 ? rc : enqueue(writer->core, item);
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

int prov__content_put(prov__digest *digest, prov__core *core, const void *bytes, size_t size)
{
    prov__content_writer *writer;
    int64_t written;
    int rc = prov__content_writer_new(&writer, core);

    if (rc == PROV_OK && (rc = prov__content_write(bytes, size, writer)) == PROV_OK)
        rc = prov__content_writer_finish(digest, &written, writer);
    prov__content_writer_free(writer);
    return rc;
}
