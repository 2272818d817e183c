#include "file/room.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

/* Some file systems refuse a write while they still show this much as free. */
#define FULL_BELOW_BYTES (1 << 20)

static bool has_reached_size_limit(const struct stat *info)
{
    struct rlimit limit;

    if (!S_ISREG(info->st_mode) || getrlimit(RLIMIT_FSIZE, &limit) < 0)
        return false;
    return limit.rlim_cur != RLIM_INFINITY && (rlim_t)info->st_size >= limit.rlim_cur;
}

/* A file system that has no such limits gives totals of 0. */
static bool is_full(const char *path)
{
    struct statvfs disk;

    if (statvfs(path, &disk) < 0)
        return false;

    uint64_t free_blocks = geteuid() == 0 ? disk.f_bfree : disk.f_bavail;
    bool lacks_blocks = disk.f_blocks > 0 && free_blocks * disk.f_frsize < FULL_BELOW_BYTES;
    bool lacks_inodes = disk.f_files > 0 && disk.f_ffree == 0;
    return lacks_blocks || lacks_inodes;
}

/* Shortens an absolute path until something is there. */
static bool find_nearest(struct stat *info, char *path)
{
    while (stat(path, info) < 0) {
        char *slash = strrchr(path, '/');

        if (!slash)
            return false;
        *slash = '\0';
    }
    return true;
}

const char *prov__find_lack_of_room(prov__room_check *check, const char *path)
{
    char nearest[PATH_MAX];
    struct stat info;

    snprintf(nearest, sizeof nearest, "%s", path);
    if (!find_nearest(&info, nearest))
        return NULL;
    if (has_reached_size_limit(&info))
        return "may be cut short, as it has reached the limit on the size of files (ulimit -f)";

    if (check->knows_device && check->device == info.st_dev)
        return NULL;
    if (is_full(nearest))
        return "may be cut short, as its disk is full";
    *check = (prov__room_check){.knows_device = true, .device = info.st_dev};
    return NULL;
}
