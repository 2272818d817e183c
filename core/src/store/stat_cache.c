#include "store/stat_cache.h"

#include <string.h>

#include "base/buffer.h"
#include "base/clock.h"
#include "base/error.h"
#include "base/platform.h"
#include "store/folder.h"

#define STILL_FOR (2 * PROV__SECOND)
#define QUEUE_MAX 8192
/* Files that cost this much to read are worth telling other handles about at once. */
#define SAVE_AT_ONCE_BYTES (1 << 20)

struct prov__stamp_note {
    prov__stamp stamp;
    prov__digest digest;
    int64_t seen;
    bool still;
};

static int64_t nanoseconds(struct timespec time)
{
    return (int64_t)((uint64_t)time.tv_sec * 1000000000U + (uint64_t)time.tv_nsec);
}

prov__stamp prov__stamp_of(const struct stat *info)
{
    return (prov__stamp){.device = (int64_t)info->st_dev,
                         .inode = (int64_t)info->st_ino,
                         .size = info->st_size,
                         .modified = nanoseconds(info->st_mtim),
                         .changed = nanoseconds(info->st_ctim),
                         .mode = info->st_mode,
                         .owner = info->st_uid};
}

bool prov__stamp_equal(const prov__stamp *a, const prov__stamp *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

static prov__rows find(prov__core *core, const prov__stamp *stamp)
{
    return prov__query(
        &core->db,
        "SELECT digest, seen FROM file_stamp WHERE device = ?1 AND inode = ?2 AND stamp = ?3",
        PROV__ARGS(arg_int(stamp->device), arg_int(stamp->inode), arg_blob(stamp, sizeof *stamp)));
}

int prov__stamp_recall(prov__digest *out, prov__core *core, const prov__stamp *stamp)
{
    prov__rows rows = find(core, stamp);
    int rc = prov__next(&rows);

    if (rc > 0)
        rc = prov__column_blob(out, sizeof *out, &rows, 0);
    prov__finish(&rows);
    return rc;
}

static bool has_our_clock(prov__core *core, const char *path, const prov__stamp *stamp)
{
    if (core->stamps.local_device == stamp->device + 1)
        return true;
    if (prov__network_file_system(path))
        return false;
    core->stamps.local_device = stamp->device + 1;
    return true;
}

bool prov__stamp_remember(prov__core *core, const char *path, const prov__stamp *stamp,
                          const prov__digest *digest, int64_t started)
{
    struct prov__stamp_note note = {*stamp, *digest, prov__now(), true};
    bool local = has_our_clock(core, path, stamp);
    int64_t before = started - STILL_FOR;

    if (!local || stamp->modified / 1000 > before || stamp->changed / 1000 > before) {
        prov__rows rows;
        bool seen;

        if (local && stamp->modified / 1000 <= note.seen && stamp->changed / 1000 <= note.seen)
            return false; /* its own times will settle it soon enough */
        rows = find(core, stamp);
        seen = prov__next(&rows) > 0;
        note.still = seen && prov__column_int(&rows, 1) <= before;
        prov__finish(&rows);
        if (seen && !note.still)
            return false;
    }
    if (!core->db.read_only && PROV__RESERVE(&core->stamps) == PROV_OK)
        core->stamps.items[core->stamps.count++] = note;
    if (core->stamps.count >= QUEUE_MAX || stamp->size >= SAVE_AT_ONCE_BYTES)
        prov__stamps_save(core);
    return note.still;
}

int prov__stamps_write(prov__core *core)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < core->stamps.count && rc == PROV_OK; i++) {
        const struct prov__stamp_note *note = &core->stamps.items[i];

        rc = prov__execute(&core->db, "REPLACE INTO file_stamp VALUES (?1, ?2, ?3, ?4, ?5)",
                           PROV__ARGS(arg_int(note->stamp.device), arg_int(note->stamp.inode),
                                      arg_blob(&note->stamp, sizeof note->stamp),
                                      arg_int(note->seen),
                                      arg_digest(note->still ? &note->digest : NULL)));
    }
    core->stamps.count = 0;
    return rc;
}

void prov__stamps_save(prov__core *core)
{
    prov__failure pending = {0};
    int64_t timeout = core->db.timeout;

    if (core->stamps.count == 0 || core->db.depth > 0)
        return;
    prov__failure_keep(&pending, PROV_EIO); /* the caller may be on its way out with a message */
    core->db.timeout = PROV__SECOND / 4;
    if (prov__db_begin(&core->db, PROV__WRITE) == PROV_OK)
        prov__db_end(&core->db, prov__stamps_write(core));
    core->db.timeout = timeout;
    prov__failure_raise(&pending);
}
