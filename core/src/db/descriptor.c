#include "db/descriptor.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sqlite3.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/platform.h"

#define TO_THE_END 0 /* as the length of a lock */

typedef struct prov__mapping {
    char *address;
    off_t offset;
    size_t size;
    struct prov__mapping *next;
} mapping;

/* All the descriptors of this process. The mutex is also held across fork(), so that the child
 * finds in the list each descriptor and mapping that it has inherited. */
static prov__descriptor *descriptors;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_once_t fork_handlers_once = PTHREAD_ONCE_INIT;
static bool has_fork_handlers;

static void lock_list(void)
{
    pthread_mutex_lock(&mutex);
}

static void unlock_list(void)
{
    pthread_mutex_unlock(&mutex);
}

static bool is_on_file(const prov__descriptor *descriptor, const struct stat *info)
{
    return descriptor->device == info->st_dev && descriptor->inode == info->st_ino;
}

/* A host with no store open may close all its descriptors, and then reuse their numbers. */
static bool is_still_ours(const prov__descriptor *descriptor)
{
    struct stat info;

    return fstat(descriptor->fd, &info) == 0 && is_on_file(descriptor, &info);
}

/* ---- fork() ---- */

/* A mapping keeps the file's locks alive just as a descriptor does. It is replaced with blank
 * memory, as SQLite still looks there if the child closes the store. */
static void disown_in_child(void)
{
    for (prov__descriptor *descriptor = descriptors; descriptor; descriptor = descriptor->next) {
        for (const mapping *part = descriptor->mappings; part; part = part->next)
            (void)mmap(part->address, part->size, PROT_READ | PROT_WRITE,
                       MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (is_still_ours(descriptor))
            close(descriptor->fd);
        descriptor->fd = -1;
    }
    unlock_list();
}

static void add_fork_handlers(void)
{
    has_fork_handlers = pthread_atfork(lock_list, unlock_list, disown_in_child) == 0;
}

/* ---- Opening ---- */

static prov__descriptor *find_unused(const char *path)
{
    for (prov__descriptor *descriptor = descriptors; descriptor; descriptor = descriptor->next) {
        struct stat info;

        if (descriptor->in_use || stat(path, &info) < 0 || !is_on_file(descriptor, &info))
            continue;

        bool may_write = faccessat(AT_FDCWD, path, W_OK, AT_EACCESS) == 0;
        if (descriptor->writable == may_write && is_still_ours(descriptor))
            return descriptor;
    }
    return NULL;
}

/* As open(), but never as a standard stream: the host's next message would land in the file. */
static int open_above_streams(const char *path, int flags, mode_t mode)
{
    int fd;

    do
        fd = open(path, flags | O_CLOEXEC | O_NOFOLLOW, mode);
    while (fd < 0 && errno == EINTR);
    if (fd < 0 || fd > STDERR_FILENO)
        return fd;

    int moved = fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    close(fd);
    return moved;
}

static int open_new(prov__descriptor **out, const char *path, mode_t create_mode)
{
    prov__descriptor *descriptor = calloc(1, sizeof *descriptor);
    struct stat info;

    if (!descriptor)
        return SQLITE_NOMEM;

    descriptor->fd = open_above_streams(path, create_mode ? O_RDWR | O_CREAT : O_RDWR, create_mode);
    descriptor->writable = descriptor->fd >= 0;
    if (descriptor->fd < 0 && (errno == EACCES || errno == EPERM || errno == EROFS)) {
        int refusal = errno;

        descriptor->fd = open_above_streams(path, O_RDONLY, 0);
        if (descriptor->fd < 0 && errno == ENOENT)
            errno = refusal;
    }
    if (descriptor->fd < 0 || fstat(descriptor->fd, &info) < 0) {
        if (descriptor->fd >= 0)
            close(descriptor->fd);
        free(descriptor);
        return SQLITE_CANTOPEN;
    }

    descriptor->device = info.st_dev;
    descriptor->inode = info.st_ino;
    descriptor->next = descriptors;
    descriptors = descriptor;
    *out = descriptor;
    return SQLITE_OK;
}

int prov__descriptor_open(prov__descriptor **out, const char *path, mode_t create_mode)
{
    int code = SQLITE_OK;

    *out = NULL;
    pthread_once(&fork_handlers_once, add_fork_handlers);
    if (!has_fork_handlers)
        return SQLITE_NOMEM;

    lock_list();
    *out = find_unused(path);
    if (!*out)
        code = open_new(out, path, create_mode);
    if (*out)
        (*out)->in_use = true;
    unlock_list();
    return code;
}

/* ---- Closing ---- */

/* A lock on the whole file shows that there is no other, and keeps the host's threads from taking
 * one before the descriptor is closed. A file that we may not write cannot be locked so, but then
 * no connection of the host's can harm it either. */
static bool close_if_safe(const prov__descriptor *descriptor)
{
    if (!is_still_ours(descriptor))
        return true;
    if (descriptor->writable &&
        prov__descriptor_lock(descriptor, F_WRLCK, 0, TO_THE_END) == SQLITE_BUSY)
        return false;
    close(descriptor->fd);
    return true;
}

static void close_unused(void)
{
    prov__descriptor **link = &descriptors;

    while (*link) {
        prov__descriptor *descriptor = *link;

        if (!descriptor->in_use && close_if_safe(descriptor)) {
            *link = descriptor->next;
            free(descriptor);
        } else {
            link = &descriptor->next;
        }
    }
}

void prov__descriptor_release(prov__descriptor *descriptor)
{
    int cause = errno;

    if (!descriptor)
        return;

    lock_list();
    while (descriptor->mappings) {
        mapping *part = descriptor->mappings;

        descriptor->mappings = part->next;
        munmap(part->address, part->size);
        free(part);
    }
    (void)prov__descriptor_lock(descriptor, F_UNLCK, 0, TO_THE_END);
    descriptor->in_use = false;
    close_unused();
    unlock_list();
    errno = cause;
}

/* ---- Locks and mappings ---- */

int prov__descriptor_lock(const prov__descriptor *descriptor, short type, off_t start, off_t length)
{
    struct flock lock = {.l_type = type, .l_whence = SEEK_SET, .l_start = start, .l_len = length};

    while (fcntl(descriptor->fd, prov__lock_set, &lock) < 0) {
        if (errno == EAGAIN || errno == EACCES)
            return SQLITE_BUSY;
        if (errno != EINTR)
            return SQLITE_IOERR_LOCK;
    }
    return SQLITE_OK;
}

int prov__descriptor_find_lock(short *type, const prov__descriptor *descriptor, off_t byte)
{
    struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = byte, .l_len = 1};
    int code = fcntl(descriptor->fd, prov__lock_get, &lock) < 0 ? SQLITE_IOERR_LOCK : SQLITE_OK;

    *type = lock.l_type;
    return code;
}

static int add_mapping(mapping **out, prov__descriptor *descriptor, off_t offset, size_t size)
{
    int protection = descriptor->writable ? PROT_READ | PROT_WRITE : PROT_READ;
    mapping *part = malloc(sizeof *part);

    if (!part)
        return SQLITE_IOERR_NOMEM;

    lock_list();
    *part = (mapping){.address = mmap(NULL, size, protection, MAP_SHARED, descriptor->fd, offset),
                      .offset = offset,
                      .size = size,
                      .next = descriptor->mappings};
    if (part->address != MAP_FAILED)
        descriptor->mappings = part;
    unlock_list();

    if (part->address == MAP_FAILED) {
        free(part);
        return SQLITE_IOERR_SHMMAP;
    }
    *out = part;
    return SQLITE_OK;
}

int prov__descriptor_map(void **out, prov__descriptor *descriptor, off_t offset, size_t size)
{
    /* A mapping starts at a page, and on some machines a page is larger than what is asked for. */
    off_t lead = offset % sysconf(_SC_PAGESIZE);
    off_t start = offset - lead;
    size_t length = (size_t)lead + size;
    mapping *part = descriptor->mappings;

    while (part && (part->offset != start || part->size != length))
        part = part->next;
    if (!part) {
        int code = add_mapping(&part, descriptor, start, length);

        if (code != SQLITE_OK)
            return code;
    }
    *out = part->address + lead;
    return SQLITE_OK;
}
