#include "store/lock.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/platform.h"

enum {
    PROBE_BYTE,
    SETUP_BYTE,
    GATE_BYTE,
    CONTENTS_BYTE,
    SENDER_BYTE
};
#define RUNNER_BASE      (INT64_C(1) << 60)
#define CALCULATION_BASE (INT64_C(1) << 61)

/* 1 if done, 0 if someone else is in the way. */
static int try_lock(const prov__core *core, short type, int64_t start, int64_t length)
{
    struct flock lock = {.l_type = type, .l_whence = SEEK_SET, .l_start = start, .l_len = length};

    if (core->lock_fd < 0)
        return 1;
    while (fcntl(core->lock_fd, prov__lock_set, &lock) < 0) {
        if (errno == EAGAIN || errno == EACCES)
            return 0;
        if (errno != EINTR) {
            prov_error_from_errno(errno, "file locks do not work in '%s'", core->path);
            return prov__fail(PROV_EUNSUPPORTED,
                              "%s; put the store on another file system with PROV_STORE, or ask "
                              "for this one to be mounted with locks (Lustre: 'flock'; NFS: "
                              "without 'nolock')",
                              prov_error_message());
        }
    }
    return 1;
}

static void unlock(const prov__core *core, int64_t start, int64_t length)
{
    (void)try_lock(core, F_UNLCK, start, length);
}

static int wait_lock(const prov__core *core, short type, int64_t start, int64_t length,
                     int64_t timeout)
{
    int rc = try_lock(core, type, start, length);
    int64_t since = rc == 0 ? prov__elapsed() : 0;

    for (int attempt = 0; rc == 0; attempt++) {
        if (prov__elapsed() - since >= timeout)
            return prov__fail(PROV_EBUSY,
                              "the store '%s' is in use by another program; try again later",
                              core->path);
        prov__back_off(attempt);
        rc = try_lock(core, type, start, length);
    }
    return rc < 0 ? rc : PROV_OK;
}

int prov__locks_open(prov__core *core)
{
    char *path;
    int rc = prov__core_path(&path, core, "lock");

    if (rc < 0)
        return rc;
    core->lock_fd = open(path, (core->read_only ? O_RDONLY : O_RDWR) | O_CLOEXEC);
    if (core->lock_fd < 0 && errno == ENOENT && !core->read_only &&
        (core->lock_fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0666)) >= 0)
        (void)fchmod(core->lock_fd, core->folder_mode & 0666);
    if (core->lock_fd >= 0)
        rc = try_lock(core, F_RDLCK, PROBE_BYTE, 1);
    else if (errno != EACCES && errno != EPERM && errno != EROFS && errno != ENOENT)
        rc = prov__fail_errno("cannot open '%s'", path);
    free(path);
    return rc < 0 ? rc : PROV_OK;
}

int prov__lock_setup(prov__core *core)
{
    return wait_lock(core, F_WRLCK, SETUP_BYTE, 1, core->timeout);
}

void prov__unlock_setup(prov__core *core)
{
    unlock(core, SETUP_BYTE, 1);
}

int prov__contents_hold(prov__core *core)
{
    if (core->content_holds == 0) {
        int rc = wait_lock(core, F_RDLCK, GATE_BYTE, 2, core->timeout);

        if (rc < 0)
            return rc;
        unlock(core, GATE_BYTE, 1);
    }
    core->content_holds++;
    return PROV_OK;
}

void prov__contents_release(prov__core *core)
{
    if (--core->content_holds > 0)
        return;
    /* No node is left that could name what is still queued. */
    prov__content_queue_clear(&core->contents);
    unlock(core, CONTENTS_BYTE, 1);
}

/* Holders come in through a gate, which is closed so that a steady stream of them cannot keep us
 * out. It opens again now and then, as one that is inside may be waiting for one that is not. */
int prov__contents_exclude(prov__core *core, int64_t timeout)
{
    int64_t since = prov__elapsed();
    int rc;

    while ((rc = wait_lock(core, F_WRLCK, GATE_BYTE, 1, timeout)) == PROV_OK) {
        rc = wait_lock(core, F_WRLCK, CONTENTS_BYTE, 1,
                       timeout < 4 * PROV__SECOND ? timeout : 4 * PROV__SECOND);
        unlock(core, GATE_BYTE, 1);
        if (rc != PROV_EBUSY || prov__elapsed() - since >= timeout)
            break;
        prov__sleep(PROV__SECOND / 2);
    }
    return rc;
}

void prov__contents_admit(prov__core *core)
{
    unlock(core, CONTENTS_BYTE, 1);
}

/* Two hashes that share a byte only wait for each other. */
static int64_t calculation_byte(const prov__digest *hash)
{
    uint64_t bits = 0;

    for (size_t i = 0; i < 7; i++)
        bits = bits << 8 | hash->bytes[i];
    return CALCULATION_BASE + (int64_t)bits;
}

int prov__calculation_try_lock(prov__core *core, const prov__digest *hash)
{
    return core->db.read_only ? 1 : try_lock(core, F_WRLCK, calculation_byte(hash), 1);
}

void prov__calculation_unlock(prov__core *core, const prov__digest *hash)
{
    unlock(core, calculation_byte(hash), 1);
}

int prov__runner_claim(prov__core *core)
{
    if (core->db.read_only)
        return prov__db_fail(&core->db, SQLITE_READONLY);
    while (core->runner == 0) {
        int64_t runner = (int64_t)randombytes_random() << 20 ^ randombytes_random();
        int rc = try_lock(core, F_WRLCK, RUNNER_BASE + runner, 1);

        if (rc < 0)
            return rc;
        core->runner = rc > 0 ? runner : 0;
    }
    return PROV_OK;
}

static bool is_locked(const prov__core *core, int64_t byte)
{
    struct flock lock = {.l_type = F_RDLCK, .l_whence = SEEK_SET, .l_start = byte, .l_len = 1};

    return fcntl(core->lock_fd, prov__lock_get, &lock) < 0 || lock.l_type != F_UNLCK;
}

bool prov__runner_is_alive(const prov__core *core, int64_t runner)
{
    return runner == core->runner || runner < 0 || runner >= RUNNER_BASE ||
           is_locked(core, RUNNER_BASE + runner);
}

int prov__sender_lock(prov__core *core, bool wait)
{
    int rc = wait ? wait_lock(core, F_WRLCK, SENDER_BYTE, 1, INT64_MAX)
                  : try_lock(core, F_WRLCK, SENDER_BYTE, 1);

    return wait && rc == PROV_OK ? 1 : rc;
}

void prov__sender_unlock(prov__core *core)
{
    unlock(core, SENDER_BYTE, 1);
}

bool prov__sender_is_busy(const prov__core *core)
{
    return is_locked(core, SENDER_BYTE);
}
