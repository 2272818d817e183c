/* The cache needs no locks: an object is written as a draft with a name of its own, and is then
 * linked into place, which is atomic on NFS too. What is made gets the folder's own permissions.
 *
 * Only reading has a time limit, as that is all that a calculation waits for. */
#include "remote/folder.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <prov/json.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "remote/timeout.h"
#include "support/failure.h"

#define BLOCK_BYTES     (1 << 20)
#define DRAFT_NAME_SIZE 256

/* The bits of the folder's mode that go to the folders in it, and those that go to objects. */
#define FOLDER_MODE_BITS (S_ISGID | S_IRWXU | S_IRWXG | S_IRWXO)
#define OBJECT_MODE_BITS (S_IRUSR | S_IRGRP | S_IROTH)

/* Objects lie in the folder that is listed, or one level below it. */
#define LIST_DEPTH_MAX 1

typedef struct cache_folder {
    int fd;
    mode_t mode;
    long timeout;
    char path[PATH_MAX];
    char block[BLOCK_BYTES];
} cache_folder;

/* The message comes from errno. The code does not, as it would be taken to be about the store. */
static int cannot(const char *verb, const cache_folder *folder, const char *name)
{
    prov_error_from_errno(errno, "cannot %s '%s/%s'", verb, folder->path, name);
    return PROV_EIO;
}

/* ---- Opening and reading ---- */

static int read_in_time(struct stat *info, const cache_folder *folder, const char *name,
                        prov_write_fn *write, void *context)
{
    char path[PATH_MAX];

    if (snprintf(path, sizeof path, "%s/%s", folder->path, name) >= PATH_MAX) {
        errno = ENAMETOOLONG;
        return cannot("read", folder, name);
    }
    return prov__read_within(info, path, folder->timeout, write, context);
}

/* The engine closes the connection, also after a failure. */
static int open_folder(void **connection, const char *url, const char *settings)
{
    cache_folder *folder = malloc(sizeof *folder);
    *connection = folder;
    if (!folder)
        return prov__out_of_memory();
    folder->fd = -1;
    snprintf(folder->path, sizeof folder->path, "%s", url);

    json_t *parsed;
    int rc;
    if ((rc = prov_json_parse(&parsed, settings, "its settings")) < 0)
        return rc;
    folder->timeout = prov__remote_timeout(parsed);
    json_decref(parsed);

    /* This finds a hung mount. The calls after it ask nothing that was not just answered. */
    struct stat info = {0};
    if ((rc = read_in_time(&info, folder, "", NULL, NULL)) < 0)
        return rc;

    folder->fd = open(url, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (folder->fd < 0 || fstat(folder->fd, &info) < 0)
        return cannot("open", folder, "");
    folder->mode = info.st_mode & FOLDER_MODE_BITS;
    return PROV_OK;
}

static void close_folder(void *connection)
{
    cache_folder *folder = connection;

    if (folder->fd >= 0)
        close(folder->fd);
    free(folder);
}

static int get_objects(void *connection, prov_download *downloads, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        prov_download *download = &downloads[i];
        struct stat info = {0};

        int rc =
            read_in_time(&info, connection, download->name, download->write, download->context);
        download->size = S_ISREG(info.st_mode) ? info.st_size : -1;
        if (rc != PROV_OK)
            return rc;
    }
    return PROV_OK;
}

/* ---- Writing ---- */

/* A hidden name beside the object's own. False, with errno set, if there are no random bits. */
static bool name_draft(char draft[DRAFT_NAME_SIZE], const char *name)
{
    uint64_t random = 0;
    if (getentropy(&random, sizeof random) < 0)
        return false;

    const char *slash = strrchr(name, '/');
    int folder_length = slash ? (int)(slash + 1 - name) : 0;
    snprintf(draft, DRAFT_NAME_SIZE, "%.*s.new-%016" PRIx64, folder_length, name, random);
    return true;
}

/* A failure shows when the draft is opened. `name` is changed only for the while. */
static void make_parents(const cache_folder *folder, char *name)
{
    for (char *slash = strchr(name, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (mkdirat(folder->fd, name, folder->mode) == 0)
            (void)fchmodat(folder->fd, name, folder->mode, 0); /* whatever the umask */
        *slash = '/';
    }
}

static int fill_draft(cache_folder *folder, int fd, const char *name, int64_t size,
                      prov_read_fn *read, void *context)
{
    int64_t done = 0;
    int rc;

    while (done < size) {
        size_t got = 0;
        if ((rc = read(&got, folder->block, sizeof folder->block, done, context)) < 0)
            return rc;

        ssize_t written = write(fd, folder->block, got);
        if (written <= 0)
            return cannot("write", folder, name);
        done += written;
    }

    if (fchmod(fd, folder->mode & OBJECT_MODE_BITS) != 0 || fsync(fd) != 0)
        return cannot("write", folder, name);
    return PROV_OK;
}

static int publish_draft(const cache_folder *folder, const char *draft, const char *name,
                         bool replace)
{
    if (!replace) {
        if (linkat(folder->fd, draft, folder->fd, name, 0) == 0)
            return PROV_OK;

        /* Where there are no hard links, a look and a rename must do. */
        if (errno == EEXIST || faccessat(folder->fd, name, F_OK, 0) == 0)
            return prov_error_set(PROV_EEXISTS, "'%s' is there already", name);
    }
    if (renameat(folder->fd, draft, folder->fd, name) != 0)
        return cannot("write", folder, name);
    return PROV_OK;
}

static int put_object(void *connection, const char *name, int64_t size, prov_read_fn *read,
                      void *context, bool replace)
{
    cache_folder *folder = connection;

    char draft[DRAFT_NAME_SIZE];
    if (!name_draft(draft, name))
        return cannot("write", folder, name);
    make_parents(folder, draft);

    int fd = openat(folder->fd, draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd < 0)
        return cannot("write", folder, name);

    int rc = fill_draft(folder, fd, name, size, read, context);
    if (close(fd) < 0 && rc == PROV_OK)
        rc = cannot("write", folder, name);
    if (rc == PROV_OK)
        rc = publish_draft(folder, draft, name, replace);

    unlinkat(folder->fd, draft, 0);
    return rc;
}

/* ---- Listing and removing ---- */

static int64_t microseconds(struct timespec time)
{
    return (int64_t)time.tv_sec * 1000000 + time.tv_nsec / 1000;
}

/* *out is NULL if there is no such folder. */
static int open_listing(DIR **out, const cache_folder *folder, const char *name)
{
    int fd = openat(folder->fd, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);

    *out = NULL;
    if (fd >= 0)
        *out = fdopendir(fd);
    if (*out)
        return PROV_OK;

    int rc = PROV_OK;
    if (errno != ENOENT)
        rc = cannot("list", folder, name);
    if (fd >= 0)
        close(fd);
    return rc;
}

static int list_below(const cache_folder *folder, const char *name, int depth,
                      prov_object_fn *visit, void *context)
{
    DIR *listing;
    int rc = open_listing(&listing, folder, name);
    if (!listing)
        return rc;

    while (rc == PROV_OK) {
        const struct dirent *entry = readdir(listing);
        if (!entry)
            break;

        /* This passes over drafts, and over what someone else has just removed. */
        struct stat info;
        if (entry->d_name[0] == '.' ||
            fstatat(dirfd(listing), entry->d_name, &info, AT_SYMLINK_NOFOLLOW) < 0)
            continue;

        char child[PATH_MAX];
        snprintf(child, sizeof child, "%.1000s/%s", name, entry->d_name);
        if (S_ISREG(info.st_mode))
            rc = visit(child, info.st_size, microseconds(info.st_mtim), context);
        else if (S_ISDIR(info.st_mode) && depth < LIST_DEPTH_MAX)
            rc = list_below(folder, child, depth + 1, visit, context);
    }
    closedir(listing);
    return rc;
}

static int list_objects(void *connection, const char *name, prov_object_fn *visit, void *context)
{
    return list_below(connection, name, 0, visit, context);
}

static int remove_object(void *connection, const char *name)
{
    const cache_folder *folder = connection;

    if (unlinkat(folder->fd, name, 0) != 0 && errno != ENOENT)
        return cannot("remove", folder, name);
    return PROV_OK;
}

const prov_remote_type prov__folder = {
    PROV_REMOTE_TYPE("file", "A cache in a shared folder"),
    .open = open_folder,
    .close = close_folder,
    .get = get_objects,
    .put = put_object,
    .list = list_objects,
    .remove = remove_object,
};
