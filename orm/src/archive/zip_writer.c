#include "archive/zip_writer.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* ---- A content of the store, as a source for libzip ---- */

typedef struct content_source {
    prov__zip_writer *writer;
    prov__digest digest;
    int64_t size;
} content_source;

/* These answer libzip's commands: with -1 for a failure, and else with a number of bytes. */

static zip_int64_t open_content(prov__zip_writer *writer, const prov__digest *digest)
{
    int rc = prov__content_open(&writer->reader, writer->core, digest, "a file");

    if (rc < 0) {
        prov__failure_keep(&writer->read_failure, rc);
        return -1;
    }
    writer->offset = 0;
    return 0;
}

static zip_int64_t read_content(prov__zip_writer *writer, void *bytes, size_t size)
{
    size_t got;
    int rc = prov__content_read(&got, &writer->reader, bytes, size, writer->offset);

    if (rc < 0) {
        prov__failure_keep(&writer->read_failure, rc);
        return -1;
    }
    writer->offset += (int64_t)got;
    return (zip_int64_t)got;
}

static zip_int64_t report_size(zip_stat_t *out, int64_t size)
{
    out->size = (zip_uint64_t)size;
    out->valid |= ZIP_STAT_SIZE;
    return sizeof *out;
}

static zip_int64_t report_error(void *out)
{
    const int codes[] = {ZIP_ER_READ, EIO};

    memcpy(out, codes, sizeof codes);
    return sizeof codes;
}

static zip_int64_t answer_command(void *context, void *data, zip_uint64_t length,
                                  zip_source_cmd_t command)
{
    content_source *content = context;

    switch (command) {
    case ZIP_SOURCE_OPEN:
        return open_content(content->writer, &content->digest);
    case ZIP_SOURCE_READ:
        return read_content(content->writer, data, length);
    case ZIP_SOURCE_CLOSE:
        prov__content_close(&content->writer->reader);
        return 0;
    case ZIP_SOURCE_STAT:
        return report_size(data, content->size);
    case ZIP_SOURCE_ERROR:
        return report_error(data);
    case ZIP_SOURCE_FREE:
        free(content);
        return 0;
    default:
        return -1;
    }
}

/* ---- Members ---- */

static int fail_writing(const prov__zip_writer *writer)
{
    return prov__fail(PROV_EIO, "cannot write the archive: %s",
                      writer->libzip.strerror(writer->zip));
}

/* Takes `source`, for which NULL is a failure of libzip's. */
static int add_member(prov__zip_writer *writer, const char *name, zip_source_t *source)
{
    const prov__libzip *libzip = &writer->libzip;

    if (!source)
        return fail_writing(writer);

    zip_int64_t index = libzip->file_add(writer->zip, name, source, 0);
    if (index < 0) {
        libzip->source_free(source);
        return fail_writing(writer);
    }

    if (libzip->set_file_compression(writer->zip, (zip_uint64_t)index, ZIP_CM_DEFLATE,
                                     PROV__ZIP_LEVEL) < 0)
        return fail_writing(writer);
    return PROV_OK;
}

int prov__zip_add_text(prov__zip_writer *writer, const char *name, const char *text)
{
    return add_member(writer, name,
                      writer->libzip.source_buffer(writer->zip, text, strlen(text), 0));
}

int prov__zip_add_file(prov__zip_writer *writer, const char *name, const char *path)
{
    return add_member(writer, name, writer->libzip.source_file(writer->zip, path, 0, 0));
}

int prov__zip_add_content(prov__zip_writer *writer, const char *name, const prov__digest *digest,
                          int64_t size)
{
    content_source *content = malloc(sizeof *content);

    if (!content)
        return prov__fail_memory();
    *content = (content_source){.writer = writer, .digest = *digest, .size = size};

    zip_source_t *source = writer->libzip.source_function(writer->zip, answer_command, content);
    if (!source) {
        free(content);
        return prov__fail_memory();
    }
    return add_member(writer, name, source);
}

/* ---- The whole zip ---- */

int prov__zip_create(prov__zip_writer *out, struct prov__core *core, const char *path)
{
    int code = 0;
    int rc;

    *out = (prov__zip_writer){.core = core};
    if ((rc = prov__libzip_load(&out->libzip)) < 0)
        return rc;

    out->zip = out->libzip.open(path, ZIP_CREATE | ZIP_EXCL, &code);
    if (!out->zip)
        return prov__fail(PROV_EIO, "cannot write the archive (libzip's error %d)", code);
    return PROV_OK;
}

static int write_members(prov__zip_writer *writer)
{
    if (writer->libzip.close(writer->zip) == 0)
        return PROV_OK;
    if (writer->read_failure.code < 0)
        return prov__failure_raise(&writer->read_failure);
    return fail_writing(writer);
}

int prov__zip_finish(prov__zip_writer *writer, int rc)
{
    if (rc == PROV_OK)
        rc = write_members(writer);
    if (rc < 0 && writer->zip)
        writer->libzip.discard(writer->zip);
    prov__content_close(&writer->reader);
    return rc;
}
