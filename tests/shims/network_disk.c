/* Makes every file system report as NFS; with NO_LOCKS set, as one that has no locks. */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/vfs.h>

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */
int statfs(const char *path, struct statfs *info)
{
    (void)path;
    *info = (struct statfs){.f_type = 0x6969};
    return 0;
}

int fcntl(int fd, int command, ...)
{
    void *symbol = dlsym(RTLD_NEXT, "fcntl64"), *argument;
    int (*real)(int, int, ...);
    va_list arguments;

    if (command == F_OFD_SETLK && getenv("NO_LOCKS")) {
        errno = ENOLCK;
        return -1;
    }
    va_start(arguments, command);
    argument = va_arg(arguments, void *);
    va_end(arguments);
    memcpy(&real, &symbol, sizeof real);
    return real(fd, command, argument);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
