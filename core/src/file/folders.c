#include "file/folders.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "base/platform.h"
#include "base/strings.h"
#include "file/path.h"

static bool is_folder(const char *path)
{
    struct stat info;

    return stat(path, &info) == 0 && S_ISDIR(info.st_mode);
}

int prov__make_folders(const char *path)
{
    int rc;

    if (is_folder(path))
        return PROV_OK;

    bool parent_may_be_missing = errno == ENOENT && strchr(path, '/');
    if (parent_may_be_missing && (rc = prov__make_parents(path)) < 0)
        return rc;

    if (mkdir(path, 0777) == 0)
        return PROV_OK;
    /* Another process may have made it in the meantime. */
    if (errno == EEXIST && is_folder(path))
        return PROV_OK;
    return prov__fail_errno("cannot make the folder '%s'", path);
}

int prov__make_parents(const char *path)
{
    char *parent;
    int rc;

    if ((rc = prov__path_parent(&parent, path)) < 0)
        return rc;
    rc = prov__make_folders(parent);
    free(parent);
    return rc;
}

int prov__make_temporary_folder(char **out, const char *prefix)
{
    const char *parent = getenv("TMPDIR");
    char *path;
    int rc;

    *out = NULL;
    if (!parent || !*parent)
        parent = "/tmp";
    if ((rc = prov__string_printf(&path, "%s/%s-XXXXXX", parent, prefix)) < 0)
        return rc;

    if (mkdtemp(path))
        *out = realpath(path, NULL);
    if (!*out)
        rc = prov__fail_errno("cannot make the scratch folder '%s'", path);
    free(path);
    return rc;
}

int prov__sync_folder(const char *path)
{
    int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    int rc = PROV_OK;

    /* EINVAL comes from a file system that cannot sync a folder, and has no need to. */
    if (fd < 0 || (prov__sync(fd) < 0 && errno != EINVAL))
        rc = prov__fail_errno("cannot sync the folder '%s'", path);
    if (fd >= 0)
        close(fd);
    return rc;
}

static int remove_at(int parent, const char *leaf);

/* Removes as much as it can. Returns 0, or the errno value of the first failure. */
static int remove_entries(DIR *folder)
{
    int first_error = 0;

    for (;;) {
        const struct dirent *entry = readdir(folder);
        if (!entry)
            return first_error;
        if (!prov__path_is_plain(entry->d_name))
            continue;

        int error = remove_at(dirfd(folder), entry->d_name);
        if (first_error == 0)
            first_error = error;
    }
}

/* Returns 0 or an errno value, and sets no message. */
static int remove_at(int parent, const char *leaf)
{
    if (unlinkat(parent, leaf, 0) == 0 || errno == ENOENT)
        return 0;

    int unlink_error = errno;
    int fd = openat(parent, leaf, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (fd < 0)
        return unlink_error;

    DIR *folder = fdopendir(fd);
    if (!folder) {
        close(fd);
        return ENOMEM;
    }
    (void)fchmod(fd, S_IRWXU); /* a read-only folder of ours cannot be emptied */
    int entry_error = remove_entries(folder);
    closedir(folder);

    if (unlinkat(parent, leaf, AT_REMOVEDIR) == 0)
        return 0;
    /* Why an entry stayed says more than that the folder is not empty. */
    return entry_error != 0 ? entry_error : errno;
}

int prov__remove_tree(const char *path)
{
    errno = remove_at(AT_FDCWD, path);
    if (errno != 0)
        return prov__fail_errno("cannot remove '%s'", path);
    return PROV_OK;
}

bool prov__try_remove_tree(const char *path)
{
    return remove_at(AT_FDCWD, path) == 0;
}

void prov__discard(char *path)
{
    if (path)
        (void)remove_at(AT_FDCWD, path);
    free(path);
}
