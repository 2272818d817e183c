/* Runs after fork(), and must not allocate: see after_fork.h. */
#include "trace/tracer/twin.h"

#if PROV__CAN_TRACE

#include <dirent.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/platform.h"
#include "exec/folder_entries.h"

#define FDS_MAX           256
#define WORDS_MAX         (1 << 18)
#define TEXT_BYTES        (8 << 20) /* more than the kernel allows a program's arguments */
#define PIECE_BYTES       4096
#define STATUS_CANNOT_RUN 126

/* All that a new program inherits. It is mapped, and only what is used takes up memory. */
typedef struct inheritance {
    char **arguments;
    char **environment;
    int folder_fd;
    struct {
        int number; /* in the task */
        int copy;   /* ours */
    } fds[FDS_MAX];
    size_t fd_count;

    char *words[WORDS_MAX];
    size_t word_count;
    char text[TEXT_BYTES];
    size_t text_size;
} inheritance;

/* ---- Gathering ---- */

static char *copy_string(inheritance *heir, const prov__task *task, uint64_t address)
{
    char *start = heir->text + heir->text_size;

    while (heir->text_size + PIECE_BYTES <= TEXT_BYTES) {
        char *piece = heir->text + heir->text_size;
        size_t size = prov__task_peek(piece, PIECE_BYTES, task, address);
        size_t length = strnlen(piece, size);

        if (size == 0)
            break;
        if (length < size) {
            heir->text_size += length + 1;
            return start;
        }
        heir->text_size += size;
        address += size;
    }
    return NULL;
}

static char **copy_strings(inheritance *heir, const prov__task *task, uint64_t address)
{
    char **start = heir->words + heir->word_count;

    for (uint64_t next = address; heir->word_count < WORDS_MAX; next += sizeof(uint64_t)) {
        uint64_t pointer = 0;

        if (address && prov__task_peek(&pointer, sizeof pointer, task, next) != sizeof pointer)
            break;

        char *word = pointer ? copy_string(heir, task, pointer) : NULL;
        if (pointer && !word)
            break;
        heir->words[heir->word_count++] = word;
        if (!word)
            return start;
    }
    return NULL;
}

static bool copy_fd(inheritance *heir, const prov__task *task, int number)
{
    if (prov__task_fd_flags(task, number) & O_CLOEXEC)
        return true;
    if (heir->fd_count == FDS_MAX)
        return false;

    int copy = prov__task_copy_fd(task, number);
    if (copy < 0)
        return false;
    heir->fds[heir->fd_count].number = number;
    heir->fds[heir->fd_count].copy = copy;
    heir->fd_count++;
    return true;
}

static bool copy_listed_fds(inheritance *heir, const prov__task *task, const char *block,
                            size_t size)
{
    for (size_t offset = 0; offset < size;) {
        const struct dirent64 *entry = (const void *)(block + offset);

        if (entry->d_name[0] != '.' && !copy_fd(heir, task, (int)strtol(entry->d_name, NULL, 10)))
            return false;
        offset += entry->d_reclen;
    }
    return true;
}

static bool copy_fds(inheritance *heir, const prov__task *task)
{
    _Alignas(struct dirent64) char block[PIECE_BYTES];
    int folder = prov__task_open_entry(task, "fd", O_RDONLY);
    bool copied = folder >= 0;

    while (copied) {
        ssize_t size = prov__read_entries(folder, block, sizeof block);

        if (size <= 0)
            break;
        copied = copy_listed_fds(heir, task, block, (size_t)size);
    }
    if (folder >= 0)
        close(folder);
    return copied;
}

static bool gather(inheritance *heir, const prov__task *task, uint64_t arguments,
                   uint64_t environment)
{
    heir->arguments = copy_strings(heir, task, arguments);
    heir->environment = copy_strings(heir, task, environment);
    heir->folder_fd = prov__task_open_entry(task, "cwd", O_PATH);
    return heir->arguments && heir->environment && heir->folder_fd >= 0 && copy_fds(heir, task);
}

/* ---- In the new process ---- */

/* What is read of the task while it still waits, and is set after the fork. */
typedef struct settings {
    uint64_t blocked_signals;
    uint64_t ignored_signals;
    mode_t umask;
    pid_t group;
    struct rlimit limits[RLIMIT_NLIMITS];
    bool has_limit[RLIMIT_NLIMITS];
} settings;

static void read_settings(settings *out, const prov__task *task)
{
    out->blocked_signals = prov__task_status_number(task, "SigBlk", 16);
    out->ignored_signals = prov__task_status_number(task, "SigIgn", 16);
    out->umask = (mode_t)prov__task_status_number(task, "Umask", 8);
    out->group = getpgid(task->pid);
    for (unsigned limit = 0; limit < RLIMIT_NLIMITS; limit++)
        out->has_limit[limit] = prlimit(task->pid, limit, NULL, &out->limits[limit]) == 0;
}

static void apply_settings(const settings *given)
{
    sigset_t blocked;

    umask(given->umask);
    (void)setpgid(0, given->group);
    for (unsigned limit = 0; limit < RLIMIT_NLIMITS; limit++)
        if (given->has_limit[limit])
            setrlimit(limit, &given->limits[limit]);

    sigemptyset(&blocked);
    for (int signal = 1; signal < NSIG; signal++) {
        uint64_t bit = UINT64_C(1) << (signal - 1);
        struct sigaction action = {.sa_handler = given->ignored_signals & bit ? SIG_IGN : SIG_DFL};

        sigaction(signal, &action, NULL);
        if (given->blocked_signals & bit)
            sigaddset(&blocked, signal);
    }
    sigprocmask(SIG_SETMASK, &blocked, NULL);
}

/* Our copies first move above all the task's numbers, as one may have a number that another needs. */
static bool place_fds(inheritance *heir)
{
    int above = 0;

    for (size_t i = 0; i < heir->fd_count; i++)
        if (heir->fds[i].number >= above)
            above = heir->fds[i].number + 1;
    for (size_t i = 0; i < heir->fd_count; i++)
        heir->fds[i].copy = fcntl(heir->fds[i].copy, F_DUPFD, above);

    prov__close_range(0, above - 1);
    for (size_t i = 0; i < heir->fd_count; i++)
        if (dup2(heir->fds[i].copy, heir->fds[i].number) < 0)
            return false;
    prov__close_range(above, INT_MAX);
    return true;
}

static pid_t start(inheritance *heir, const prov__task *task, const char *path)
{
    settings given;

    read_settings(&given, task);

    pid_t pid = fork();
    if (pid != 0)
        return pid;
    if (fchdir(heir->folder_fd) == 0 && place_fds(heir)) {
        apply_settings(&given);
        execve(path, heir->arguments, heir->environment);
    }
    _exit(STATUS_CANNOT_RUN);
}

pid_t prov__twin_start(const prov__task *task, const char *path, uint64_t arguments,
                       uint64_t environment)
{
    /* From here, the program would find other files and other users than the task does. */
    if (!prov__task_shares_namespace(task, "ns/mnt") ||
        !prov__task_shares_namespace(task, "ns/user"))
        return -1;

    inheritance *heir = mmap(NULL, sizeof *heir, PROT_READ | PROT_WRITE,
                             MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (heir == MAP_FAILED)
        return -1;

    pid_t pid = gather(heir, task, arguments, environment) ? start(heir, task, path) : -1;

    for (size_t i = 0; i < heir->fd_count; i++)
        close(heir->fds[i].copy);
    if (heir->folder_fd >= 0)
        close(heir->folder_fd);
    munmap(heir, sizeof *heir);
    return pid;
}

#endif
