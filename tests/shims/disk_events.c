/* Tells the socket $DISK_EVENTS of each write, rename, removal and sync that prov has made, and
 * waits for an answer, so that the listener can look at the files as they are. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <unistd.h>

static long tell(long result, const char *what, int fd)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    const char *path = getenv("DISK_EVENTS");
    struct stat info = {0};
    int error = errno, line;
    char text[64];

    if (result < 0 || !path || strcmp(program_invocation_short_name, "prov") != 0 ||
        (fd >= 0 && (fstat(fd, &info) < 0 || !(S_ISREG(info.st_mode) || S_ISDIR(info.st_mode)))))
        return result;
    snprintf(address.sun_path, sizeof address.sun_path, "%s", path);
    snprintf(text, sizeof text, "%s %llu", what, (unsigned long long)info.st_ino);
    if ((line = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0)) < 0 ||
        connect(line, (struct sockaddr *)&address, sizeof address) < 0 ||
        send(line, text, strlen(text), 0) < 0 || recv(line, text, 1, 0) < 0)
        abort();
    close(line);
    errno = error;
    return result;
}

ssize_t write(int fd, const void *bytes, size_t size)
{
    return tell(syscall(SYS_write, fd, bytes, size), "change", fd);
}

ssize_t pwrite64(int fd, const void *bytes, size_t size, off64_t offset)
{
    return tell(syscall(SYS_pwrite64, fd, bytes, size, offset), "change", fd);
}

int ftruncate64(int fd, off64_t size)
{
    return (int)tell(syscall(SYS_ftruncate, fd, size), "change", fd);
}

int rename(const char *from, const char *to)
{
    return (int)tell(renameat(AT_FDCWD, from, AT_FDCWD, to), "change", -1);
}

int unlink(const char *path)
{
    return (int)tell(unlinkat(AT_FDCWD, path, 0), "change", -1);
}

int fsync(int fd)
{
    return (int)tell(0, "sync", fd);
}

int fdatasync(int fd)
{
    return fsync(fd);
}
