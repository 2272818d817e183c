/* A remote cache in a folder. It needs no locks: an object is written under a name of its own, and
 * is then linked into place, which is atomic on NFS too. What is made gets the folder's own
 * permissions. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "builtin.h"
#include "timeout.h"

#define BLOCK_BYTES (1 << 20)

typedef struct folder {
    int fd;
    mode_t mode;
    long timeout; /* of reading, which is all that a calculation waits for */
    char path[PATH_MAX], block[BLOCK_BYTES];
} folder;

static int failure(const folder *f, const char *verb, const char *name)
{
    prov_error_from_errno(errno, "cannot %s '%s/%s'", verb, f->path, name);
    return PROV_EIO;
}

static void close_folder(void *connection)
{
    folder *f = connection;

    if (f->fd >= 0)
        close(f->fd);
    free(f);
}

static int read_below(struct stat *info, const folder *f, const char *name, prov_write_fn *write,
                      void *context)
{
    char path[PATH_MAX];

    if (snprintf(path, sizeof path, "%s/%s", f->path, name) < PATH_MAX)
        return prov__read_within(info, path, f->timeout, write, context);
    errno = ENAMETOOLONG;
    return failure(f, "read", name);
}

static int open_folder(void **connection, const char *url, const char *settings)
{
    folder *f = malloc(sizeof *f);
    struct stat info = {0};
    json_t *given;
    int rc;

    if (!(*connection = f))
        return prov_error_set(PROV_ENOMEM, "out of memory");
    f->fd = -1;
    snprintf(f->path, sizeof f->path, "%s", url);
    if ((rc = prov_json_parse(&given, settings, "its settings")) < 0)
        return rc;
    f->timeout = prov__remote_timeout(given);
    json_decref(given);
    if ((rc = read_below(&info, f, "", NULL, NULL)) < 0)
        return rc;
    /* These ask the server nothing that it has not just answered. */
    if ((f->fd = open(url, O_PATH | O_DIRECTORY | O_CLOEXEC)) < 0 || fstat(f->fd, &info) < 0)
        return failure(f, "open", "");
    f->mode = info.st_mode & 02777;
    return PROV_OK;
}

static int get_one(const folder *f, prov_download *download)
{
    struct stat info = {0};
    int rc = read_below(&info, f, download->name, download->write, download->context);

    download->size = S_ISREG(info.st_mode) ? info.st_size : -1;
    return rc;
}

static int get(void *connection, prov_download *downloads, size_t count)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < count && rc == PROV_OK; i++)
        rc = get_one(connection, &downloads[i]);
    return rc;
}

static void make_parents(const folder *f, char *name)
{
    for (char *slash = name; (slash = strchr(slash, '/')); *slash++ = '/') {
        *slash = '\0';
        if (mkdirat(f->fd, name, f->mode) == 0)
            (void)fchmodat(f->fd, name, f->mode, 0);
    }
}

static int copy_in(folder *f, int fd, const char *name, int64_t size, prov_read_fn *read,
                   void *context)
{
    size_t got = 0;
    int rc = PROV_OK;

    for (int64_t done = 0;
         done < size && (rc = read(&got, f->block, sizeof f->block, done, context)) == PROV_OK;) {
        ssize_t written = write(fd, f->block, got);

        if (written <= 0)
            return failure(f, "write", name);
        done += written;
    }
    return rc < 0 || (fchmod(fd, f->mode & 0444) == 0 && fsync(fd) == 0)
               ? rc
               : failure(f, "write", name);
}

/* Where there are no hard links, a look and a rename must do. */
static int publish(const folder *f, const char *draft, const char *name, bool replace)
{
    if (!replace && linkat(f->fd, draft, f->fd, name, 0) == 0)
        return PROV_OK;
    if (!replace && (errno == EEXIST || faccessat(f->fd, name, F_OK, 0) == 0))
        return prov_error_set(PROV_EEXISTS, "'%s' is there already", name);
    return renameat(f->fd, draft, f->fd, name) == 0 ? PROV_OK : failure(f, "write", name);
}

static int put(void *connection, const char *name, int64_t size, prov_read_fn *read, void *context,
               bool replace)
{
    folder *f = connection;
    const char *leaf = strrchr(name, '/') ? strrchr(name, '/') + 1 : name;
    char draft[256];
    uint64_t random = 0;
    int fd, rc;

    if (getentropy(&random, sizeof random) < 0)
        return failure(f, "write", name);
    snprintf(draft, sizeof draft, "%.*s.new-%016" PRIx64, (int)(leaf - name), name, random);
    make_parents(f, draft);
    if ((fd = openat(f->fd, draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600)) < 0)
        return failure(f, "write", name);
    rc = copy_in(f, fd, name, size, read, context);
    if (close(fd) < 0 && rc == PROV_OK)
        rc = failure(f, "write", name);
    rc = rc < 0 ? rc : publish(f, draft, name, replace);
    unlinkat(f->fd, draft, 0);
    return rc;
}

static int list_below(const folder *f, const char *name, int depth, prov_object_fn *visit,
                      void *context)
{
    int fd = openat(f->fd, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC), rc = PROV_OK;
    DIR *entries = fd < 0 ? NULL : fdopendir(fd);
    char child[PATH_MAX];
    struct stat info;

    if (!entries) {
        rc = errno == ENOENT ? PROV_OK : failure(f, "list", name);
        if (fd >= 0)
            close(fd);
        return rc;
    }
    for (struct dirent *entry; rc == PROV_OK && (entry = readdir(entries));) {
        snprintf(child, sizeof child, "%.1000s/%s", name, entry->d_name);
        if (*entry->d_name == '.' || fstatat(fd, entry->d_name, &info, AT_SYMLINK_NOFOLLOW) < 0)
            continue;
        if (S_ISREG(info.st_mode))
            rc = visit(child, info.st_size,
                       (int64_t)info.st_mtim.tv_sec * 1000000 + info.st_mtim.tv_nsec / 1000,
                       context);
        else if (S_ISDIR(info.st_mode) && depth == 0)
            rc = list_below(f, child, 1, visit, context);
    }
    closedir(entries);
    return rc;
}

static int list(void *connection, const char *name, prov_object_fn *visit, void *context)
{
    return list_below(connection, name, 0, visit, context);
}

static int remove_object(void *connection, const char *name)
{
    return unlinkat(((folder *)connection)->fd, name, 0) == 0 || errno == ENOENT
               ? PROV_OK
               : failure(connection, "remove", name);
}

const prov_remote_type prov__folder = {PROV_REMOTE_TYPE("file", "A cache in a shared folder"),
                                       open_folder,
                                       close_folder,
                                       get,
                                       put,
                                       list,
                                       remove_object};
