#include "exec/log_files.h"

#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/error.h"

#define PIPES_MAX 32

/* Our parent reads the pipe only while it is a shell that has yet to start the real reader, or if
 * it is a program that may stay busy for good. */
#define READER_PATIENCE (PROV__SECOND / 2)
#define PARENT_PATIENCE (PROV__SECOND / 50)

typedef struct search {
    prov__strings *paths;
    ino_t pipes[PIPES_MAX]; /* those that our output flows through */
    size_t pipe_count;
    int64_t patience; /* what the busy readers that were seen deserve; 0 if there are none */
} search;

static bool carries_our_output(const search *state, const struct stat *info)
{
    for (size_t i = 0; S_ISFIFO(info->st_mode) && i < state->pipe_count; i++)
        if (state->pipes[i] == info->st_ino)
            return true;
    return false;
}

/* For one of the links in /proc/PID/fd, which our output goes to. */
static int add_destination(search *state, int folder, const char *link)
{
    char path[PATH_MAX];
    struct stat info;

    if (fstatat(folder, link, &info, 0) < 0)
        return PROV_OK;
    if (S_ISFIFO(info.st_mode) && !carries_our_output(state, &info) &&
        state->pipe_count < PIPES_MAX)
        state->pipes[state->pipe_count++] = info.st_ino;
    if (!S_ISREG(info.st_mode) || info.st_nlink == 0)
        return PROV_OK;

    ssize_t length = readlinkat(folder, link, path, sizeof path - 1);
    if (length <= 0)
        return PROV_OK;
    path[length] = '\0';
    return prov__strings_add(state->paths, path);
}

/* The permissions of such a link show how the descriptor was opened. */
static bool is_open_only_for(int folder, const char *link, mode_t access)
{
    struct stat info;

    return fstatat(folder, link, &info, AT_SYMLINK_NOFOLLOW) == 0 && S_ISLNK(info.st_mode) &&
           (info.st_mode & (S_IRUSR | S_IWUSR)) == access;
}

static bool reads_our_output(const search *state, DIR *descriptors)
{
    for (struct dirent *item = readdir(descriptors); item; item = readdir(descriptors)) {
        struct stat info;

        /* The kind is told from the link's text, so as not to touch a file system that hangs. */
        char target[sizeof "pipe:"] = "";
        if (readlinkat(dirfd(descriptors), item->d_name, target, sizeof target - 1) < 0 ||
            strcmp(target, "pipe:") != 0)
            continue;
        if (fstatat(dirfd(descriptors), item->d_name, &info, 0) == 0 &&
            carries_our_output(state, &info) &&
            is_open_only_for(dirfd(descriptors), item->d_name, S_IRUSR))
            return true;
    }
    return false;
}

static bool is_busy(pid_t pid)
{
    char text[256];

    snprintf(text, sizeof text, "/proc/%ld/stat", (long)pid);
    int fd = open(text, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    ssize_t size = read(fd, text, sizeof text - 1);
    close(fd);
    if (size <= 0)
        return false;
    text[size] = '\0';

    /* The line is "PID (NAME) STATE ...", and the name may hold anything. */
    const char *name_end = strrchr(text, ')');
    return name_end && (prov__starts_with(name_end, ") R") || prov__starts_with(name_end, ") D"));
}

static int add_readers_destinations(search *state, pid_t pid, DIR *descriptors)
{
    int64_t patience = pid == getppid() ? PARENT_PATIENCE : READER_PATIENCE;
    int rc = PROV_OK;

    if (patience > state->patience && is_busy(pid))
        state->patience = patience;
    rewinddir(descriptors);
    for (struct dirent *item = readdir(descriptors); item && rc == PROV_OK;
         item = readdir(descriptors))
        if (is_open_only_for(dirfd(descriptors), item->d_name, S_IWUSR))
            rc = add_destination(state, dirfd(descriptors), item->d_name);
    return rc;
}

static int examine_process(search *state, pid_t pid)
{
    char path[64];
    int rc = PROV_OK;

    snprintf(path, sizeof path, "/proc/%ld/fd", (long)pid);
    DIR *descriptors = opendir(path);
    if (!descriptors)
        return PROV_OK;
    if (reads_our_output(state, descriptors))
        rc = add_readers_destinations(state, pid, descriptors);
    closedir(descriptors);
    return rc;
}

/* The programs of a shell's pipeline share a session, which spares us looking into all others. */
static int examine_session(search *state)
{
    DIR *processes = opendir("/proc");
    pid_t session = getsid(0);
    pid_t self = getpid();
    int rc = PROV_OK;

    if (!processes)
        return PROV_OK;
    for (struct dirent *item = readdir(processes); item && rc == PROV_OK;
         item = readdir(processes)) {
        pid_t pid = (pid_t)strtol(item->d_name, NULL, 10);

        if (pid > 0 && pid != self && getsid(pid) == session)
            rc = examine_process(state, pid);
    }
    closedir(processes);
    return rc;
}

int prov__log_files_find(prov__strings *paths, int64_t started)
{
    search state = {.paths = paths};
    int rc = add_destination(&state, AT_FDCWD, "/proc/self/fd/1");

    if (rc == PROV_OK)
        rc = add_destination(&state, AT_FDCWD, "/proc/self/fd/2");
    for (int attempt = 0; rc == PROV_OK && state.pipe_count > 0; attempt++) {
        size_t known_pipes = state.pipe_count;

        state.patience = 0;
        rc = examine_session(&state);
        if (state.pipe_count > known_pipes)
            continue;

        int64_t age = prov__now() - started;
        if (age < 0 || age >= state.patience)
            break;
        prov__back_off(attempt);
    }
    prov__strings_sort(paths);
    return rc;
}
