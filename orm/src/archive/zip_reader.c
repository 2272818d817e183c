#include "archive/zip_reader.h"

#include <inttypes.h>

#include "base/error.h"
#include "base/strings.h"
#include "file/files.h"

#define MEBIBYTE    (INT64_C(1) << 20)
#define BLOCK_BYTES 65536
#define ZIP_MAGIC   "PK"

int prov__zip_fail_damaged(const prov__zip_reader *reader, const char *subject, const char *problem)
{
    return prov__fail(PROV_ECORRUPT, "the archive '%s' is damaged: %.200s %s; get it again",
                      reader->path, subject, problem);
}

/* ---- Members ---- */

static int pass_on(prov__zip_reader *reader, zip_file_t *file, const char *member,
                   int64_t declared_size, prov_write_fn *write, void *context)
{
    int64_t remaining = declared_size;
    char block[BLOCK_BYTES];
    int rc;

    for (;;) {
        zip_int64_t got = reader->libzip.fread(file, block, sizeof block);

        if (got < 0)
            return prov__zip_fail_damaged(reader, member, reader->libzip.file_strerror(file));
        if (got == 0 && remaining == 0)
            return PROV_OK;
        if (got == 0 || got > remaining)
            return prov__zip_fail_damaged(reader, member, "is not of its declared size");

        if ((rc = write(block, (size_t)got, context)) < 0)
            return rc;
        remaining -= got;
    }
}

bool prov__zip_has(const prov__zip_reader *reader, const char *member)
{
    return reader->libzip.name_locate(reader->zip, member, ZIP_FL_ENC_GUESS) >= 0;
}

int prov__zip_read(prov__zip_reader *reader, const char *member, int64_t limit,
                   prov_write_fn *write, void *context)
{
    const prov__libzip *libzip = &reader->libzip;
    zip_int64_t index = libzip->name_locate(reader->zip, member, ZIP_FL_ENC_GUESS);
    zip_stat_t info;

    if (index < 0 || libzip->stat_index(reader->zip, (zip_uint64_t)index, 0, &info) < 0)
        return prov__zip_fail_damaged(reader, member, "is missing");
    if (info.size > (zip_uint64_t)limit)
        return prov__fail(PROV_ELIMIT, "%s in '%s' is larger than the limit of %" PRId64 " MiB",
                          member, reader->path, limit / MEBIBYTE);

    zip_file_t *file = libzip->fopen_index(reader->zip, (zip_uint64_t)index, 0);
    if (!file)
        return prov__zip_fail_damaged(reader, member, libzip->strerror(reader->zip));

    int rc = pass_on(reader, file, member, (int64_t)info.size, write, context);
    libzip->fclose(file);
    return rc;
}

int prov__zip_read_json(json_t **out, prov__zip_reader *reader, const char *member, int64_t limit)
{
    prov__buffer text = {0};

    /* This makes the text "", and not NULL, if the member is empty. */
    prov__buffer_add(&text, "", 0);

    int rc = prov__zip_read(reader, member, limit, prov__buffer_write, &text);
    if (rc == PROV_OK)
        rc = prov__buffer_check(&text);
    if (rc == PROV_OK)
        rc = prov_json_parse(out, text.bytes, member);
    prov__buffer_clear(&text);
    return rc;
}

/* ---- The whole zip ---- */

int prov__read_head(char *head, size_t size, const char *path)
{
    struct stat info;
    size_t got;
    int fd = -1;
    int rc = prov__open_regular(&fd, &info, path);

    if (rc == PROV_OK)
        rc = prov__read_full(&got, fd, head, size, 0, path);
    prov__close(&fd);
    return rc;
}

int prov__zip_open(prov__zip_reader *out, const char *path, const char *expected)
{
    char head[sizeof ZIP_MAGIC] = "";
    int code = 0;
    int rc;

    *out = (prov__zip_reader){.path = path};
    if ((rc = prov__read_head(head, sizeof head - 1, path)) < 0)
        return rc;
    if ((rc = prov__libzip_load(&out->libzip)) < 0)
        return rc;

    out->zip = out->libzip.open(path, ZIP_RDONLY, &code);
    if (out->zip)
        return PROV_OK;

    if (code == ZIP_ER_MEMORY)
        return prov__fail_memory();
    if (prov__starts_with(head, ZIP_MAGIC))
        return prov__zip_fail_damaged(out, "it", "is truncated, or its directory cannot be read");
    return prov__fail(PROV_EINVAL, "'%s' is not %s, which is a zip file", path, expected);
}

void prov__zip_close(prov__zip_reader *reader)
{
    if (reader->zip)
        reader->libzip.discard(reader->zip);
    reader->zip = NULL;
}
