#include "store/reading.h"

#include <stdlib.h>
#include <sys/stat.h>

#include "base/clock.h"
#include "base/error.h"
#include "digest/blake2b_simd.h"
#include "digest/threads.h"
#include "file/files.h"
#include "store/interruption.h"

#define BLOCK_BYTES    ((int64_t)PROV__LANES_BYTES)
#define PROGRESS_BYTES (32 << 20)

static void report(prov__core *core, const char *path, int64_t done, int64_t size)
{
    if (core->progress && size >= PROGRESS_BYTES)
        core->progress(path, done, size, core->context);
}

static int pump_from(int64_t done, prov__core *core, int fd, int64_t size, const char *path,
                     prov_write_fn *write, void *context)
{
    /* One byte more than a small file has, so that a single read also finds its end. */
    size_t capacity = (size_t)(size < BLOCK_BYTES ? (size < 4096 ? 4096 : size) + 1 : BLOCK_BYTES);
    char *block = malloc(capacity);
    size_t got = capacity;
    int rc = block ? PROV_OK : prov__fail_memory();

    for (; rc == PROV_OK && got == capacity; done += (int64_t)got) {
        if ((rc = prov__interruption_check(core)) < 0)
            break;
        if (done < size)
            report(core, path, done, size);
        if ((rc = prov__read_full(&got, fd, block, capacity, done, path)) == PROV_OK && got > 0)
            rc = write(block, got, context);
    }
    report(core, path, size, size);
    free(block);
    return rc;
}

int prov__pump(prov__core *core, int fd, int64_t size, const char *path, prov_write_fn *write,
               void *context)
{
    return pump_from(0, core, fd, size, path, write, context);
}

static int add_to_digester(const void *bytes, size_t size, void *digester)
{
    prov__digester_add(digester, bytes, size);
    return PROV_OK;
}

static int digest_fd(prov__reading *out, prov__core *core, int fd, const char *path)
{
    prov__digester digester;
    int rc;

    prov__digester_init(&digester);
    while (prov__interruption_check(core) == PROV_OK &&
           prov__digest_stretch(&digester, fd, out->stamp.size) &&
           (int64_t)digester.size < out->stamp.size)
        report(core, path, (int64_t)digester.size, out->stamp.size);
    rc = pump_from((int64_t)digester.size, core, fd, out->stamp.size, path, add_to_digester,
                   &digester);
    out->size = (int64_t)digester.size;
    out->digest = prov__digester_finish(&digester);
    return rc;
}

static int keep_fd(prov__reading *out, prov__core *core, int fd, const char *path)
{
    prov__content_writer *writer;
    int rc = prov__content_writer_new(&writer, core);

    if (rc == PROV_OK &&
        (rc = prov__pump(core, fd, out->stamp.size, path, prov__content_write, writer)) == PROV_OK)
        rc = prov__content_writer_finish(&out->digest, &out->size, writer);
    prov__content_writer_free(writer);
    return rc;
}

int prov__file_read(prov__reading *out, prov__core *core, const char *path, bool keep)
{
    int64_t started = prov__now();
    prov__stamp after;
    struct stat info;
    int fd, rc;

    *out = (prov__reading){0};
    if ((rc = prov__open_regular(&fd, &info, path)) < 0)
        return rc;
    out->stamp = prov__stamp_of(&info);
    rc = keep ? keep_fd(out, core, fd, path) : digest_fd(out, core, fd, path);
    if (rc == PROV_OK && fstat(fd, &info) < 0)
        rc = prov__fail_errno("cannot read '%s'", path);
    prov__close(&fd);
    if (rc < 0)
        return rc;
    after = prov__stamp_of(&info);
    out->changed = !prov__stamp_equal(&out->stamp, &after);
    /* A file that is not as long as it claims, as in /proc, changes behind its stamp. */
    out->vouched = !out->changed && out->size == after.size &&
                   prov__stamp_remember(core, path, &after, &out->digest, started);
    return PROV_OK;
}

int prov__file_identify(prov__reading *out, prov__core *core, const char *path)
{
    struct stat info;

    if (stat(path, &info) == 0 && S_ISREG(info.st_mode)) {
        int rc;

        *out =
            (prov__reading){.size = info.st_size, .stamp = prov__stamp_of(&info), .vouched = true};
        if ((rc = prov__stamp_recall(&out->digest, core, &out->stamp)) != 0)
            return rc < 0 ? rc : PROV_OK;
    }
    return prov__file_read(out, core, path, false);
}
