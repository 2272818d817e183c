#include "file/sparse.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"

/* The smallest hole that the usual file systems can make. */
#define BLOCK_BYTES 4096

/* The unit of st_blocks. */
#define SECTOR_BYTES 512

static bool starts_with_zero_block(const char *bytes, size_t size)
{
    static const char zeros[BLOCK_BYTES];

    return size >= BLOCK_BYTES && memcmp(bytes, zeros, BLOCK_BYTES) == 0;
}

/* How many bytes come before the first block of zeros. The bytes belong at `offset` in the file. */
static size_t data_length(const char *bytes, size_t size, int64_t offset)
{
    size_t length = (BLOCK_BYTES - (size_t)(offset % BLOCK_BYTES)) % BLOCK_BYTES;

    while (length < size && !starts_with_zero_block(bytes + length, size - length))
        length += BLOCK_BYTES;
    return length < size ? length : size;
}

int prov__write_sparse(int fd, const void *bytes, size_t size, int64_t offset, const char *path)
{
    size_t done = 0;

    while (done < size) {
        const char *next = (const char *)bytes + done;
        int64_t place = offset + (int64_t)done;
        size_t length = data_length(next, size - done, place);

        if (length == 0) {
            done += BLOCK_BYTES;
            continue;
        }

        ssize_t written = pwrite(fd, next, length, place);
        if (written >= 0)
            done += (size_t)written;
        else if (errno != EINTR)
            return prov__fail_errno("cannot write '%s'", path);
    }
    return PROV_OK;
}

int prov__set_file_size(int fd, int64_t size, const char *path)
{
    /* Asking is much cheaper than setting, and few files end with a hole. */
    if (lseek(fd, 0, SEEK_END) == size)
        return PROV_OK;
    if (ftruncate(fd, size) < 0)
        return prov__fail_errno("cannot write '%s'", path);
    return PROV_OK;
}

bool prov__may_have_holes(const struct stat *info)
{
    return info->st_blocks * SECTOR_BYTES < info->st_size;
}

/* The count of blocks only rules holes out. It does not measure them, as some file systems make it
 * up, and others change it after the file is written. */
int64_t prov__size_without_holes(int fd, const struct stat *info)
{
    if (!prov__may_have_holes(info))
        return info->st_size;

    int64_t total = 0;
    off_t end = 0;
    while (end < info->st_size) {
        off_t start = lseek(fd, end, SEEK_DATA);
        if (start < 0)
            return errno == ENXIO ? total : info->st_size;

        end = lseek(fd, start, SEEK_HOLE);
        if (end <= start)
            return info->st_size;
        total += end - start;
    }
    return total;
}
