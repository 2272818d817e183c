/* No call on a hung mount can be given a time limit, so a thread makes it, and is left behind if it
 * does not return. That thread touches nothing of the caller's. */
#include "timeout.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#define DEFAULT_SECONDS 5
#define BLOCK_BYTES     (1 << 20)

typedef struct reading {
    atomic_int holders;
    int fd; /* -1 before the first block, and after the last */
    int error;
    bool wants_bytes;
    struct stat info;
    size_t size;
    char path[PATH_MAX], block[BLOCK_BYTES];
} reading;

long prov__remote_timeout(const json_t *settings)
{
    json_int_t given = json_integer_value(json_object_get(settings, "timeout"));

    return given <= 0 ? DEFAULT_SECONDS : given < INT_MAX ? (long)given : INT_MAX;
}

static void release(reading *r)
{
    if (--r->holders > 0)
        return;
    if (r->fd >= 0)
        close(r->fd);
    free(r);
}

static int fill_block(reading *r)
{
    r->size = 0;
    if (r->fd < 0 && ((r->fd = open(r->path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC)) < 0 ||
                      fstat(r->fd, &r->info) < 0))
        return errno;
    while (r->wants_bytes && S_ISREG(r->info.st_mode) && r->size < BLOCK_BYTES) {
        ssize_t got = read(r->fd, r->block + r->size, BLOCK_BYTES - r->size);

        if (got <= 0)
            return got < 0 ? errno : 0;
        r->size += (size_t)got;
    }
    return 0;
}

static void *read_block(void *context)
{
    reading *r = context;

    if (((r->error = fill_block(r)) || r->size < BLOCK_BYTES) && r->fd >= 0) {
        close(r->fd);
        r->fd = -1;
    }
    release(r);
    return NULL;
}

/* False if the thread was left behind. */
static bool await_block(reading *r, long seconds)
{
    struct timespec deadline;
    sigset_t all, before;
    pthread_t thread;
    int error;

    /* The host program's signals must go to its own threads. */
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    r->holders++;
    error = pthread_create(&thread, NULL, read_block, r);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (error) {
        r->holders--;
        r->error = error;
        return true;
    }
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += seconds;
    if (pthread_timedjoin_np(thread, NULL, &deadline) == 0)
        return true;
    pthread_detach(thread);
    return false;
}

int prov__read_within(struct stat *info, const char *path, long seconds, prov_write_fn *write,
                      void *context)
{
    reading *r = malloc(sizeof *r);
    int rc = PROV_OK;

    *info = (struct stat){0};
    if (!r)
        return prov_error_set(PROV_ENOMEM, "out of memory");
    atomic_init(&r->holders, 1);
    r->fd = -1;
    r->info = *info;
    r->wants_bytes = write != NULL;
    snprintf(r->path, sizeof r->path, "%s", path);
    do {
        if (!await_block(r, seconds)) {
            rc = prov_error_set(PROV_EUNREACHABLE,
                                "'%s' gave no answer in %ld s; check that its mount is alive", path,
                                seconds);
        } else if (r->error == 0) {
            *info = r->info;
            rc = write && r->size > 0 ? write(r->block, r->size, context) : PROV_OK;
        } else if (r->error != ENOENT || r->info.st_mode) {
            prov_error_from_errno(r->error, "cannot read '%s'", path);
            rc = PROV_EIO;
        }
    } while (rc == PROV_OK && r->fd >= 0);
    release(r);
    return rc;
}
