#include "store/stamp.h"

#include <string.h>

#define NANOSECONDS_PER_SECOND 1000000000U

/* Unsigned, so that a time which is centuries away wraps round and does not overflow. */
static int64_t nanoseconds(struct timespec time)
{
    return (int64_t)((uint64_t)time.tv_sec * NANOSECONDS_PER_SECOND + (uint64_t)time.tv_nsec);
}

prov__stamp prov__stamp_of(const struct stat *info)
{
    return (prov__stamp){
        .device = (int64_t)info->st_dev,
        .inode = (int64_t)info->st_ino,
        .size = info->st_size,
        .modified = nanoseconds(info->st_mtim),
        .changed = nanoseconds(info->st_ctim),
        .mode = info->st_mode,
        .owner = info->st_uid,
    };
}

bool prov__stamp_equal(const prov__stamp *a, const prov__stamp *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}
