/* Reading a file whose path holds $HUNG never returns, from the offset $HUNG_AT on. */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
ssize_t read(int fd, void *bytes, size_t size)
{
    const char *hung = getenv("HUNG"), *at = getenv("HUNG_AT");
    char link[32], path[PATH_MAX] = "";

    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    if (hung && at && readlink(link, path, sizeof path - 1) > 0 && strstr(path, hung) &&
        lseek(fd, 0, SEEK_CUR) >= strtol(at, NULL, 10))
        for (;;)
            pause();
    return syscall(SYS_read, fd, bytes, size);
}
