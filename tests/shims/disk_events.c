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

#define NO_FILE (-1) /* in place of a descriptor, for a change to a name */

static void send_and_wait(const char *socket_path, const char *event, ino_t inode)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof address.sun_path, "%s", socket_path);

    char message[64];
    snprintf(message, sizeof message, "%s %llu", event, (unsigned long long)inode);

    int connection = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    if (connection < 0 || connect(connection, (struct sockaddr *)&address, sizeof address) < 0)
        abort();

    char answer;
    if (send(connection, message, strlen(message), 0) < 0 || recv(connection, &answer, 1, 0) < 0)
        abort();
    close(connection);
}

/* Report a call that has succeeded, unless it was on something other than a file or folder. */
static void report(const char *event, int fd)
{
    int saved_errno = errno;

    const char *socket_path = getenv("DISK_EVENTS");
    if (!socket_path || strcmp(program_invocation_short_name, "prov") != 0)
        return;

    struct stat info = {0};
    if (fd != NO_FILE) {
        if (fstat(fd, &info) < 0)
            return;
        if (!S_ISREG(info.st_mode) && !S_ISDIR(info.st_mode))
            return;
    }

    send_and_wait(socket_path, event, info.st_ino);
    errno = saved_errno;
}

/* Report a change if `result` says that it was made, and return `result`. */
static long report_change(long result, int fd)
{
    if (result >= 0)
        report("change", fd);
    return result;
}

ssize_t write(int fd, const void *bytes, size_t size)
{
    return report_change(syscall(SYS_write, fd, bytes, size), fd);
}

ssize_t pwrite64(int fd, const void *bytes, size_t size, off64_t offset)
{
    return report_change(syscall(SYS_pwrite64, fd, bytes, size, offset), fd);
}

int ftruncate64(int fd, off64_t size)
{
    return (int)report_change(syscall(SYS_ftruncate, fd, size), fd);
}

int rename(const char *from, const char *to)
{
    return (int)report_change(renameat(AT_FDCWD, from, AT_FDCWD, to), NO_FILE);
}

int unlink(const char *path)
{
    return (int)report_change(unlinkat(AT_FDCWD, path, 0), NO_FILE);
}

/* The listener plays the disk, so no real sync is needed. */
int fsync(int fd)
{
    report("sync", fd);
    return 0;
}

int fdatasync(int fd)
{
    return fsync(fd);
}
