/* No call on a hung mount can be given a time limit, so a thread makes it, and is left behind if it
 * does not return. That thread touches nothing of the caller's. */
#include "remote/timeout.h"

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

#include "support/failure.h"

#define DEFAULT_SECONDS 5
#define BLOCK_BYTES     (1 << 20)

/* What the caller and the thread share. Whichever releases it last frees it. */
typedef struct file_reader {
    atomic_int references;
    char path[PATH_MAX];
    bool wants_bytes;

    int fd;    /* -1 before the first block, and after the last */
    int error; /* 0 or an errno value */
    struct stat info;
    size_t size; /* of the latest block */
    char block[BLOCK_BYTES];
} file_reader;

long prov__remote_timeout(const json_t *settings)
{
    json_int_t given = json_integer_value(json_object_get(settings, "timeout"));

    if (given <= 0)
        return DEFAULT_SECONDS;
    return given < INT_MAX ? (long)given : INT_MAX;
}

static void release(file_reader *reader)
{
    bool was_last = atomic_fetch_sub(&reader->references, 1) == 1;
    if (!was_last)
        return;

    if (reader->fd >= 0)
        close(reader->fd);
    free(reader);
}

/* ---- In the thread ---- */

/* Returns 0 or an errno value. */
static int fill_block(file_reader *reader)
{
    reader->size = 0;
    if (reader->fd < 0) {
        reader->fd = open(reader->path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
        if (reader->fd < 0 || fstat(reader->fd, &reader->info) < 0)
            return errno;
    }
    if (!reader->wants_bytes || !S_ISREG(reader->info.st_mode))
        return 0;

    while (reader->size < BLOCK_BYTES) {
        ssize_t got = read(reader->fd, reader->block + reader->size, BLOCK_BYTES - reader->size);
        if (got < 0)
            return errno;
        if (got == 0)
            break;
        reader->size += (size_t)got;
    }
    return 0;
}

static void *read_block(void *context)
{
    file_reader *reader = context;

    reader->error = fill_block(reader);

    /* Closing can hang too, so it is done here. */
    bool is_last_block = reader->error != 0 || reader->size < BLOCK_BYTES;
    if (is_last_block && reader->fd >= 0) {
        close(reader->fd);
        reader->fd = -1;
    }
    release(reader);
    return NULL;
}

/* ---- In the caller ---- */

/* Returns 0 or an errno value. */
static int start_thread(pthread_t *thread, file_reader *reader)
{
    /* The host program's signals must go to its own threads. A new thread inherits this mask. */
    sigset_t all, previous;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &previous);

    reader->references++;
    int error = pthread_create(thread, NULL, read_block, reader);
    if (error != 0)
        reader->references--;

    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    return error;
}

/* False if the thread was left behind. The reader may then only be released. */
static bool await_block(file_reader *reader, long seconds)
{
    pthread_t thread;
    int error = start_thread(&thread, reader);
    if (error != 0) {
        reader->error = error;
        return true;
    }

    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += seconds;
    if (pthread_timedjoin_np(thread, NULL, &deadline) == 0)
        return true;

    pthread_detach(thread);
    return false;
}

static int read_blocks(struct stat *info, file_reader *reader, const char *path, long seconds,
                       prov_write_fn *write, void *context)
{
    int rc = PROV_OK;

    do {
        if (!await_block(reader, seconds))
            return prov_error_set(PROV_EUNREACHABLE,
                                  "'%s' gave no answer in %ld s; check that its mount is alive",
                                  path, seconds);

        /* A file that vanishes after it was opened is a failure, and not merely absent. */
        bool was_opened = reader->info.st_mode != 0;
        if (reader->error == ENOENT && !was_opened)
            return PROV_OK;
        if (reader->error != 0) {
            prov_error_from_errno(reader->error, "cannot read '%s'", path);
            return PROV_EIO;
        }

        *info = reader->info;
        if (write && reader->size > 0)
            rc = write(reader->block, reader->size, context);
    } while (rc == PROV_OK && reader->fd >= 0);
    return rc;
}

int prov__read_within(struct stat *info, const char *path, long seconds, prov_write_fn *write,
                      void *context)
{
    *info = (struct stat){0};

    /* The block is large, so it is left unset. */
    file_reader *reader = malloc(sizeof *reader);
    if (!reader)
        return prov__out_of_memory();
    atomic_init(&reader->references, 1);
    snprintf(reader->path, sizeof reader->path, "%s", path);
    reader->wants_bytes = write != NULL;
    reader->fd = -1;
    reader->info = (struct stat){0};

    int rc = read_blocks(info, reader, path, seconds, write, context);
    release(reader);
    return rc;
}
