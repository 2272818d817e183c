#include "store/content_read.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "base/guard.h"
#include "base/platform.h"
#include "file/files.h"
#include "store/content.h"
#include "store/content_queue.h"
#include "store/folder.h"
#include "store/reading.h"

/* ---- Finding a content ---- */

/* A content that is looked for. It starts with only its core and its digest. */
typedef struct content {
    prov__core *core;
    const prov__digest *digest;
    bool has_row;
    int64_t size;       /* as its row says */
    char *path;         /* of a large one */
    prov__buffer bytes; /* of a small one */
} content;

static void content_clear(content *stored)
{
    prov__buffer_clear(&stored->bytes);
    free(stored->path);
}

static int read_row(content *stored, const prov__rows *row, bool with_bytes)
{
    stored->has_row = true;
    stored->size = prov__column_int(row, 0);
    if (stored->size > PROV__INLINE_BYTES)
        return prov__content_path(&stored->path, stored->core, stored->digest);
    if (!with_bytes)
        return PROV_OK;

    const void *bytes = sqlite3_column_blob(row->statement, 1);
    size_t size = (size_t)sqlite3_column_bytes(row->statement, 1);
    return prov__buffer_write(bytes, size, &stored->bytes);
}

static int find_row(content *stored, bool with_bytes)
{
    prov__rows rows = prov__query(&stored->core->db,
                                  "SELECT size, iif(?2, data, NULL)"
                                  " FROM content"
                                  " WHERE digest = ?1",
                                  PROV__ARGS(arg_digest(stored->digest), arg_int(with_bytes)));
    int rc = PROV_OK;

    if (prov__rows_next(&rows))
        rc = read_row(stored, &rows, with_bytes);
    return prov__rows_finish(&rows, rc);
}

static int fail_gone(const char *name)
{
    return prov__fail(PROV_ENOTFOUND,
                      "the contents of '%s' are not in the store: they were freed, lost or too "
                      "large to copy; run its calculation again, or add the file again",
                      name);
}

static int find_in_queue(content *stored, const char *name)
{
    const prov__queued_content *queued =
        prov__content_queue_find(&stored->core->contents, stored->digest);

    if (!queued)
        return fail_gone(name);
    if (!queued->bytes)
        return prov__content_path(&stored->path, stored->core, stored->digest);
    return prov__buffer_write(queued->bytes, (size_t)queued->size, &stored->bytes);
}

/* Gets its bytes or its path, from its row or else from the queue. */
static int find(content *stored, const char *name)
{
    int rc;

    if ((rc = find_row(stored, true)) < 0)
        return rc;
    if (stored->has_row)
        return PROV_OK;

    if ((rc = prov__guard_enter(&stored->core->db.guard)) < 0)
        return rc;
    rc = find_in_queue(stored, name);
    prov__guard_leave(&stored->core->db.guard);
    return rc;
}

/* ---- Checking it ---- */

/* Removes a damaged content if it can, so that it is made or added again. */
static void drop(const content *stored)
{
    if (stored->core->db.read_only)
        return;
    if (stored->path)
        unlink(stored->path);
    (void)prov__content_delete_row(&stored->core->db, stored->digest);
}

static prov__digest digest_of_bytes(const content *stored)
{
    return prov__digest_of(stored->bytes.bytes, stored->bytes.size);
}

static bool is_present(const content *stored)
{
    struct stat info;

    if (!stored->path)
        return stored->has_row;
    return stat(stored->path, &info) == 0 && info.st_size == stored->size;
}

/* A file that cannot be read is not intact, but it is kept: the fault may pass. */
static int check_intact(bool *intact, const content *stored)
{
    prov__reading reading;

    *intact = false;
    if (stored->path) {
        int rc = prov__file_identify(&reading, stored->core, stored->path);

        if (rc == PROV_ENOTFOUND || rc == PROV_EIO)
            return PROV_OK;
        if (rc < 0)
            return rc;
    } else {
        reading.digest = digest_of_bytes(stored);
    }

    *intact = prov__digest_equal(stored->digest, &reading.digest);
    if (!*intact)
        drop(stored);
    return PROV_OK;
}

int prov__content_has(bool *out, prov__core *core, const prov__digest *digest, prov__check check)
{
    content stored = {.core = core, .digest = digest};
    int rc = find_row(&stored, check == PROV__CHECK_INTACT);

    *out = rc == PROV_OK && is_present(&stored);
    if (*out && check == PROV__CHECK_INTACT)
        rc = check_intact(out, &stored);
    content_clear(&stored);
    return rc;
}

int prov__content_has_size(bool *out, prov__core *core, int64_t size)
{
    return prov__query_exists(out, &core->db,
                              "SELECT 1 FROM content WHERE size = ?1 AND " PROV__SQL_IS_LARGE,
                              PROV__ARGS(arg_int(size)));
}

/* A file that cannot be read to its end does not match its row, and so counts as damaged. */
static int check_damaged(bool *damaged, const content *stored)
{
    prov__reading reading = {0};

    if (!stored->path) {
        reading.digest = digest_of_bytes(stored);
        reading.size = (int64_t)stored->bytes.size;
    } else if (prov__file_read(&reading, stored->core, stored->path, false) == PROV_ENOMEM) {
        return PROV_ENOMEM;
    }

    *damaged = reading.size != stored->size || !prov__digest_equal(stored->digest, &reading.digest);
    return PROV_OK;
}

int prov__content_verify(bool *damaged, prov__core *core, const prov__digest *digest,
                         bool drop_damaged)
{
    content stored = {.core = core, .digest = digest};
    int rc = find_row(&stored, true);

    *damaged = false;
    if (rc == PROV_OK && stored.has_row)
        rc = check_damaged(damaged, &stored);
    if (*damaged && drop_damaged)
        drop(&stored);
    content_clear(&stored);
    return rc;
}

/* ---- Reading all of it ---- */

typedef struct checked_stream {
    prov__digester digester;
    const char *name;     /* of the content, for messages */
    prov_write_fn *write; /* NULL if the bytes are only to be checked */
    void *context;
    int reflink_to; /* a file that may share the content's blocks in place of a write; or -1 */
} checked_stream;

static int check_digest(const content *stored, prov__digest found, const char *name)
{
    if (prov__digest_equal(stored->digest, &found))
        return PROV_OK;

    drop(stored);
    return prov__fail(PROV_ECORRUPT,
                      "the stored contents of '%s' are damaged; run its calculation again, or add "
                      "the file again",
                      name);
}

static int send_bytes(checked_stream *stream, const content *stored)
{
    int rc;

    if ((rc = check_digest(stored, digest_of_bytes(stored), stream->name)) < 0)
        return rc;
    if (stored->bytes.size == 0)
        return PROV_OK;
    return stream->write(stored->bytes.bytes, stored->bytes.size, stream->context);
}

static int digest_and_write(const void *bytes, size_t size, void *context)
{
    checked_stream *stream = context;

    prov__digester_add(&stream->digester, bytes, size);
    if (!stream->write)
        return PROV_OK;
    return stream->write(bytes, size, stream->context);
}

static int send_file(checked_stream *stream, const content *stored)
{
    struct stat info;
    int fd;
    int rc = prov__open_regular(&fd, &info, stored->path);

    if (rc == PROV_ENOTFOUND)
        return fail_gone(stream->name);
    if (rc < 0)
        return rc;

    if (stream->reflink_to >= 0 && prov__reflink(stream->reflink_to, fd))
        stream->write = NULL;

    prov__digester_init(&stream->digester);
    rc = prov__pump(stored->core, fd, info.st_size, stream->name, digest_and_write, stream);
    if (rc == PROV_OK)
        rc = check_digest(stored, prov__digester_finish(&stream->digester), stream->name);
    prov__close(&fd);
    return rc;
}

static int send_content(checked_stream *stream, prov__core *core, const prov__digest *digest)
{
    content stored = {.core = core, .digest = digest};
    int rc = find(&stored, stream->name);

    if (rc == PROV_OK && stored.path)
        rc = send_file(stream, &stored);
    else if (rc == PROV_OK)
        rc = send_bytes(stream, &stored);
    content_clear(&stored);
    return rc;
}

int prov__content_stream(prov__core *core, const prov__digest *digest, const char *name,
                         prov_write_fn *write, void *context)
{
    checked_stream stream = {.name = name, .write = write, .context = context, .reflink_to = -1};

    return send_content(&stream, core, digest);
}

typedef struct destination {
    int fd;
    const char *name;
} destination;

static int write_to_destination(const void *bytes, size_t size, void *context)
{
    const destination *file = context;

    return prov__write_full(file->fd, bytes, size, file->name);
}

int prov__content_copy(prov__core *core, const prov__digest *digest, const char *name, int fd)
{
    destination file = {.fd = fd, .name = name};
    checked_stream stream = {
        .name = name,
        .write = write_to_destination,
        .context = &file,
        .reflink_to = fd,
    };

    return send_content(&stream, core, digest);
}

/* ---- Reading in any order ---- */

int prov__content_open(prov__content_reader *out, prov__core *core, const prov__digest *digest,
                       const char *name)
{
    content stored = {.core = core, .digest = digest};
    int rc = find(&stored, name);

    if (rc == PROV_OK && stored.path) {
        struct stat info;

        rc = prov__open_regular(&out->fd, &info, stored.path);
        out->is_file = rc == PROV_OK;
    }
    out->bytes = stored.bytes;
    free(stored.path);
    return rc;
}

int prov__content_read(size_t *got, prov__content_reader *reader, void *bytes, size_t size,
                       int64_t offset)
{
    if (reader->is_file)
        return prov__read_full(got, reader->fd, bytes, size, offset, "a stored content");

    size_t start = (size_t)offset;
    size_t left = start < reader->bytes.size ? reader->bytes.size - start : 0;

    *got = size < left ? size : left;
    if (*got > 0)
        memcpy(bytes, reader->bytes.bytes + start, *got);
    return PROV_OK;
}

void prov__content_close(prov__content_reader *reader)
{
    if (reader->is_file)
        prov__close(&reader->fd);
    reader->is_file = false;
    prov__buffer_clear(&reader->bytes);
}
