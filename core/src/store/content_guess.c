#include "store/content_guess.h"

#include <string.h>

#include "base/array.h"
#include "file/files.h"
#include "store/content.h"
#include "store/content_file.h"

#define SAMPLE_BYTES 1024

/* Comparing with a compressed content takes about as long as digesting this much of the file. */
#define BYTES_PER_COMPARISON ((int64_t)PROV__FRAME_BYTES)

/* A stored file that is gone or damaged differs too. */
static bool differs(int fd, int64_t size, const prov__core *core, const prov__digest *digest)
{
    const int64_t offsets[] = {size / 2, size - SAMPLE_BYTES, 0};
    prov__content_file *stored;
    bool is_alike = prov__content_file_open(&stored, core, digest) == PROV_OK;

    for (size_t i = 0; is_alike && i < PROV__COUNT(offsets); i++) {
        char ours[SAMPLE_BYTES] = {0};
        char theirs[SAMPLE_BYTES] = {0};
        size_t got;

        /* What cannot be read stays zeros. */
        (void)prov__read_full(&got, fd, ours, sizeof ours, offsets[i], stored->path);
        (void)prov__content_file_read(&got, stored, theirs, sizeof theirs, offsets[i]);
        is_alike = memcmp(ours, theirs, SAMPLE_BYTES) == 0;
    }
    prov__content_file_close(stored);
    return !is_alike;
}

static int differs_from_all(bool *out, prov__core *core, int fd, int64_t size)
{
    prov__rows rows =
        prov__query(&core->db, "SELECT digest FROM content WHERE size = ?1 AND " PROV__SQL_IS_LARGE,
                    PROV__ARGS(arg_int(size)));

    *out = true;
    while (*out && prov__rows_next(&rows)) {
        prov__digest digest;

        if (prov__column_blob(&digest, sizeof digest, &rows, 0))
            *out = differs(fd, size, core, &digest);
    }
    return prov__rows_finish(&rows, PROV_OK);
}

int prov__content_is_surely_new(bool *out, prov__core *core, const char *path, int64_t size)
{
    int64_t most = size / BYTES_PER_COMPARISON;
    int64_t count;
    int rc = prov__query_integer(
        &count, &core->db,
        "SELECT count(*)"
        " FROM (SELECT 1 FROM content WHERE size = ?1 AND " PROV__SQL_IS_LARGE "  LIMIT ?2 + 1)",
        PROV__ARGS(arg_int(size), arg_int(most)));

    *out = rc == PROV_OK && count == 0;
    if (rc < 0 || count == 0 || count > most)
        return rc;

    struct stat info;
    int fd;
    if ((rc = prov__open_regular(&fd, &info, path)) < 0)
        return rc;
    rc = differs_from_all(out, core, fd, size);
    prov__close(&fd);
    return rc;
}
