#include "store/content_file.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/strings.h"
#include "file/files.h"
#include "store/reading.h"
#include "store/stat_cache.h"

/* No file's mode has this bit. In a stamp, it says that the digest is not of the file's own bytes,
 * so that the digest is never taken for that of the file. */
#define STAMP_OF_COMPRESSED (UINT32_C(1) << 31)

/* ---- An open file ---- */

static int open_form(prov__content_file *file, const prov__core *core, const prov__digest *digest,
                     prov__form form)
{
    int rc;

    prov__string_set(&file->path, NULL);
    if ((rc = prov__content_path(&file->path, core, digest, form)) < 0)
        return rc;
    if ((rc = prov__open_regular(&file->fd, &file->info, file->path)) < 0)
        return rc;

    file->size = file->info.st_size;
    if (form == PROV__FORM_PLAIN)
        return PROV_OK;

    rc = prov__decompressor_new(&file->decompressor, file->fd, file->info.st_size, file->path);
    if (rc == PROV_OK)
        file->size = prov__decompressor_size(file->decompressor);
    return rc;
}

static void clear_file(prov__content_file *file)
{
    prov__decompressor_free(file->decompressor);
    prov__close(&file->fd);
    free(file->path);
}

int prov__content_file_open(prov__content_file **out, const prov__core *core,
                            const prov__digest *digest)
{
    prov__content_file *file = malloc(sizeof *file);

    *out = NULL;
    if (!file)
        return prov__fail_memory();
    *file = (prov__content_file){.fd = -1};

    int rc = open_form(file, core, digest, PROV__FORM_PLAIN);
    if (rc == PROV_ENOTFOUND)
        rc = open_form(file, core, digest, PROV__FORM_COMPRESSED);
    if (rc < 0) {
        prov__content_file_close(file);
        return rc;
    }
    *out = file;
    return PROV_OK;
}

int prov__content_file_read(size_t *got, prov__content_file *file, void *bytes, size_t size,
                            int64_t offset)
{
    if (file->decompressor)
        return prov__decompressor_read(got, file->decompressor, bytes, size, offset);
    return prov__read_full(got, file->fd, bytes, size, offset, file->path);
}

int prov__content_file_pump(prov__core *core, prov__content_file *file, const char *name,
                            prov_write_fn *write, void *context)
{
    if (file->decompressor)
        return prov__pump_compressed(core, file->decompressor, name, write, context);
    return prov__pump(core, file->fd, file->size, name, write, context);
}

void prov__content_file_close(prov__content_file *file)
{
    if (!file)
        return;

    clear_file(file);
    free(file);
}

/* ---- Looking at one ---- */

static int stat_form(bool *found, struct stat *info, const prov__core *core,
                     const prov__digest *digest, prov__form form)
{
    char *path;
    int rc;

    *found = false;
    if ((rc = prov__content_path(&path, core, digest, form)) < 0)
        return rc;
    *found = stat(path, info) == 0;
    free(path);
    return PROV_OK;
}

int prov__content_file_stat(bool *found, prov__form *form, struct stat *info,
                            const prov__core *core, const prov__digest *digest)
{
    *form = PROV__FORM_PLAIN;
    int rc = stat_form(found, info, core, digest, *form);
    if (rc < 0 || *found)
        return rc;

    *form = PROV__FORM_COMPRESSED;
    return stat_form(found, info, core, digest, *form);
}

static int digest_plain(prov__digest *out, int64_t *size, prov__core *core,
                        const prov__digest *digest, bool use_stat_cache)
{
    prov__reading reading;
    char *path;
    int rc;

    if ((rc = prov__content_path(&path, core, digest, PROV__FORM_PLAIN)) < 0)
        return rc;
    if (use_stat_cache)
        rc = prov__file_identify(&reading, core, path);
    else
        rc = prov__file_read(&reading, core, path, false);
    free(path);
    if (rc < 0)
        return rc;

    *out = reading.digest;
    *size = reading.size;
    return PROV_OK;
}

/* A change while the file is read needs no care: the stamp that is remembered then never recurs. */
static int digest_compressed(prov__digest *out, prov__core *core, prov__content_file *file,
                             int64_t started, bool use_stat_cache)
{
    prov__stamp stamp = prov__stamp_of(&file->info);
    bool known = false;
    int rc;

    stamp.mode |= STAMP_OF_COMPRESSED;
    if (use_stat_cache && (rc = prov__stamp_recall(&known, out, core, &stamp)) < 0)
        return rc;
    if (known)
        return PROV_OK;

    if ((rc = prov__digest_compressed(out, core, file->decompressor, file->path)) < 0)
        return rc;
    (void)prov__stamp_remember(core, file->path, &stamp, out, started);
    return PROV_OK;
}

int prov__content_file_digest(prov__digest *out, int64_t *size, prov__core *core,
                              const prov__digest *digest, bool use_stat_cache)
{
    int rc = digest_plain(out, size, core, digest, use_stat_cache);
    if (rc != PROV_ENOTFOUND)
        return rc;

    int64_t started = prov__now();
    prov__content_file file = {.fd = -1};

    rc = open_form(&file, core, digest, PROV__FORM_COMPRESSED);
    if (rc == PROV_OK)
        rc = digest_compressed(out, core, &file, started, use_stat_cache);
    *size = file.size;
    clear_file(&file);
    return rc;
}
