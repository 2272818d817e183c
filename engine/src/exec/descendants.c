#include "exec/descendants.h"

#include <signal.h>

#ifdef __linux__
#include <dirent.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

void prov__descendants_adopt(int signal)
{
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    prctl(PR_SET_PDEATHSIG, signal);
}

static pid_t parent_of(pid_t pid)
{
    char text[512], *name_end;
    ssize_t got;
    int fd;

    snprintf(text, sizeof text, "/proc/%d/stat", (int)pid);
    if ((fd = open(text, O_RDONLY | O_CLOEXEC)) < 0)
        return 0;
    got = read(fd, text, sizeof text - 1);
    close(fd);
    text[got > 0 ? got : 0] = '\0';
    name_end = strrchr(text, ')'); /* "PID (NAME) STATE PARENT ..." */
    return name_end && strlen(name_end) > 4 ? (pid_t)strtol(name_end + 4, NULL, 10) : 0;
}

static bool is_below(pid_t pid, pid_t self)
{
    for (int depth = 0; pid > 1 && depth < 4096; depth++)
        if ((pid = parent_of(pid)) == self)
            return true;
    return false;
}

void prov__descendants_signal(pid_t program, int signal)
{
    _Alignas(struct dirent64) char entries[8192];
    int fd = open("/proc", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    pid_t self = getpid();
    ssize_t size;

    if (program > 0)
        kill(program, signal);
    while (fd >= 0 && (size = getdents64(fd, entries, sizeof entries)) > 0)
        for (ssize_t at = 0; at < size;) {
            const struct dirent64 *entry = (const void *)(entries + at);
            pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10);

            if (pid != program && is_below(pid, self))
                kill(pid, signal);
            at += entry->d_reclen;
        }
    if (fd >= 0)
        close(fd);
}

#else

void prov__descendants_adopt(int signal)
{
    (void)signal;
}

void prov__descendants_signal(pid_t program, int signal)
{
    if (program > 0)
        kill(program, signal);
}

#endif
