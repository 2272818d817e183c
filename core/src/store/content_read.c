#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "base/platform.h"
#include "file/files.h"
#include "store/folder.h"
#include "store/reading.h"

/* Where a content is: in `bytes`, or else at `path`. */
typedef struct place {
    prov__buffer bytes;
    char *path;
    int64_t size;
} place;

static void place_clear(place *at)
{
    prov__buffer_clear(&at->bytes);
    free(at->path);
}

static int find_row(place *at, prov__core *core, const prov__digest *digest, bool with_bytes)
{
    prov__rows rows =
        prov__query(&core->db, "SELECT size, iif(?2, data, NULL) FROM content WHERE digest = ?1",
                    PROV__ARGS(arg_digest(digest), arg_int(with_bytes)));
    int rc = prov__next(&rows);

    if (rc > 0 && (at->size = prov__column_int(&rows, 0)) > PROV__INLINE_BYTES) {
        rc = prov__content_path(&at->path, core, digest) < 0 ? PROV_ENOMEM : 1;
    } else if (rc > 0 && with_bytes) {
        const void *bytes = sqlite3_column_blob(rows.statement, 1);
        size_t size = (size_t)sqlite3_column_bytes(rows.statement, 1);

        rc = prov__buffer_write(bytes, size, &at->bytes) < 0 ? PROV_ENOMEM : 1;
    }
    prov__finish(&rows);
    return rc;
}

static int gone(const char *name)
{
    return prov__fail(PROV_ENOTFOUND,
                      "the contents of '%s' are not in the store: they were freed, lost or too "
                      "large to copy; run its calculation again, or add the file again",
                      name);
}

static int find(place *at, prov__core *core, const prov__digest *digest, const char *name)
{
    int rc = find_row(at, core, digest, true);

    for (size_t i = 0; rc == 0 && i < core->contents.count; i++) {
        const prov__queued_content *item = &core->contents.items[i];

        if (prov__digest_equal(&item->digest, digest))
            return item->bytes ? prov__buffer_write(item->bytes, (size_t)item->size, &at->bytes)
                               : prov__content_path(&at->path, core, digest);
    }
    return rc < 0 ? rc : rc == 0 ? gone(name) : PROV_OK;
}

static void drop(prov__core *core, const prov__digest *digest, const place *at)
{
    if (core->db.read_only)
        return;
    if (at->path)
        unlink(at->path);
    (void)prov__execute(&core->db, "DELETE FROM content WHERE digest = ?1",
                        PROV__ARGS(arg_digest(digest)));
}

static int compare(prov__core *core, const prov__digest *wanted, prov__digest found,
                   const place *at, const char *name)
{
    if (prov__digest_equal(wanted, &found))
        return PROV_OK;
    drop(core, wanted, at);
    return prov__fail(PROV_ECORRUPT,
                      "the stored contents of '%s' are damaged; run its calculation again, or add "
                      "the file again",
                      name);
}

int prov__content_has(prov__core *core, const prov__digest *digest, prov__check check)
{
    prov__reading reading = {.digest = *digest};
    struct stat info;
    place at = {0};
    int rc = find_row(&at, core, digest, check == PROV__CHECK_INTACT);

    if (rc > 0 && at.path && (stat(at.path, &info) < 0 || info.st_size != at.size)) {
        rc = 0;
    } else if (rc > 0 && check == PROV__CHECK_INTACT) {
        if (!at.path)
            reading.digest = prov__digest_of(at.bytes.bytes, at.bytes.size);
        else if ((rc = prov__file_identify(&reading, core, at.path)) < 0)
            rc = rc == PROV_ENOTFOUND || rc == PROV_EIO ? 0 : rc;
        else
            rc = 1;
        if (rc > 0)
            rc = compare(core, digest, reading.digest, &at, "") == PROV_OK;
    }
    place_clear(&at);
    return rc;
}

int prov__content_verify(prov__core *core, const prov__digest *digest, bool drop_damaged)
{
    prov__reading reading = {0};
    place at = {0};
    int rc = find_row(&at, core, digest, true);

    if (rc > 0 && at.path && (rc = prov__file_read(&reading, core, at.path, false)) != PROV_ENOMEM)
        rc = 1;
    if (rc > 0 && !at.path)
        reading = (prov__reading){.digest = prov__digest_of(at.bytes.bytes, at.bytes.size),
                                  .size = (int64_t)at.bytes.size};
    if (rc <= 0)
        rc = rc < 0 ? rc : 1;
    else if (!(rc = reading.size == at.size && prov__digest_equal(digest, &reading.digest)) &&
             drop_damaged)
        drop(core, digest, &at);
    place_clear(&at);
    return rc;
}

int prov__content_has_size(prov__core *core, int64_t size)
{
    return prov__query_int(NULL, &core->db,
                           "SELECT 1 FROM content WHERE size = ?1 AND size > 65536",
                           PROV__ARGS(arg_int(size)));
}

typedef struct checked_stream {
    prov__digester digester;
    prov_write_fn *write;
    void *context;
} checked_stream;

static int pass_on(const void *bytes, size_t size, void *context)
{
    checked_stream *stream = context;

    prov__digester_add(&stream->digester, bytes, size);
    return stream->write ? stream->write(bytes, size, stream->context) : PROV_OK;
}

/* With a `clone_to` that can share the file's blocks, nothing needs to be written. */
static int deliver(prov__core *core, const prov__digest *digest, const char *name, int clone_to,
                   checked_stream *stream)
{
    struct stat info;
    place at = {0};
    int fd = -1, rc = find(&at, core, digest, name);

    if (rc == PROV_OK && !at.path) {
        rc = compare(core, digest, prov__digest_of(at.bytes.bytes, at.bytes.size), &at, name);
        if (rc == PROV_OK && at.bytes.size > 0)
            rc = stream->write(at.bytes.bytes, at.bytes.size, stream->context);
    } else if (rc == PROV_OK && (rc = prov__open_regular(&fd, &info, at.path)) == PROV_OK) {
        if (clone_to >= 0 && prov__reflink(clone_to, fd))
            stream->write = NULL;
        prov__digester_init(&stream->digester);
        if ((rc = prov__pump(core, fd, info.st_size, name, pass_on, stream)) == PROV_OK)
            rc = compare(core, digest, prov__digester_finish(&stream->digester), &at, name);
    } else if (rc == PROV_ENOTFOUND) {
        rc = gone(name);
    }
    prov__close(&fd);
    place_clear(&at);
    return rc;
}

int prov__content_stream(prov__core *core, const prov__digest *digest, const char *name,
                         prov_write_fn *write, void *context)
{
    checked_stream stream = {.write = write, .context = context};

    return deliver(core, digest, name, -1, &stream);
}

typedef struct destination {
    int fd;
    const char *name;
} destination;

static int write_to(const void *bytes, size_t size, void *context)
{
    const destination *to = context;

    return prov__write_full(to->fd, bytes, size, to->name);
}

int prov__content_copy(prov__core *core, const prov__digest *digest, const char *name, int fd)
{
    checked_stream stream = {.write = write_to, .context = &(destination){fd, name}};

    return deliver(core, digest, name, fd, &stream);
}

int prov__content_open(prov__content_reader *out, prov__core *core, const prov__digest *digest,
                       const char *name)
{
    struct stat info;
    place at = {0};
    int rc = find(&at, core, digest, name);

    if (rc == PROV_OK && at.path)
        out->is_file = (rc = prov__open_regular(&out->fd, &info, at.path)) == PROV_OK;
    out->bytes = at.bytes;
    free(at.path);
    return rc;
}

int prov__content_read(size_t *got, prov__content_reader *reader, void *bytes, size_t size,
                       int64_t offset)
{
    size_t left = (size_t)offset < reader->bytes.size ? reader->bytes.size - (size_t)offset : 0;

    if (reader->is_file)
        return prov__read_full(got, reader->fd, bytes, size, offset, "a stored content");
    if ((*got = size < left ? size : left) > 0)
        memcpy(bytes, reader->bytes.bytes + offset, *got);
    return PROV_OK;
}

void prov__content_close(prov__content_reader *reader)
{
    if (reader->is_file)
        prov__close(&reader->fd);
    reader->is_file = false;
    prov__buffer_clear(&reader->bytes);
}
