#include "store/path_claims.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/error.h"
#include "base/platform.h"
#include "file/files.h"

/* Each path has a slot of bytes, chosen by its hash; two paths that share one only wait for each
 * other. A lock starts where the slot does, and its length is its holder's process id. That is how
 * a waiter learns whom it waits for. The slots lie above all the locks of store/lock.c. */
#define FIRST_SLOT      (INT64_C(1) << 62)
#define SLOT_SIZE       (INT64_C(1) << 23)
#define SLOT_COUNT_BITS 38

#define NESTING_MAX 64

/* In place of an outer run, this gives unclaimed writes a set of slots of their own. */
#define UNCLAIMED_WRITES (-1)

#define FNV_OFFSET UINT64_C(0xcbf29ce484222325)
#define FNV_PRIME  UINT64_C(0x100000001b3)
#define FIBONACCI  UINT64_C(0x9e3779b97f4a7c15)

/* The first `length` bytes of `path`. */
typedef struct wanted_lock {
    const char *path;
    size_t length;
    short type;
} wanted_lock;

typedef struct lock_file {
    int fd;
    bool only_ask; /* see whether the locks could be had, and take none */
} lock_file;

/* ---- Runs inside runs ---- */

/* 0 if it cannot be told. */
static pid_t parent_of(pid_t pid)
{
    char text[512];

    snprintf(text, sizeof text, "/proc/%ld/stat", (long)pid);
    int fd = open(text, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return 0;
    ssize_t size = read(fd, text, sizeof text - 1);
    close(fd);
    if (size <= 0)
        return 0;
    text[size] = '\0';

    /* The line is "PID (NAME) STATE PARENT ...", and the name may hold anything. */
    const char *name_end = strrchr(text, ')');
    if (!name_end || strlen(name_end) < strlen(") S 1"))
        return 0;
    return (pid_t)strtol(name_end + strlen(") S "), NULL, 10);
}

static bool is_descendant(pid_t pid, pid_t ancestor)
{
    while (pid > 0 && pid != ancestor)
        pid = parent_of(pid);
    return pid == ancestor;
}

static bool is_outer_run(pid_t holder)
{
    const char *listed = getenv(PROV__OUTER_RUNS);

    while (listed && *listed) {
        char *end;

        if (strtol(listed, &end, 10) == holder)
            return true;
        listed = *end ? end + 1 : NULL;
    }
    return is_descendant(getppid(), holder);
}

int prov__outer_processes(char **out)
{
    const char *listed = getenv(PROV__OUTER_RUNS);
    prov__buffer list = {0};

    *out = NULL;
    if (!listed && !prov__may_be_watched())
        return PROV_OK;
    prov__buffer_printf(&list, ",%s,", listed ? listed : "");
    for (pid_t ancestor = getppid(); ancestor > 0; ancestor = parent_of(ancestor))
        prov__buffer_printf(&list, "%ld,", (long)ancestor);
    return prov__buffer_take(out, &list);
}

int prov__outer_runs_assignment(char **out)
{
    const char *listed = getenv(PROV__OUTER_RUNS);

    if (listed && *listed)
        return prov__string_printf(out, PROV__OUTER_RUNS "=%s,%ld", listed, (long)getpid());
    return prov__string_printf(out, PROV__OUTER_RUNS "=%ld", (long)getpid());
}

/* ---- Locks ---- */

/* `outer` gives the runs inside one process a set of slots of their own. */
static int64_t slot_of(const wanted_lock *wanted, pid_t outer)
{
    uint64_t hash = FNV_OFFSET ^ (uint64_t)outer;

    for (size_t i = 0; i < wanted->length; i++)
        hash = (hash ^ (unsigned char)wanted->path[i]) * FNV_PRIME;
    return FIRST_SLOT + (int64_t)((hash * FIBONACCI) >> (64 - SLOT_COUNT_BITS)) * SLOT_SIZE;
}

static int try_slot(bool *won, pid_t *holder, lock_file file, const wanted_lock *wanted,
                    pid_t outer)
{
    struct flock lock = {.l_type = wanted->type,
                         .l_whence = SEEK_SET,
                         .l_start = slot_of(wanted, outer),
                         .l_len = getpid()};

    *holder = 0;
    *won = false;
    if (!file.only_ask) {
        *won = fcntl(file.fd, prov__lock_set, &lock) == 0;
        if (*won)
            return PROV_OK;
        if (errno != EAGAIN && errno != EACCES && errno != EINTR)
            return prov__fail_errno("cannot lock the output '%s'", wanted->path);
    }
    if (fcntl(file.fd, prov__lock_get, &lock) == 0 && lock.l_type != F_UNLCK)
        *holder = (pid_t)lock.l_len;
    else
        *won = file.only_ask;
    return PROV_OK;
}

static int try_lock(prov__claim_obstacle *obstacle, lock_file file, const wanted_lock *wanted)
{
    pid_t outer = 0;
    pid_t holder = 0;

    for (int depth = 0; depth < NESTING_MAX; depth++) {
        bool won;
        int rc = try_slot(&won, &holder, file, wanted, outer);

        if (rc < 0 || won)
            return rc;
        if (holder == 0 || !is_outer_run(holder))
            break;
        outer = holder;
    }
    *obstacle = (prov__claim_obstacle){.path = wanted->path, .holder = holder};
    return PROV_OK;
}

/* Leaves out the folders that `previous` shares, as they are locked already. */
static int try_folders_above(prov__claim_obstacle *obstacle, lock_file file, const char *path,
                             const char *previous)
{
    int rc = PROV_OK;

    for (size_t length = 1; path[length] && rc == PROV_OK && !obstacle->path; length++)
        if (path[length] == '/' && strncmp(path, previous, length + 1) != 0)
            rc = try_lock(obstacle, file,
                          &(wanted_lock){.path = path, .length = length, .type = F_RDLCK});
    return rc;
}

/* The shared locks come first, as a later one would weaken an exclusive one of our own. */
static int try_all(prov__claim_obstacle *obstacle, lock_file file, const prov__strings *paths)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < paths->count && rc == PROV_OK && !obstacle->path; i++)
        rc = try_folders_above(obstacle, file, paths->items[i], i > 0 ? paths->items[i - 1] : "");
    for (size_t i = 0; i < paths->count && rc == PROV_OK && !obstacle->path; i++) {
        const char *path = paths->items[i];

        rc = try_lock(obstacle, file,
                      &(wanted_lock){.path = path, .length = strlen(path), .type = F_WRLCK});
    }
    return rc;
}

/* Not $TMPDIR, which differs between the jobs and logins of one user. Gives -1 if there can be no
 * such file, or if it is not the user's own. */
static int open_users_lock_file(void)
{
    char path[64];
    struct stat info;

    snprintf(path, sizeof path, "/tmp/.prov-outputs-%lu.lock", (unsigned long)geteuid());
    int fd = open(path, O_RDWR | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0600);
    if (fd >= 0 && (fstat(fd, &info) < 0 || !S_ISREG(info.st_mode) || info.st_uid != geteuid()))
        prov__close(&fd);
    return fd;
}

static int try_both_files(prov__claim_obstacle *obstacle, prov__core *core,
                          const prov__strings *paths, bool only_ask)
{
    int rc = PROV_OK;

    *obstacle = (prov__claim_obstacle){0};
    if (paths->count == 0)
        return PROV_OK;
    if (!core->claims_paths)
        core->users_lock_fd = open_users_lock_file();
    core->claims_paths = true;

    if (core->lock_fd >= 0 && !core->read_only)
        rc = try_all(obstacle, (lock_file){.fd = core->lock_fd, .only_ask = only_ask}, paths);
    /* The store's locks are known to work. These only add to them, so they may fail. */
    if (rc == PROV_OK && !obstacle->path && core->users_lock_fd >= 0)
        (void)try_all(obstacle, (lock_file){.fd = core->users_lock_fd, .only_ask = only_ask},
                      paths);
    return rc;
}

int prov__paths_try_claim(prov__claim_obstacle *obstacle, prov__core *core,
                          const prov__strings *paths)
{
    int rc = try_both_files(obstacle, core, paths, false);

    if (rc < 0 || obstacle->path)
        prov__paths_release(core);
    return rc;
}

int prov__paths_find_obstacle(prov__claim_obstacle *obstacle, prov__core *core,
                              const prov__strings *paths)
{
    return try_both_files(obstacle, core, paths, true);
}

/* Closing would not do, as a child that is being started may share the descriptor. */
static void unlock_all_slots(int fd)
{
    struct flock lock = {.l_type = F_UNLCK, .l_whence = SEEK_SET, .l_start = FIRST_SLOT};

    if (fd >= 0)
        (void)fcntl(fd, prov__lock_set, &lock);
}

void prov__paths_release(prov__core *core)
{
    if (core->claims_paths || core->shows_writes)
        unlock_all_slots(core->lock_fd);
    core->shows_writes = false;
    if (!core->claims_paths)
        return;
    unlock_all_slots(core->users_lock_fd);
    prov__close(&core->users_lock_fd);
    core->claims_paths = false;
}

/* ---- Unclaimed writes ---- */

static struct flock writers_lock(const char *path, short type, pid_t holder)
{
    wanted_lock wanted = {.path = path, .length = strlen(path)};

    return (struct flock){.l_type = type,
                          .l_whence = SEEK_SET,
                          .l_start = slot_of(&wanted, UNCLAIMED_WRITES),
                          .l_len = holder};
}

bool prov__path_show_writer(int lock_fd, pid_t holder, const char *path)
{
    struct flock lock = writers_lock(path, F_RDLCK, holder);

    return fcntl(lock_fd, prov__lock_set, &lock) == 0;
}

pid_t prov__path_other_writer(const prov__core *core, const char *path)
{
    struct flock lock = writers_lock(path, F_WRLCK, 1);

    if (fcntl(core->lock_fd, prov__lock_get, &lock) < 0 || lock.l_type == F_UNLCK)
        return 0;

    pid_t holder = (pid_t)lock.l_len;
    if (holder != getpid() && (is_outer_run(holder) || is_descendant(holder, getpid())))
        return 0;
    return holder;
}
