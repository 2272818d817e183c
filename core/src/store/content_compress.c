#include "store/content_compress.h"

#include <stdlib.h>
#include <unistd.h>

#include "base/error.h"
#include "file/compressed.h"
#include "file/files.h"
#include "file/sparse.h"
#include "store/content.h"
#include "store/content_read.h"
#include "store/content_space.h"
#include "store/draft.h"
#include "store/lock.h"
#include "store/reading.h"

/* Compression pays if it saves at least one part in this many. */
#define SAVING_MIN_PARTS 8

/* A file of many frames is first judged by a few of them, spread evenly. */
#define SAMPLE_FRAMES    16
#define SAMPLE_FROM_SIZE ((int64_t)PROV__FRAME_BYTES * SAMPLE_FRAMES * 4)

/* The work on one content, which is plain. */
typedef struct attempt {
    prov__core *core;
    const prov__digest *digest;
    bool dry_run;
    char *path;
    int fd;
    int64_t size;
    int64_t space;  /* that it takes now */
    int64_t packed; /* how many bytes the compressor has given */
    prov__draft draft;
} attempt;

static bool pays(int64_t space, int64_t packed)
{
    return packed <= space - space / SAVING_MIN_PARTS;
}

/* ---- Compressing ---- */

/* Without a draft, the bytes are only counted. */
static int receive_packed(const void *bytes, size_t size, void *context)
{
    attempt *work = context;

    work->packed += (int64_t)size;
    if (work->draft.fd < 0)
        return PROV_OK;
    return prov__write_full(work->draft.fd, bytes, size, work->core->path);
}

static int compress_sample(attempt *work, prov__compressor *compressor)
{
    char *frame = malloc(PROV__FRAME_BYTES);
    int rc = PROV_OK;

    if (!frame)
        return prov__fail_memory();

    for (int i = 0; i < SAMPLE_FRAMES && rc == PROV_OK; i++) {
        int64_t offset = work->size / SAMPLE_FRAMES * i;
        size_t got;

        rc = prov__read_full(&got, work->fd, frame, PROV__FRAME_BYTES, offset, work->path);
        if (rc == PROV_OK)
            rc = prov__compressor_write(frame, got, compressor);
    }
    free(frame);
    return rc;
}

static int compress_all(attempt *work, prov__compressor *compressor)
{
    return prov__pump(work->core, work->fd, work->size, work->path, prov__compressor_write,
                      compressor);
}

/* Sets work->packed to the size of what `feed` has compressed. */
static int run_compressor(attempt *work, int (*feed)(attempt *, prov__compressor *))
{
    prov__compressor *compressor;
    int rc;

    work->packed = 0;
    if ((rc = prov__compressor_new(&compressor, receive_packed, work)) < 0)
        return rc;
    rc = feed(work, compressor);
    if (rc == PROV_OK)
        rc = prov__compressor_finish(compressor);
    prov__compressor_free(compressor);
    return rc;
}

/* A sample says little of a file with holes, as it may fall into them. */
static int is_promising(bool *out, attempt *work)
{
    int rc;

    *out = work->space > PROV__INLINE_BYTES;
    if (work->size < SAMPLE_FROM_SIZE || work->space < work->size / 2)
        return PROV_OK;

    if ((rc = run_compressor(work, compress_sample)) < 0)
        return rc;

    int64_t frames = work->size / (int64_t)PROV__FRAME_BYTES;
    *out = pays(work->space, work->packed / SAMPLE_FRAMES * frames);
    return PROV_OK;
}

/* ---- Taking the place of the plain file ---- */

static int check_draft(const attempt *work)
{
    prov__decompressor *decompressor;
    prov__digest found;
    int rc;

    rc = prov__decompressor_new(&decompressor, work->draft.fd, work->packed, work->draft.path);
    if (rc < 0)
        return rc;
    rc = prov__digest_compressed(&found, work->core, decompressor, work->path);
    prov__decompressor_free(decompressor);
    if (rc < 0)
        return rc;
    if (prov__digest_equal(&found, work->digest))
        return PROV_OK;

    /* The plain file is dropped only if it is itself at fault. */
    bool damaged;
    if ((rc = prov__content_verify(&damaged, work->core, work->digest, true)) < 0)
        return rc;
    if (damaged)
        return prov__fail(PROV_ECORRUPT,
                          "the stored content '%s' was damaged, and is dropped; its calculation "
                          "will run again, or add the file again",
                          work->path);
    return prov__fail(PROV_EIO, "'%s' did not survive compression, and stays as it is", work->path);
}

/* With the contents lock, no collection removes the new file between these steps. */
static int replace_plain_file(attempt *work)
{
    char *path;
    int rc;

    if ((rc = prov__content_path(&path, work->core, work->digest, PROV__FORM_COMPRESSED)) < 0)
        return rc;
    if ((rc = prov__contents_hold(work->core)) < 0) {
        free(path);
        return rc;
    }

    rc = prov__draft_rename(&work->draft, path);
    if (rc == PROV_OK)
        rc = prov__draft_sync_name(path);
    if (rc == PROV_OK && unlink(work->path) < 0 && errno != ENOENT)
        rc = prov__fail_errno("cannot remove '%s'", work->path);
    prov__contents_release(work->core);
    free(path);
    return rc;
}

/* Lowers *space if it pays. */
static int try_compressing(int64_t *space, attempt *work)
{
    bool is_worth_trying;
    int rc = is_promising(&is_worth_trying, work);

    if (rc < 0 || !is_worth_trying)
        return rc;
    if (!work->dry_run && (rc = prov__draft_open(&work->draft)) < 0)
        return rc;
    if ((rc = run_compressor(work, compress_all)) < 0)
        return rc;
    if (!pays(work->space, work->packed))
        return PROV_OK;

    if (!work->dry_run) {
        if ((rc = check_draft(work)) < 0)
            return rc;
        if ((rc = prov__draft_close(&work->draft)) < 0)
            return rc;
        if ((rc = replace_plain_file(work)) < 0)
            return rc;
    }
    *space = work->packed;
    return PROV_OK;
}

/* ---- One content ---- */

/* A content's digest serves as the name of a lock, just as a calculation's hash does. */
static int compress_unless_tried(bool *tried, int64_t *space, attempt *work)
{
    int rc = prov__space_is_recorded(tried, &work->core->db, work->digest, work->space, true);

    if (rc < 0 || *tried)
        return rc;
    if (work->dry_run)
        return try_compressing(space, work);

    rc = prov__calculation_try_lock(tried, work->core, work->digest);
    if (rc < 0 || !*tried)
        return rc;
    rc = try_compressing(space, work);
    prov__calculation_unlock(work->core, work->digest);
    return rc;
}

static int measure_compressed(int64_t *space, const prov__core *core, const prov__digest *digest)
{
    struct stat info;
    char *path;
    int rc;

    if ((rc = prov__content_path(&path, core, digest, PROV__FORM_COMPRESSED)) < 0)
        return rc;
    if (stat(path, &info) == 0)
        *space = info.st_size;
    else
        rc = prov__fail_errno("cannot read '%s'", path);
    free(path);
    return rc;
}

static int treat(prov__space *out, bool *tried, attempt *work, bool measure_only)
{
    struct stat info;
    int rc = prov__open_regular(&work->fd, &info, work->path);

    if (rc == PROV_ENOTFOUND) {
        *tried = true;
        rc = measure_compressed(&out->before, work->core, work->digest);
        out->after = out->before;
        return rc;
    }
    if (rc < 0)
        return rc;

    work->size = info.st_size;
    work->space = prov__size_without_holes(work->fd, &info);
    *out = (prov__space){.before = work->space, .after = work->space};
    if (measure_only)
        return PROV_OK;
    return compress_unless_tried(tried, &out->after, work);
}

int prov__content_compress(prov__space *out, prov__core *core, const prov__digest *digest,
                           unsigned flags)
{
    attempt work = {
        .core = core,
        .digest = digest,
        .dry_run = flags & PROV__COMPRESS_DRY_RUN,
        .fd = -1,
        .draft = PROV__DRAFT_INIT(core),
    };
    bool tried = false;
    int rc;

    *out = (prov__space){0};
    if ((rc = prov__content_path(&work.path, core, digest, PROV__FORM_PLAIN)) < 0)
        return rc;
    rc = treat(out, &tried, &work, flags & PROV__COMPRESS_MEASURE_ONLY);
    prov__draft_clear(&work.draft);
    prov__close(&work.fd);
    free(work.path);

    if (rc < 0 || work.dry_run)
        return rc;
    return prov__space_record(&core->db, digest, out->after, tried);
}
