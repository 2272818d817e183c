#include "store/lock.h"

#include <fcntl.h>
#include <pthread.h>
#include <sodium.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/guard.h"
#include "base/platform.h"
#include "file/files.h"
#include "store/content_queue.h"

/* Which byte stands for what. Every release must agree on these. */
enum {
    PROBE_BYTE, /* shows that locks work here */
    SETUP_BYTE,
    GATE_BYTE, /* on the way to CONTENTS_BYTE, which must follow it: they are locked together */
    CONTENTS_BYTE,
    SENDER_BYTE
};
#define RUNNER_BASE      (INT64_C(1) << 60) /* plus the runner's number */
#define CALCULATION_BASE (INT64_C(1) << 61) /* plus the first bytes of the hash */
#define HASH_BYTES_USED  7

/* While it waits to exclude others, a handle closes and opens the gate in turn. */
#define GATE_CLOSED_FOR (4 * PROV__SECOND)
#define GATE_OPEN_FOR   (PROV__SECOND / 2)

/* ---- Locking bytes ---- */

static int fail_unsupported(const prov__core *core)
{
    prov_error_from_errno(errno, "file locks do not work in '%s'", core->path);
    return prov__fail(PROV_EUNSUPPORTED,
                      "%s; put the store on another file system with PROV_STORE, or ask for this "
                      "one to be mounted with locks (Lustre: 'flock'; NFS: without 'nolock')",
                      prov_error_message());
}

static int try_lock(bool *won, const prov__core *core, short type, int64_t start, int64_t length)
{
    struct flock lock = {.l_type = type, .l_whence = SEEK_SET, .l_start = start, .l_len = length};

    *won = false;
    while (core->lock_fd >= 0 && fcntl(core->lock_fd, prov__lock_set, &lock) < 0) {
        if (errno == EAGAIN || errno == EACCES)
            return PROV_OK;
        if (errno != EINTR)
            return fail_unsupported(core);
    }
    *won = true;
    return PROV_OK;
}

static int wait_for_lock(const prov__core *core, short type, int64_t start, int64_t length,
                         int64_t timeout)
{
    bool won;
    int rc = try_lock(&won, core, type, start, length);

    if (rc < 0 || won)
        return rc;

    int64_t since = prov__elapsed();
    for (int attempt = 0; prov__elapsed() - since < timeout; attempt++) {
        prov__back_off(attempt);
        rc = try_lock(&won, core, type, start, length);
        if (rc < 0 || won)
            return rc;
    }
    return prov__fail(PROV_EBUSY, "the store '%s' is in use by another program; try again later",
                      core->path);
}

static void unlock(const prov__core *core, int64_t byte)
{
    bool unlocked;

    (void)try_lock(&unlocked, core, F_UNLCK, byte, 1);
}

/* Whether another handle has an exclusive lock on it. In doubt, true. */
static bool is_locked(const prov__core *core, int64_t byte)
{
    struct flock lock = {.l_type = F_RDLCK, .l_whence = SEEK_SET, .l_start = byte, .l_len = 1};

    return fcntl(core->lock_fd, prov__lock_get, &lock) < 0 || lock.l_type != F_UNLCK;
}

/* ---- fork() ---- */

/* The handles that have a lock file open. The mutex is held across fork(), so that the child finds
 * in the list each descriptor that it has inherited. */
static prov__core *locking_cores;
static pthread_mutex_t list_mutex = PTHREAD_MUTEX_INITIALIZER;
static bool has_fork_handlers;

static void lock_list(void)
{
    pthread_mutex_lock(&list_mutex);
}

static void unlock_list(void)
{
    pthread_mutex_unlock(&list_mutex);
}

static void disown_in_child(void)
{
    for (prov__core *core = locking_cores; core; core = core->next_locking) {
        if (prov__guard_is_ours(&core->db.guard))
            continue;

        /* A thread that held the guard does not exist here. */
        core->db.guard = (prov__guard){0};
        prov__close(&core->lock_fd);
        if (core->claims_paths)
            prov__close(&core->users_lock_fd);
    }

    /* What the child keeps, it may close or pass on as it likes. */
    locking_cores = NULL;
    unlock_list();
}

static void add_fork_handlers(void)
{
    has_fork_handlers = pthread_atfork(lock_list, unlock_list, disown_in_child) == 0;
}

/* ---- The lock file ---- */

/* Returns as open() does. */
static int open_or_create(const prov__core *core, const char *path)
{
    if (core->read_only)
        return open(path, O_RDONLY | O_CLOEXEC);

    int fd = open(path, O_RDWR | O_CLOEXEC);
    if (fd >= 0 || errno != ENOENT)
        return fd;

    fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (fd >= 0)
        (void)fchmod(fd, core->folder_mode & 0666);
    return fd;
}

static bool means_read_only(int error)
{
    return error == EACCES || error == EPERM || error == EROFS || error == ENOENT;
}

static void open_and_list(prov__core *core, const char *path)
{
    lock_list();
    core->lock_fd = open_or_create(core, path);
    if (core->lock_fd >= 0) {
        core->next_locking = locking_cores;
        locking_cores = core;
    }
    unlock_list();
}

void prov__locks_close(prov__core *core)
{
    lock_list();
    prov__core **link = &locking_cores;
    while (*link && *link != core)
        link = &(*link)->next_locking;
    if (*link)
        *link = core->next_locking;

    prov__close(&core->lock_fd);
    unlock_list();
}

int prov__locks_open(prov__core *core)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    char *path;
    bool won;
    int rc;

    pthread_once(&once, add_fork_handlers);
    if (!has_fork_handlers)
        return prov__fail_memory();
    if ((rc = prov__core_path(&path, core, PROV__LOCK_NAME)) < 0)
        return rc;

    open_and_list(core, path);
    if (core->lock_fd >= 0)
        rc = try_lock(&won, core, F_RDLCK, PROBE_BYTE, 1);
    else if (!means_read_only(errno))
        rc = prov__fail_errno("cannot open '%s'", path);
    free(path);
    return rc;
}

/* ---- Setup ---- */

int prov__lock_setup(prov__core *core)
{
    return wait_for_lock(core, F_WRLCK, SETUP_BYTE, 1, core->timeout);
}

void prov__unlock_setup(prov__core *core)
{
    unlock(core, SETUP_BYTE);
}

/* ---- Contents ---- */

static int lock_contents(prov__core *core)
{
    int rc;

    /* The gate and the contents in one call; the gate is then left free for the next. */
    if ((rc = wait_for_lock(core, F_RDLCK, GATE_BYTE, 2, core->timeout)) < 0)
        return rc;
    unlock(core, GATE_BYTE);
    return PROV_OK;
}

int prov__contents_hold(prov__core *core)
{
    int rc;

    if ((rc = prov__guard_enter(&core->db.guard)) < 0)
        return rc;
    if (core->content_holds == 0)
        rc = lock_contents(core);
    if (rc == PROV_OK)
        core->content_holds++;
    prov__guard_leave(&core->db.guard);
    return rc;
}

void prov__contents_release(prov__core *core)
{
    prov__guard_await(&core->db.guard);
    core->content_holds--;
    if (core->content_holds == 0) {
        /* No node is left that could name what is still queued. */
        prov__content_queue_clear(&core->contents);
        unlock(core, CONTENTS_BYTE);
    }
    prov__guard_leave(&core->db.guard);
}

/* Holders come in through a gate, which is closed so that a steady stream of them cannot keep us
 * out. It opens again now and then, as one that is inside may be waiting for one that is not. */
int prov__contents_exclude(prov__core *core, int64_t timeout)
{
    int64_t closed_for = timeout < GATE_CLOSED_FOR ? timeout : GATE_CLOSED_FOR;
    int64_t since = prov__elapsed();

    for (;;) {
        int rc;

        if ((rc = wait_for_lock(core, F_WRLCK, GATE_BYTE, 1, timeout)) < 0)
            return rc;
        rc = wait_for_lock(core, F_WRLCK, CONTENTS_BYTE, 1, closed_for);
        unlock(core, GATE_BYTE);

        if (rc != PROV_EBUSY || prov__elapsed() - since >= timeout)
            return rc;
        prov__sleep(GATE_OPEN_FOR);
    }
}

void prov__contents_admit(prov__core *core)
{
    unlock(core, CONTENTS_BYTE);
}

/* ---- Calculations ---- */

/* Two hashes that share a byte only wait for each other. */
static int64_t calculation_byte(const prov__digest *hash)
{
    uint64_t bits = 0;

    for (size_t i = 0; i < HASH_BYTES_USED; i++)
        bits = (bits << 8) | hash->bytes[i];
    return CALCULATION_BASE + (int64_t)bits;
}

int prov__calculation_try_lock(bool *won, prov__core *core, const prov__digest *hash)
{
    if (core->db.read_only) {
        *won = true;
        return PROV_OK;
    }
    return try_lock(won, core, F_WRLCK, calculation_byte(hash), 1);
}

void prov__calculation_unlock(prov__core *core, const prov__digest *hash)
{
    unlock(core, calculation_byte(hash));
}

/* ---- The sender ---- */

int prov__sender_lock(bool *won, prov__core *core, bool wait)
{
    if (!wait)
        return try_lock(won, core, F_WRLCK, SENDER_BYTE, 1);

    int rc = wait_for_lock(core, F_WRLCK, SENDER_BYTE, 1, INT64_MAX);
    *won = rc == PROV_OK;
    return rc;
}

void prov__sender_unlock(prov__core *core)
{
    unlock(core, SENDER_BYTE);
}

bool prov__sender_is_busy(const prov__core *core)
{
    return is_locked(core, SENDER_BYTE);
}

/* ---- Runners ---- */

/* It has 52 bits, which makes it unlikely that a dead runner's number is ever drawn again. */
static int64_t random_runner(void)
{
    return ((int64_t)randombytes_random() << 20) ^ randombytes_random();
}

int prov__runner_claim(prov__core *core)
{
    if (core->db.read_only)
        return prov__db_fail(&core->db, SQLITE_READONLY);

    while (core->runner == 0) {
        int64_t runner = random_runner();
        bool won;
        int rc;

        if ((rc = try_lock(&won, core, F_WRLCK, RUNNER_BASE + runner, 1)) < 0)
            return rc;
        if (won)
            core->runner = runner;
    }
    return PROV_OK;
}

bool prov__runner_is_alive(const prov__core *core, int64_t runner)
{
    bool has_byte = runner >= 0 && runner < RUNNER_BASE;

    /* A handle does not see its own locks. */
    if (runner == core->runner || !has_byte)
        return true;
    return is_locked(core, RUNNER_BASE + runner);
}
