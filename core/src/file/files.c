#include "file/files.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"

#define BLOCK_BYTES 16384
#define MEBIBYTE    ((size_t)1 << 20)

static int cannot_read(const char *path)
{
    return prov__fail_errno("cannot read '%s'", path);
}

void prov__close(int *fd)
{
    if (*fd >= 0)
        close(*fd);
    *fd = -1;
}

static int check_regular(struct stat *info, int fd, const char *path)
{
    if (fstat(fd, info) < 0)
        return cannot_read(path);
    if (!S_ISREG(info->st_mode))
        return prov__fail(PROV_ETYPE, "'%s' is %s, not a regular file", path,
                          S_ISDIR(info->st_mode) ? "a folder" : "a pipe, socket or device");
    return PROV_OK;
}

int prov__open_regular(int *fd, struct stat *info, const char *path)
{
    *fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    if (*fd < 0)
        return cannot_read(path);

    int rc = check_regular(info, *fd, path);
    if (rc < 0)
        prov__close(fd);
    return rc;
}

int prov__read_full(size_t *got, int fd, void *bytes, size_t size, int64_t offset, const char *path)
{
    *got = 0;
    while (*got < size) {
        char *to = (char *)bytes + *got;
        ssize_t part;

        if (offset < 0)
            part = read(fd, to, size - *got);
        else
            part = pread(fd, to, size - *got, offset + (int64_t)*got);

        if (part == 0)
            break;
        if (part > 0)
            *got += (size_t)part;
        else if (errno != EINTR)
            return cannot_read(path);
    }
    return PROV_OK;
}

int prov__write_full(int fd, const void *bytes, size_t size, const char *path)
{
    size_t done = 0;

    while (done < size) {
        ssize_t part = write(fd, (const char *)bytes + done, size - done);

        if (part >= 0)
            done += (size_t)part;
        else if (errno != EINTR)
            return prov__fail_errno("cannot write '%s'", path);
    }
    return PROV_OK;
}

static int too_large(const char *path, size_t limit)
{
    bool in_bytes = limit < MEBIBYTE;

    return prov__fail(PROV_ELIMIT, "'%s' is larger than the limit of %zu %s", path,
                      in_bytes ? limit : limit / MEBIBYTE, in_bytes ? "bytes" : "MiB");
}

int prov__read_fd(prov__buffer *out, int fd, size_t limit, const char *path)
{
    /* A regular file can be refused without being read. */
    struct stat info;
    if (fstat(fd, &info) == 0 && S_ISREG(info.st_mode) && (uint64_t)info.st_size > limit)
        return too_large(path, limit);

    char block[BLOCK_BYTES];
    size_t total = 0;
    size_t got;
    int rc;
    do {
        if ((rc = prov__read_full(&got, fd, block, sizeof block, -1, path)) < 0)
            return rc;
        if ((rc = prov__buffer_write(block, got, out)) < 0)
            return rc;
        total += got;
        if (total > limit)
            return too_large(path, limit);
    } while (got == sizeof block);
    return PROV_OK;
}

int prov__read_file(prov__buffer *out, const char *path, size_t limit)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    if (fd < 0)
        return cannot_read(path);

    int rc = prov__read_fd(out, fd, limit, path);
    close(fd);
    return rc;
}

int prov__read_link(char **out, const char *path)
{
    *out = NULL;

    char target[PATH_MAX];
    ssize_t length = readlink(path, target, sizeof target);
    if (length < 0)
        return prov__fail_errno("cannot read the link '%s'", path);

    *out = strndup(target, (size_t)length);
    if (!*out)
        return prov__fail_memory();
    return PROV_OK;
}
