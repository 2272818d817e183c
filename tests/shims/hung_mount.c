/* Reading a file whose path holds $HUNG never returns, from the offset $HUNG_AT on. */
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static bool should_hang(int fd)
{
    const char *path_part = getenv("HUNG");
    const char *offset = getenv("HUNG_AT");
    if (!path_part || !offset)
        return false;

    char link[32];
    char path[PATH_MAX] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    if (readlink(link, path, sizeof path - 1) <= 0 || !strstr(path, path_part))
        return false;

    return lseek(fd, 0, SEEK_CUR) >= strtol(offset, NULL, 10);
}

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
ssize_t read(int fd, void *bytes, size_t size)
{
    if (should_hang(fd)) {
        for (;;)
            pause();
    }
    return syscall(SYS_read, fd, bytes, size);
}
