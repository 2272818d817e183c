#include "store/stat_cache.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/clock.h"
#include "base/error.h"
#include "base/guard.h"
#include "base/platform.h"

#define STILL_FOR    (2 * PROV__SECOND)
#define SAVE_TIMEOUT (PROV__SECOND / 4)
#define QUEUE_MAX    8192

/* Files that cost this much to read are worth telling other handles about at once. */
#define SAVE_AT_ONCE_BYTES (1 << 20)

#define NANOSECONDS_PER_MICROSECOND 1000

typedef struct prov__stamp_note {
    prov__stamp stamp;
    prov__digest digest;
    int64_t seen;
    bool still; /* if not, the note only says when the stamp was first seen */
} stamp_note;

/* The later of its two times, in microseconds. */
static int64_t last_change(const prov__stamp *stamp)
{
    int64_t later = stamp->modified > stamp->changed ? stamp->modified : stamp->changed;

    return later / NANOSECONDS_PER_MICROSECOND;
}

/* ---- Recalling and remembering ---- */

/* The columns of query_stamp(). */
enum {
    COLUMN_DIGEST,
    COLUMN_SEEN
};

static prov__rows query_stamp(prov__core *core, const prov__stamp *stamp)
{
    return prov__query(
        &core->db,
        "SELECT digest, seen"
        " FROM file_stamp"
        " WHERE device = ?1 AND inode = ?2 AND stamp = ?3",
        PROV__ARGS(arg_int(stamp->device), arg_int(stamp->inode), arg_blob(stamp, sizeof *stamp)));
}

int prov__stamp_recall(bool *known, prov__digest *digest, prov__core *core,
                       const prov__stamp *stamp)
{
    prov__rows rows = query_stamp(core, stamp);

    *known =
        prov__rows_next(&rows) && prov__column_blob(digest, sizeof *digest, &rows, COLUMN_DIGEST);
    return prov__rows_finish(&rows, PROV_OK);
}

/* False if it was never seen, or if that cannot be found out. */
static bool was_seen(int64_t *when, prov__core *core, const prov__stamp *stamp)
{
    prov__rows rows = query_stamp(core, stamp);
    bool found = prov__rows_next(&rows);

    *when = found ? prov__column_int(&rows, COLUMN_SEEN) : 0;
    (void)prov__rows_finish(&rows, PROV_OK);
    return found;
}

/* Whether this machine's clock stamps the file. On a network file system, the server's does. */
static bool has_our_clock(prov__stamp_queue *queue, const char *path, const prov__stamp *stamp)
{
    if (queue->knows_local_device && queue->local_device == stamp->device)
        return true;
    if (prov__network_file_system(path))
        return false;

    queue->knows_local_device = true;
    queue->local_device = stamp->device;
    return true;
}

bool prov__stamp_is_too_recent(prov__core *core, const char *path, const prov__stamp *stamp,
                               int64_t started)
{
    bool is_recent = last_change(stamp) > started - STILL_FOR && last_change(stamp) <= prov__now();

    return is_recent && has_our_clock(&core->stamps, path, stamp);
}

typedef enum stillness {
    STILL,      /* for long enough */
    TOO_RECENT, /* a later reading will find it still, with no help from us */
    FIRST_SIGHT /* its times prove nothing, so we must note when we first saw its stamp */
} stillness;

static stillness judge_stillness(prov__core *core, const char *path, const stamp_note *note,
                                 int64_t started)
{
    int64_t long_ago = started - STILL_FOR;
    int64_t first_seen;

    if (has_our_clock(&core->stamps, path, &note->stamp)) {
        if (last_change(&note->stamp) <= long_ago)
            return STILL;
        if (last_change(&note->stamp) <= note->seen)
            return TOO_RECENT;
    }

    /* Its times are another machine's, or lie in the future. */
    if (!was_seen(&first_seen, core, &note->stamp))
        return FIRST_SIGHT;
    return first_seen <= long_ago ? STILL : TOO_RECENT;
}

static bool remember(prov__core *core, const char *path, const prov__stamp *stamp,
                     const prov__digest *digest, int64_t started)
{
    prov__stamp_queue *queue = &core->stamps;
    stamp_note note = {.stamp = *stamp, .digest = *digest, .seen = prov__now()};
    stillness found = judge_stillness(core, path, &note, started);

    if (found == TOO_RECENT)
        return false;
    note.still = found == STILL;

    /* A note that is lost costs only time. */
    if (!core->db.read_only && PROV__RESERVE(queue) == PROV_OK)
        queue->items[queue->count++] = note;
    if (queue->count >= QUEUE_MAX || stamp->size >= SAVE_AT_ONCE_BYTES)
        prov__stamps_save(core);
    return note.still;
}

bool prov__stamp_remember(prov__core *core, const char *path, const prov__stamp *stamp,
                          const prov__digest *digest, int64_t started)
{
    prov__guard_await(&core->db.guard);
    bool still = remember(core, path, stamp, digest, started);
    prov__guard_leave(&core->db.guard);
    return still;
}

int prov__stamps_forget_before(prov__core *core, int64_t time)
{
    return prov__execute(&core->db, "DELETE FROM file_stamp WHERE seen < ?1",
                         PROV__ARGS(arg_int(time)));
}

/* ---- The queue ---- */

static int write_note(prov__db *db, const stamp_note *note)
{
    const prov__stamp *stamp = &note->stamp;

    return prov__execute(db, "REPLACE INTO file_stamp VALUES (?1, ?2, ?3, ?4, ?5)",
                         PROV__ARGS(arg_int(stamp->device), arg_int(stamp->inode),
                                    arg_blob(stamp, sizeof *stamp), arg_int(note->seen),
                                    arg_digest(note->still ? &note->digest : NULL)));
}

int prov__stamps_write(prov__core *core)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < core->stamps.count && rc == PROV_OK; i++)
        rc = write_note(&core->db, &core->stamps.items[i]);
    core->stamps.count = 0;
    return rc;
}

void prov__stamps_save(prov__core *core)
{
    if (core->stamps.count == 0 || core->db.depth > 0)
        return;

    /* The caller may be on its way out with a message. Any code serves to keep that. */
    prov__failure callers = {0};
    prov__failure_keep(&callers, PROV_EIO);

    int64_t usual_timeout = core->db.timeout;
    core->db.timeout = SAVE_TIMEOUT;
    if (prov__db_begin(&core->db, PROV__WRITE) == PROV_OK) {
        int rc = prov__stamps_write(core);

        (void)prov__db_end(&core->db, rc);
    }
    core->db.timeout = usual_timeout;

    prov__failure_raise(&callers);
}

void prov__stamp_queue_clear(prov__stamp_queue *queue)
{
    free(queue->items);
    *queue = (prov__stamp_queue){0};
}
