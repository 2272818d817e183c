#include "file/files.h"

#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "base/platform.h"
#include "digest/digest.h"
#include "file/path.h"

#define SCRATCH_PREFIX ".prov-scratch-"

void prov__close(int *fd)
{
    if (*fd >= 0)
        close(*fd);
    *fd = -1;
}

int prov__open_regular(int *fd, struct stat *info, const char *path)
{
    int rc = PROV_OK;

    if ((*fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY)) < 0 ||
        fstat(*fd, info) < 0)
        rc = prov__fail_errno("cannot read '%s'", path);
    else if (!S_ISREG(info->st_mode))
        rc = prov__fail(PROV_ETYPE, "'%s' is %s, not a regular file", path,
                        S_ISDIR(info->st_mode) ? "a folder" : "a pipe, socket or device");
    if (rc < 0)
        prov__close(fd);
    return rc;
}

int prov__read_full(size_t *got, int fd, void *bytes, size_t size, int64_t offset, const char *path)
{
    for (*got = 0; *got < size;) {
        char *to = (char *)bytes + *got;
        ssize_t part = offset < 0 ? read(fd, to, size - *got)
                                  : pread(fd, to, size - *got, offset + (int64_t)*got);

        if (part == 0)
            break;
        if (part > 0)
            *got += (size_t)part;
        else if (errno != EINTR)
            return prov__fail_errno("cannot read '%s'", path);
    }
    return PROV_OK;
}

int prov__write_full(int fd, const void *bytes, size_t size, const char *path)
{
    for (size_t done = 0; done < size;) {
        ssize_t part = write(fd, (const char *)bytes + done, size - done);

        if (part >= 0)
            done += (size_t)part;
        else if (errno != EINTR)
            return prov__fail_errno("cannot write '%s'", path);
    }
    return PROV_OK;
}

int prov__read_fd(prov__buffer *out, int fd, size_t limit, const char *path)
{
    char block[16384];
    size_t got = sizeof block, total = 0;
    struct stat info;
    int rc;

    if (fstat(fd, &info) == 0 && S_ISREG(info.st_mode) && (uint64_t)info.st_size > limit)
        total = (size_t)info.st_size;
    for (; got == sizeof block && total <= limit; total += got)
        if ((rc = prov__read_full(&got, fd, block, sizeof block, -1, path)) < 0 ||
            (rc = prov__buffer_write(block, got, out)) < 0)
            return rc;
    if (total > limit)
        return prov__fail(PROV_ELIMIT, "'%s' is larger than the limit of %zu %s", path,
                          limit >> 20 ? limit >> 20 : limit, limit >> 20 ? "MiB" : "bytes");
    return PROV_OK;
}

int prov__read_file(prov__buffer *out, const char *path, size_t limit)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    int rc =
        fd < 0 ? prov__fail_errno("cannot read '%s'", path) : prov__read_fd(out, fd, limit, path);

    prov__close(&fd);
    return rc;
}

int prov__read_link(char **out, const char *path)
{
    char target[PATH_MAX];
    ssize_t length = readlink(path, target, sizeof target);

    *out = NULL;
    if (length < 0)
        return prov__fail_errno("cannot read the link '%s'", path);
    *out = strndup(target, (size_t)length);
    return *out ? PROV_OK : prov__fail_memory();
}

int prov__make_folders(const char *path)
{
    struct stat info;
    int rc;

    if (stat(path, &info) == 0 && S_ISDIR(info.st_mode))
        return PROV_OK;
    if (errno == ENOENT && strchr(path, '/') && (rc = prov__make_parents(path)) < 0)
        return rc;
    if (mkdir(path, 0777) == 0 ||
        (errno == EEXIST && stat(path, &info) == 0 && S_ISDIR(info.st_mode)))
        return PROV_OK;
    return prov__fail_errno("cannot make the folder '%s'", path);
}

int prov__make_parents(const char *path)
{
    char *parent;
    int rc = prov__path_parent(&parent, path);

    if (rc == PROV_OK)
        rc = prov__make_folders(parent);
    free(parent);
    return rc;
}

int prov__sync_folder(const char *path)
{
    int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC), rc = PROV_OK;

    /* Some file systems cannot sync a folder, and have no need to. */
    if (fd < 0 || (prov__sync(fd) < 0 && errno != EINVAL))
        rc = prov__fail_errno("cannot sync the folder '%s'", path);
    prov__close(&fd);
    return rc;
}

/* Returns 0 or an errno value. */
static int remove_at(int parent, const char *leaf)
{
    struct dirent *entry;
    int fd, error = 0;
    DIR *folder;

    if (unlinkat(parent, leaf, 0) == 0 || errno == ENOENT)
        return 0;
    error = errno;
    if ((fd = openat(parent, leaf, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC)) < 0)
        return error;
    if (!(folder = fdopendir(fd))) {
        close(fd);
        return ENOMEM;
    }
    (void)fchmod(fd, 0700); /* a read-only folder of ours cannot be emptied */
    error = 0;
    while ((entry = readdir(folder))) {
        int failure = prov__path_is_plain(entry->d_name) ? remove_at(fd, entry->d_name) : 0;

        error = error ? error : failure;
    }
    closedir(folder);
    return unlinkat(parent, leaf, AT_REMOVEDIR) == 0 ? 0 : error ? error : errno;
}

int prov__remove_tree(const char *path)
{
    return (errno = remove_at(AT_FDCWD, path)) ? prov__fail_errno("cannot remove '%s'", path)
                                               : PROV_OK;
}

void prov__discard(char *path)
{
    if (path)
        (void)remove_at(AT_FDCWD, path);
    free(path);
}

int prov__scratch_name(char **out, const char *folder)
{
    unsigned char random[8];
    char hex[2 * sizeof random + 1];

    randombytes_buf(random, sizeof random);
    prov__hex(hex, random, sizeof random);
    return prov__string_printf(out, "%s/" SCRATCH_PREFIX "%s", folder, hex);
}

bool prov__is_scratch_name(const char *leaf)
{
    return prov__starts_with(leaf, SCRATCH_PREFIX) && strlen(leaf) == sizeof SCRATCH_PREFIX + 15;
}
