#include "store/reading.h"

#include <stdlib.h>
#include <sys/stat.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/platform.h"
#include "digest/blake2b_simd.h"
#include "digest/threads.h"
#include "file/files.h"
#include "file/sparse.h"
#include "store/content_write.h"
#include "store/interruption.h"

#define BLOCK_BYTES_MIN 4096
#define BLOCK_BYTES_MAX ((int64_t)PROV__BLAKE2B_SIMD_BYTES)

/* Files of at least this size are read in threads. */
#define THREADS_BYTES (4 << 20)

/* Progress is reported for files of at least this size. */
#define PROGRESS_BYTES (32 << 20)

typedef struct open_file {
    prov__core *core;
    int fd;
    prov__decompressor *decompressor; /* if not NULL, it is read in place of `fd` */
    int64_t size;                     /* when it was opened */
    const char *path;
    bool may_be_mapped;
} open_file;

static void report_progress(const open_file *file, int64_t done)
{
    const prov__core *core = file->core;

    if (core->progress && file->size >= PROGRESS_BYTES)
        core->progress(file->path, done, file->size, core->context);
}

/* For a small file, one byte more than it has, so that a single read also finds its end. */
static size_t block_size_for(int64_t file_size)
{
    if (file_size >= BLOCK_BYTES_MAX)
        return BLOCK_BYTES_MAX;
    if (file_size < BLOCK_BYTES_MIN)
        return BLOCK_BYTES_MIN + 1;
    return (size_t)file_size + 1;
}

static int read_block(size_t *got, const open_file *file, char *block, size_t size, int64_t offset)
{
    if (file->decompressor)
        return prov__decompressor_read(got, file->decompressor, block, size, offset);
    return prov__read_full(got, file->fd, block, size, offset, file->path);
}

/* Reads to the file's real end, whatever its size was. */
static int pump_from(const open_file *file, int64_t offset, prov_write_fn *write, void *context)
{
    size_t block_size = block_size_for(file->size);
    char *block = malloc(block_size);
    int rc = PROV_OK;

    if (!block)
        rc = prov__fail_memory();

    while (rc == PROV_OK) {
        size_t got;

        if ((rc = prov__interruption_check(file->core)) < 0)
            break;
        if (offset < file->size)
            report_progress(file, offset);

        if ((rc = read_block(&got, file, block, block_size, offset)) < 0)
            break;
        if (got > 0)
            rc = write(block, got, context);
        if (got < block_size)
            break;
        offset += (int64_t)got;
    }
    report_progress(file, file->size);
    free(block);
    return rc;
}

int prov__pump(prov__core *core, int fd, int64_t size, const char *path, prov_write_fn *write,
               void *context)
{
    open_file file = {.core = core, .fd = fd, .size = size, .path = path};

    return pump_from(&file, 0, write, context);
}

int prov__pump_compressed(prov__core *core, prov__decompressor *decompressor, const char *path,
                          prov_write_fn *write, void *context)
{
    open_file file = {
        .core = core,
        .decompressor = decompressor,
        .size = prov__decompressor_size(decompressor),
        .path = path,
    };

    return pump_from(&file, 0, write, context);
}

static int add_to_digester(const void *bytes, size_t size, void *digester)
{
    prov__digester_add(digester, bytes, size);
    return PROV_OK;
}

int prov__digest_compressed(prov__digest *out, prov__core *core, prov__decompressor *decompressor,
                            const char *path)
{
    prov__digester digester;

    prov__digester_init(&digester);
    int rc = prov__pump_compressed(core, decompressor, path, add_to_digester, &digester);
    *out = prov__digester_finish(&digester);
    return rc;
}

/* A map is slow over a network. In tmpfs, it would fill the holes of a file. */
static bool may_be_mapped(const prov__core *core, const char *path, const struct stat *info)
{
    if (!core->maps_files || info->st_size < THREADS_BYTES)
        return false;
    return !prov__may_have_holes(info) && !prov__network_file_system(path);
}

static bool digest_stretch(prov__digester *digester, const open_file *file)
{
    if (file->may_be_mapped && prov__digest_stretch_mapped(digester, file->fd, file->size))
        return true;
    return prov__digest_stretch(digester, file->fd, file->size);
}

/* Stops early at any trouble, which the plain reading of the rest then meets and reports. */
static void digest_with_threads(prov__digester *digester, const open_file *file)
{
    while (prov__interruption_check(file->core) == PROV_OK) {
        if (!digest_stretch(digester, file))
            return;
        if ((int64_t)digester->size >= file->size)
            return;
        report_progress(file, (int64_t)digester->size);
    }
}

static int digest_file(prov__reading *out, const open_file *file)
{
    prov__digester digester;

    prov__digester_init(&digester);
    digest_with_threads(&digester, file);
    int rc = pump_from(file, (int64_t)digester.size, add_to_digester, &digester);

    out->size = (int64_t)digester.size;
    out->digest = prov__digester_finish(&digester);
    return rc;
}

/* Sets *done to where the plain copying of the rest begins. */
static int copy_with_threads(int64_t *done, prov__content_writer *writer, const open_file *file)
{
    *done = 0;
    while (file->size - *done >= THREADS_BYTES) {
        int64_t before = *done;
        int rc;

        if ((rc = prov__interruption_check(file->core)) < 0)
            return rc;
        report_progress(file, *done);

        rc = prov__content_write_stretch(done, writer, file->fd, file->size);
        if (rc < 0 || *done == before)
            return rc;
    }
    return PROV_OK;
}

static int keep_file(prov__reading *out, const open_file *file, prov__content_batch *batch)
{
    prov__content_writer *writer;
    int64_t done;
    int rc;

    if ((rc = prov__content_writer_new(&writer, file->core)) < 0)
        return rc;

    rc = copy_with_threads(&done, writer, file);
    if (rc == PROV_OK)
        rc = pump_from(file, done, prov__content_write, writer);
    if (rc < 0) {
        prov__content_writer_free(writer);
        return rc;
    }
    return prov__content_batch_add(&out->digest, &out->size, batch, writer);
}

int prov__file_read_into(prov__reading *out, prov__core *core, const char *path,
                         prov__content_batch *keep)
{
    int64_t started = prov__now();
    open_file file = {.core = core, .path = path};
    struct stat info;
    int rc;

    *out = (prov__reading){0};
    if ((rc = prov__open_regular(&file.fd, &info, path)) < 0)
        return rc;
    file.size = info.st_size;
    file.may_be_mapped = !keep && may_be_mapped(core, path, &info);
    out->stamp = prov__stamp_of(&info);

    bool is_too_recent = prov__stamp_is_too_recent(core, path, &out->stamp, started);
    bool stamp_will_tell = !is_too_recent && prov__expose_mapped_writes(file.fd);

    if (keep)
        rc = keep_file(out, &file, keep);
    else
        rc = digest_file(out, &file);
    if (rc == PROV_OK && fstat(file.fd, &info) < 0)
        rc = prov__fail_errno("cannot read '%s'", path);
    prov__close(&file.fd);
    if (rc < 0)
        return rc;

    prov__stamp after = prov__stamp_of(&info);
    out->changed = !prov__stamp_equal(&out->stamp, &after);

    /* A file that is not as long as it claims, as in /proc, can change and keep its stamp. */
    if (stamp_will_tell && !out->changed && out->size == after.size)
        out->vouched = prov__stamp_remember(core, path, &after, &out->digest, started);
    return PROV_OK;
}

int prov__file_read(prov__reading *out, prov__core *core, const char *path, bool keep)
{
    prov__content_batch batch = {0};
    int rc = prov__file_read_into(out, core, path, keep ? &batch : NULL);

    return prov__content_batch_end(&batch, rc);
}

int prov__file_identify(prov__reading *out, prov__core *core, const char *path)
{
    struct stat info;

    if (stat(path, &info) == 0 && S_ISREG(info.st_mode)) {
        *out = (prov__reading){
            .size = info.st_size,
            .stamp = prov__stamp_of(&info),
            .vouched = true,
        };

        bool known;
        int rc = prov__stamp_recall(&known, &out->digest, core, &out->stamp);
        if (rc < 0 || known)
            return rc;
    }
    return prov__file_read(out, core, path, false);
}
