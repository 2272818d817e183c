#include "store/content_read.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "base/guard.h"
#include "base/platform.h"
#include "file/files.h"
#include "file/sparse.h"
#include "store/content.h"
#include "store/content_file.h"
#include "store/content_queue.h"
#include "store/draft.h"
#include "store/folder.h"
#include "store/reading.h"

/* ---- Finding a content ---- */

/* A content that is looked for. It starts with only its core and its digest. */
typedef struct content {
    prov__core *core;
    const prov__digest *digest;
    bool has_row;
    int64_t size; /* as its row says */
    bool is_large;
    prov__buffer bytes; /* of a small one */
} content;

static void content_clear(content *stored)
{
    prov__buffer_clear(&stored->bytes);
}

static int read_row(content *stored, const prov__rows *row, bool with_bytes)
{
    stored->has_row = true;
    stored->size = prov__column_int(row, 0);
    stored->is_large = stored->size > PROV__INLINE_BYTES;
    if (stored->is_large || !with_bytes)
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

    stored->is_large = !queued->bytes;
    if (stored->is_large)
        return PROV_OK;
    return prov__buffer_write(queued->bytes, (size_t)queued->size, &stored->bytes);
}

/* Looks at its row, or else in the queue. Gets the bytes of a small one. */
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

static void remove_file(const content *stored, prov__form form)
{
    char *path;

    if (prov__content_path(&path, stored->core, stored->digest, form) == PROV_OK)
        unlink(path);
    free(path);
}

/* Removes a damaged content if it can, so that it is made or added again. */
static void drop(const content *stored)
{
    if (stored->core->db.read_only)
        return;
    if (stored->is_large) {
        remove_file(stored, PROV__FORM_PLAIN);
        remove_file(stored, PROV__FORM_COMPRESSED);
    }
    (void)prov__content_delete_row(&stored->core->db, stored->digest);
}

static prov__digest digest_of_bytes(const content *stored)
{
    return prov__digest_of(stored->bytes.bytes, stored->bytes.size);
}

static int check_present(bool *present, const content *stored)
{
    struct stat info;
    prov__form form;
    int rc;

    *present = stored->has_row;
    if (!stored->is_large)
        return PROV_OK;

    if ((rc = prov__content_file_stat(present, &form, &info, stored->core, stored->digest)) < 0)
        return rc;
    if (*present && form == PROV__FORM_PLAIN)
        *present = info.st_size == stored->size;
    return PROV_OK;
}

/* A file that cannot be read is not intact, but it is kept: the fault may pass. */
static int check_intact(bool *intact, const content *stored)
{
    prov__digest found;
    int64_t size;
    int rc = PROV_OK;

    *intact = false;
    if (stored->is_large)
        rc = prov__content_file_digest(&found, &size, stored->core, stored->digest, true);
    else
        found = digest_of_bytes(stored);
    if (rc == PROV_ENOTFOUND || rc == PROV_EIO)
        return PROV_OK;
    if (rc < 0 && rc != PROV_ECORRUPT)
        return rc;

    *intact = rc == PROV_OK && prov__digest_equal(stored->digest, &found);
    if (!*intact)
        drop(stored);
    return PROV_OK;
}

int prov__content_has(bool *out, prov__core *core, const prov__digest *digest, prov__check check)
{
    content stored = {.core = core, .digest = digest};
    int rc = find_row(&stored, check == PROV__CHECK_INTACT);

    *out = false;
    if (rc == PROV_OK)
        rc = check_present(out, &stored);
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

/* A file that cannot be read to its end counts as damaged, unless the fault is on our side. */
static int check_damaged(bool *damaged, const content *stored)
{
    prov__digest found;
    int64_t size = (int64_t)stored->bytes.size;
    int rc = PROV_OK;

    if (stored->is_large)
        rc = prov__content_file_digest(&found, &size, stored->core, stored->digest, false);
    else
        found = digest_of_bytes(stored);
    if (rc == PROV_ENOMEM || rc == PROV_EUNSUPPORTED || rc == PROV_ECANCELLED)
        return rc;

    *damaged = rc < 0 || size != stored->size || !prov__digest_equal(stored->digest, &found);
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
    bool write_failed;
    int reflink_to; /* a file that may share the content's blocks in place of a write; or -1 */
} checked_stream;

static int drop_and_fail(const content *stored, const char *name)
{
    drop(stored);
    return prov__fail(PROV_ECORRUPT,
                      "the stored contents of '%s' are damaged; run its calculation again, or add "
                      "the file again",
                      name);
}

static int check_digest(const content *stored, prov__digest found, const char *name)
{
    if (prov__digest_equal(stored->digest, &found))
        return PROV_OK;
    return drop_and_fail(stored, name);
}

static int open_file(prov__content_file **out, const content *stored, const char *name)
{
    int rc = prov__content_file_open(out, stored->core, stored->digest);

    if (rc == PROV_ENOTFOUND)
        return fail_gone(name);
    if (rc == PROV_ECORRUPT)
        return drop_and_fail(stored, name);
    return rc;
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

    int rc = stream->write(bytes, size, stream->context);
    stream->write_failed = rc < 0;
    return rc;
}

static int send_open_file(checked_stream *stream, const content *stored, prov__content_file *file)
{
    bool can_share_blocks = stream->reflink_to >= 0 && !file->decompressor;

    if (can_share_blocks && prov__reflink(stream->reflink_to, file->fd))
        stream->write = NULL;

    prov__digester_init(&stream->digester);
    int rc = prov__content_file_pump(stored->core, file, stream->name, digest_and_write, stream);
    if (rc == PROV_ECORRUPT && !stream->write_failed)
        return drop_and_fail(stored, stream->name);

    /* `write` may have stopped early with a positive result, and then nothing can be checked. */
    if (rc != PROV_OK)
        return rc;
    return check_digest(stored, prov__digester_finish(&stream->digester), stream->name);
}

static int send_file(checked_stream *stream, const content *stored)
{
    prov__content_file *file;
    int rc;

    if ((rc = open_file(&file, stored, stream->name)) < 0)
        return rc;
    rc = send_open_file(stream, stored, file);
    prov__content_file_close(file);
    return rc;
}

static int send_content(checked_stream *stream, prov__core *core, const prov__digest *digest)
{
    content stored = {.core = core, .digest = digest};
    int rc = find(&stored, stream->name);

    if (rc == PROV_OK && stored.is_large)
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

/* ---- Copying it ---- */

typedef struct destination {
    int fd;
    const char *name;
    int64_t size; /* so far */
} destination;

static int write_to_destination(const void *bytes, size_t size, void *context)
{
    destination *copy = context;
    int64_t offset = copy->size;

    copy->size += (int64_t)size;
    return prov__write_sparse(copy->fd, bytes, size, offset, copy->name);
}

/* Nothing was written to a reflink, which has its size already. */
static int finish_destination(const destination *copy)
{
    if (copy->size == 0)
        return PROV_OK;
    return prov__set_file_size(copy->fd, copy->size, copy->name);
}

static checked_stream stream_into(destination *copy)
{
    return (checked_stream){
        .name = copy->name,
        .write = write_to_destination,
        .context = copy,
        .reflink_to = copy->fd,
    };
}

int prov__content_copy(prov__core *core, const prov__digest *digest, const char *name, int fd)
{
    destination copy = {.fd = fd, .name = name};
    checked_stream stream = stream_into(&copy);
    int rc;

    if ((rc = send_content(&stream, core, digest)) < 0)
        return rc;
    return finish_destination(&copy);
}

static int copy_compressed(destination *copy, const content *stored, prov__content_file *file)
{
    checked_stream check = {.name = copy->name, .reflink_to = -1};
    int rc;

    if ((rc = send_open_file(&check, stored, file)) < 0)
        return rc;
    return prov__pump(stored->core, file->fd, file->info.st_size, copy->name, write_to_destination,
                      copy);
}

int prov__content_copy_as_kept(prov__form *form, prov__core *core, const prov__digest *digest,
                               const char *name, int fd)
{
    content stored = {.core = core, .digest = digest, .is_large = true};
    destination copy = {.fd = fd, .name = name};
    checked_stream stream = stream_into(&copy);
    prov__content_file *file;
    int rc;

    if ((rc = open_file(&file, &stored, name)) < 0)
        return rc;

    if (file->decompressor) {
        *form = PROV__FORM_COMPRESSED;
        rc = copy_compressed(&copy, &stored, file);
    } else {
        *form = PROV__FORM_PLAIN;
        rc = send_open_file(&stream, &stored, file);
    }
    prov__content_file_close(file);
    if (rc < 0)
        return rc;
    return finish_destination(&copy);
}

static int unpack(int *fd, prov__core *core, const prov__digest *digest, const char *name)
{
    prov__draft draft = PROV__DRAFT_INIT(core);
    int rc = prov__draft_open(&draft);

    if (rc == PROV_OK)
        rc = prov__content_copy(core, digest, name, draft.fd);
    if (rc == PROV_OK && lseek(draft.fd, 0, SEEK_SET) < 0)
        rc = prov__fail_errno("cannot read '%s'", draft.path);
    if (rc == PROV_OK) {
        *fd = draft.fd;
        draft.fd = -1;
    }
    prov__draft_clear(&draft);
    return rc;
}

int prov__content_open_plain(int *fd, prov__core *core, const prov__digest *digest,
                             const char *name)
{
    struct stat info;
    char *path;
    int rc;

    *fd = -1;
    if ((rc = prov__content_path(&path, core, digest, PROV__FORM_PLAIN)) < 0)
        return rc;
    rc = prov__open_regular(fd, &info, path);
    free(path);
    if (rc == PROV_ENOTFOUND)
        return unpack(fd, core, digest, name);
    return rc;
}

/* ---- Reading in any order ---- */

int prov__content_open(prov__content_reader *out, prov__core *core, const prov__digest *digest,
                       const char *name)
{
    content stored = {.core = core, .digest = digest};
    int rc = find(&stored, name);

    if (rc == PROV_OK && stored.is_large)
        rc = open_file(&out->file, &stored, name);
    out->bytes = stored.bytes;
    return rc;
}

int prov__content_read(size_t *got, prov__content_reader *reader, void *bytes, size_t size,
                       int64_t offset)
{
    if (reader->file)
        return prov__content_file_read(got, reader->file, bytes, size, offset);

    size_t start = (size_t)offset;
    size_t left = start < reader->bytes.size ? reader->bytes.size - start : 0;

    *got = size < left ? size : left;
    if (*got > 0)
        memcpy(bytes, reader->bytes.bytes + start, *got);
    return PROV_OK;
}

void prov__content_close(prov__content_reader *reader)
{
    prov__content_file_close(reader->file);
    reader->file = NULL;
    prov__buffer_clear(&reader->bytes);
}
