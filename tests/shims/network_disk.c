/* Makes every file system report as NFS; with NO_LOCKS set, as one that has no locks. */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/vfs.h>

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */
int statfs(const char *path, struct statfs *info)
{
    (void)path;
    *info = (struct statfs){.f_type = NFS_SUPER_MAGIC};
    return 0;
}

int fcntl(int fd, int command, ...)
{
    if (command == F_OFD_SETLK && getenv("NO_LOCKS")) {
        errno = ENOLCK;
        return -1;
    }

    /* Whatever the command's argument is, it fits in a pointer. */
    va_list arguments;
    va_start(arguments, command);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);

    /* ISO C has no cast from an object pointer to a function pointer. */
    void *symbol = dlsym(RTLD_NEXT, "fcntl64");
    int (*real_fcntl)(int, int, ...);
    memcpy(&real_fcntl, &symbol, sizeof real_fcntl);
    return real_fcntl(fd, command, argument);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
