/* This runs after fork(), where nothing may allocate. So /proc is read by system calls, and not
 * with opendir() or fopen(). */
#include "exec/descendants.h"
#include "exec/folder_entries.h"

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

#define INIT_PID      1
#define STAT_BYTES    512 /* of /proc/PID/stat, enough to reach the parent's id */
#define LISTING_BYTES 8192

/* Ids can be reused while we follow them, so a chain of parents could form a loop. */
#define DEPTH_MAX 4096

void prov__descendants_adopt(int signal)
{
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    prctl(PR_SET_PDEATHSIG, signal);
}

/* The parent of a process, or 0 if that cannot be told. */
static pid_t parent_of(pid_t pid)
{
    char path[sizeof "/proc/-2147483648/stat"];
    snprintf(path, sizeof path, "/proc/%d/stat", (int)pid);

    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return 0;

    char line[STAT_BYTES];
    ssize_t size = read(fd, line, sizeof line - 1);
    close(fd);
    if (size <= 0)
        return 0;
    line[size] = '\0';

    /* The line is "PID (NAME) S PARENT ...". S is one letter, and NAME may hold any character. */
    const size_t distance_to_parent = strlen(") S ");
    const char *name_end = strrchr(line, ')');
    if (!name_end || strlen(name_end) <= distance_to_parent)
        return 0;
    return (pid_t)strtol(name_end + distance_to_parent, NULL, 10);
}

static bool descends_from(pid_t pid, pid_t ancestor)
{
    for (int depth = 0; depth < DEPTH_MAX && pid > INIT_PID; depth++) {
        pid = parent_of(pid);
        if (pid == ancestor)
            return true;
    }
    return false;
}

/* Signals every descendant but `program`. */
static void signal_others(pid_t program, int signal)
{
    int proc_fd = open("/proc", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (proc_fd < 0)
        return;

    pid_t self = getpid();
    for (;;) {
        _Alignas(struct dirent64) char listing[LISTING_BYTES];
        ssize_t size = prov__read_entries(proc_fd, listing, sizeof listing);
        if (size <= 0)
            break;

        ssize_t offset = 0;
        while (offset < size) {
            const struct dirent64 *entry = (const void *)(listing + offset);
            pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10); /* 0 if it is no process */

            if (pid != program && descends_from(pid, self))
                kill(pid, signal);
            offset += entry->d_reclen;
        }
    }
    close(proc_fd);
}

#else

void prov__descendants_adopt(int signal)
{
    (void)signal;
}

static void signal_others(pid_t program, int signal)
{
    (void)program;
    (void)signal;
}

#endif

void prov__descendants_signal(pid_t program, int signal)
{
    if (program > 0)
        kill(program, signal);
    signal_others(program, signal);
}
