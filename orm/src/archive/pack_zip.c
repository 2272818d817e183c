#include "archive/pack_zip.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <prov/text.h>

#include "archive/aiida.h"
#include "base/clock.h"
#include "base/error.h"
#include "store/content.h"
#include "store/content_read.h"

#define COMPRESSION_LEVEL 3
#define METADATA_SIZE     512

/* libzip reads its members only when it is closed, one after another. */
typedef struct zip_writer {
    const prov__libzip *libzip;
    zip_t *zip;
    prov__core *core;

    /* The content that libzip is reading. */
    prov__content_reader reader;
    int64_t offset;
    prov__failure read_failure; /* which libzip cannot pass on */
} zip_writer;

/* ---- A content of the store, as a source for libzip ---- */

typedef struct content_source {
    zip_writer *writer;
    prov__digest digest;
    int64_t size;
} content_source;

/* These answer libzip's commands: with -1 for a failure, and else with a number of bytes. */

static zip_int64_t open_content(zip_writer *writer, const prov__digest *digest)
{
    int rc = prov__content_open(&writer->reader, writer->core, digest, "a file");

    if (rc < 0) {
        prov__failure_keep(&writer->read_failure, rc);
        return -1;
    }
    writer->offset = 0;
    return 0;
}

static zip_int64_t read_content(zip_writer *writer, void *bytes, size_t size)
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

static int fail_writing(const zip_writer *writer)
{
    return prov__fail(PROV_EIO, "cannot write the archive: %s",
                      writer->libzip->strerror(writer->zip));
}

/* Takes `source`, for which NULL is a failure of libzip's. */
static int add_member(zip_writer *writer, const char *name, zip_source_t *source)
{
    const prov__libzip *libzip = writer->libzip;

    if (!source)
        return fail_writing(writer);

    zip_int64_t index = libzip->file_add(writer->zip, name, source, 0);
    if (index < 0) {
        libzip->source_free(source);
        return fail_writing(writer);
    }

    if (libzip->set_file_compression(writer->zip, (zip_uint64_t)index, ZIP_CM_DEFLATE,
                                     COMPRESSION_LEVEL) < 0)
        return fail_writing(writer);
    return PROV_OK;
}

static int add_content(zip_writer *writer, const char *name, const prov__digest *digest,
                       int64_t size)
{
    content_source *content = malloc(sizeof *content);

    if (!content)
        return prov__fail_memory();
    *content = (content_source){.writer = writer, .digest = *digest, .size = size};

    zip_source_t *source = writer->libzip->source_function(writer->zip, answer_command, content);
    if (!source) {
        free(content);
        return prov__fail_memory();
    }
    return add_member(writer, name, source);
}

static int add_contents(zip_writer *writer, prov__db *database)
{
    prov__rows rows = prov__query(database,
                                  "SELECT digest, '" PROV__ARCHIVE_FILES "' || key, size"
                                  " FROM content_key",
                                  NULL);
    int rc = PROV_OK;

    while (rc == PROV_OK && prov__rows_next(&rows)) {
        prov__digest digest = {0};

        prov__column_blob(&digest, sizeof digest, &rows, 0);
        rc = add_content(writer, prov__column_text(&rows, 1), &digest, prov__column_int(&rows, 2));
    }
    return prov__rows_finish(&rows, rc);
}

static void format_metadata(char out[METADATA_SIZE])
{
    char now[PROV_TIME_SIZE];

    /* The time goes without its final "Z". */
    snprintf(out, METADATA_SIZE,
             "{\"export_version\": \"" PROV__ARCHIVE_VERSION "\","
             " \"aiida_version\": \"2.0.0\","
             " \"prov_version\": \"" PROV_VERSION "\","
             " \"key_format\": \"sha256\","
             " \"compression\": %d,"
             " \"ctime\": \"%.26s\","
             " \"creation_parameters\":"
             " {\"include_authinfos\": false, \"include_comments\": true, \"include_logs\": true}}",
             COMPRESSION_LEVEL, prov_time_format(now, prov__now()));
}

/* After a success the zip is closed. */
static int fill_and_close(zip_writer *writer, const char *metadata, prov__db *database,
                          const char *database_path)
{
    const prov__libzip *libzip = writer->libzip;
    zip_source_t *source;
    int rc;

    /* AiiDA looks for these two among the first members only. */
    source = libzip->source_buffer(writer->zip, metadata, strlen(metadata), 0);
    if ((rc = add_member(writer, PROV__ARCHIVE_METADATA, source)) < 0)
        return rc;
    source = libzip->source_file(writer->zip, database_path, 0, 0);
    if ((rc = add_member(writer, PROV__ARCHIVE_DATABASE, source)) < 0)
        return rc;

    if ((rc = add_contents(writer, database)) < 0)
        return rc;

    if (libzip->close(writer->zip) == 0)
        return PROV_OK;
    if (writer->read_failure.code < 0)
        return prov__failure_raise(&writer->read_failure);
    return fail_writing(writer);
}

int prov__pack_zip(const prov__export *export, const prov__libzip *libzip, prov__db *database,
                   const char *database_path)
{
    zip_writer writer = {.libzip = libzip, .core = &export->store->core};
    char metadata[METADATA_SIZE];
    int code = 0;
    int rc;

    writer.zip = libzip->open(export->draft, ZIP_CREATE | ZIP_EXCL, &code);
    if (!writer.zip)
        return prov__fail(PROV_EIO, "cannot write the archive (libzip's error %d)", code);

    format_metadata(metadata);
    if ((rc = fill_and_close(&writer, metadata, database, database_path)) < 0)
        libzip->discard(writer.zip);
    prov__content_close(&writer.reader);
    return rc;
}
