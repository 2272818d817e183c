#include "upkeep/backup_privacy.h"

#include <dirent.h>
#include <stdlib.h>

#include "base/error.h"
#include "file/path.h"

/* How far the group's three bits lie above those of others. */
#define GROUP_SHIFT 3

int prov__store_access_read(prov__store_access *out, const prov__core *store)
{
    char *database;
    int rc;

    if ((rc = prov__core_path(&database, store, PROV__DATABASE_NAME)) < 0)
        return rc;
    if (stat(store->path, &out->folder) < 0 || stat(database, &out->database) < 0)
        rc = prov__fail_errno("cannot read the permissions of the store '%s'", store->path);
    free(database);
    return rc;
}

/* ---- What the store permits ---- */

/* What `original` permits, as the bits for the group and for others on a file of this `group`. If
 * that is another group, anyone may be in it or not, so both get only what both had. */
static mode_t permitted_by(const struct stat *original, gid_t group)
{
    mode_t mode = original->st_mode & (S_IRWXG | S_IRWXO);

    if (original->st_gid == group)
        return mode;

    mode_t both = (mode >> GROUP_SHIFT) & mode & S_IRWXO;
    return (both << GROUP_SHIFT) | both;
}

/* Those who cannot enter the store's folder, or cannot read its database, get nothing. */
static mode_t forbidden_by(const prov__store_access *store, gid_t group)
{
    mode_t folder = permitted_by(&store->folder, group);
    mode_t database = permitted_by(&store->database, group);
    mode_t forbidden = (S_IRWXG | S_IRWXO) & ~folder;

    if (!(folder & S_IXGRP) || !(database & S_IRGRP))
        forbidden |= S_IRWXG;
    if (!(folder & S_IXOTH) || !(database & S_IROTH))
        forbidden |= S_IRWXO;
    return forbidden;
}

/* ---- Taking permissions away ---- */

static int fail_restricting(const char *path)
{
    int rc = prov__fail_errno("cannot make '%s' as private as the store", path);

    return prov__fail(rc, "%s; choose a folder of your own, on a file system with permissions",
                      prov_error_message());
}

/* A file that is private enough is left alone, as it may be another user's. */
static int restrict_mode(const char *path, const struct stat *info, const prov__store_access *store)
{
    mode_t mode = info->st_mode & 07777;
    mode_t forbidden = forbidden_by(store, info->st_gid);

    if ((mode & forbidden) && chmod(path, mode & ~forbidden) < 0)
        return fail_restricting(path);
    return PROV_OK;
}

int prov__backup_restrict(const char *path, const prov__store_access *store)
{
    struct stat info;

    if (stat(path, &info) < 0)
        return fail_restricting(path);
    return restrict_mode(path, &info, store);
}

static int restrict_entries(const char *folder, const prov__store_access *store)
{
    DIR *listing = opendir(folder);
    int rc = PROV_OK;

    if (!listing)
        return fail_restricting(folder);

    while (rc == PROV_OK) {
        const struct dirent *entry = readdir(listing);
        char *path;

        if (!entry)
            break;
        if (!prov__path_is_plain(entry->d_name))
            continue;

        if ((rc = prov__path_join(&path, folder, entry->d_name)) < 0)
            break;
        rc = prov__backup_restrict_tree(path, store);
        free(path);
    }
    closedir(listing);
    return rc;
}

int prov__backup_restrict_tree(const char *path, const prov__store_access *store)
{
    struct stat info;
    int rc;

    if (lstat(path, &info) < 0) {
        if (errno == ENOENT)
            return PROV_OK;
        return fail_restricting(path);
    }
    if (S_ISLNK(info.st_mode))
        return PROV_OK;

    if ((rc = restrict_mode(path, &info, store)) < 0)
        return rc;
    if (S_ISDIR(info.st_mode))
        return restrict_entries(path, store);
    return PROV_OK;
}
