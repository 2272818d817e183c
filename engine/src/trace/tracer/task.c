/* Runs after fork(), and must not allocate: see after_fork.h. */
#include "trace/tracer/task.h"

#if PROV__CAN_TRACE

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#include "base/array.h"
#include "base/buffer.h"
#include "identity/known.h"
#include "trace/tracer/call_numbers.h"

#define PAGE_BYTES     4096 /* every page size is a multiple of this */
#define PROC_PATH_SIZE 64
#define STATUS_BYTES   8192
#define FDINFO_BYTES   256 /* enough for its first lines */

/* ---- Its memory ---- */

size_t prov__task_peek(void *out, size_t size, const prov__task *task, uint64_t address)
{
    if (!address)
        return 0;

    /* The kernel copies each part whole or not at all. A string may end just before a page that is
     * not mapped, so the first part stops at the end of its page. */
    size_t left_in_page = PAGE_BYTES - address % PAGE_BYTES;
    size_t first = left_in_page < size ? left_in_page : size;

    /* NOLINTBEGIN(performance-no-int-to-ptr) */
    struct iovec from[] = {
        {.iov_base = (void *)address, .iov_len = first},
        {.iov_base = (void *)(address + first), .iov_len = size - first},
    };
    /* NOLINTEND(performance-no-int-to-ptr) */
    struct iovec to = {.iov_base = out, .iov_len = size};

    ssize_t copied = process_vm_readv(task->pid, &to, 1, from, PROV__COUNT(from), 0);
    if (copied >= 0)
        return (size_t)copied;

    /* A bad address fails the task's own call too, and a task that is gone makes no call. */
    if (errno != EFAULT && errno != ESRCH)
        prov__log_unseen(task->log, "one of its processes does not let itself be inspected");
    return 0;
}

/* ---- Its entries in /proc ---- */

/* `out` is empty if the link cannot be read. */
static void read_proc_link(char out[PATH_MAX], const prov__task *task, const char *name)
{
    char path[PROC_PATH_SIZE];

    snprintf(path, sizeof path, "/proc/%d/%s", (int)task->pid, name);

    ssize_t length = readlink(path, out, PATH_MAX - 1);
    out[length > 0 ? length : 0] = '\0';
}

int prov__task_open_entry(const prov__task *task, const char *name, int flags)
{
    char path[PROC_PATH_SIZE];

    snprintf(path, sizeof path, "/proc/%d/%s", (int)task->pid, name);
    return open(path, flags | O_CLOEXEC);
}

/* Reads once, and ends the bytes with a NUL. Returns their number, which is 0 after a failure. */
static size_t read_proc_file(char *out, size_t capacity, const prov__task *task, const char *name)
{
    int fd = prov__task_open_entry(task, name, O_RDONLY);

    out[0] = '\0';
    if (fd < 0)
        return 0;

    ssize_t size = read(fd, out, capacity - 1);
    close(fd);
    if (size < 0)
        return 0;
    out[size] = '\0';
    return (size_t)size;
}

bool prov__task_fd_path(char out[PATH_MAX], const prov__task *task, int fd)
{
    char name[sizeof "fd/-2147483648"] = "cwd";

    if (fd != AT_FDCWD)
        snprintf(name, sizeof name, "fd/%d", fd);
    read_proc_link(out, task, name);

    /* The kernel marks a file that has no name any more, or never had one. */
    const char *last_word = strrchr(out, ' ');
    return out[0] == '/' && !(last_word && strcmp(last_word, " (deleted)") == 0);
}

void prov__task_read_maps(char *out, size_t capacity, const prov__task *task)
{
    int fd = prov__task_open_entry(task, "maps", O_RDONLY);

    out[0] = '\0';
    if (fd < 0)
        return;

    /* The kernel gives this file a page at a time. */
    size_t size = 0;
    ssize_t part;

    while ((part = read(fd, out + size, capacity - 1 - size)) > 0)
        size += (size_t)part;
    close(fd);
    out[size] = '\0';
}

/* In text whose lines, but for the first, read "LABEL: NUMBER". */
static uint64_t number_after(const char *text, const char *label, int base)
{
    char start[PROC_PATH_SIZE];

    snprintf(start, sizeof start, "\n%s:", label);

    const char *line = strstr(text, start);
    return line ? strtoull(line + strlen(start), NULL, base) : 0;
}

uint64_t prov__task_status_number(const prov__task *task, const char *label, int base)
{
    char status[STATUS_BYTES];

    read_proc_file(status, sizeof status, task, "status");
    return number_after(status, label, base);
}

unsigned prov__task_fd_flags(const prov__task *task, int fd)
{
    char name[sizeof "fdinfo/-2147483648"];
    char info[FDINFO_BYTES];

    snprintf(name, sizeof name, "fdinfo/%d", fd);
    read_proc_file(info, sizeof info, task, name);
    return (unsigned)number_after(info, "flags", 8);
}

pid_t prov__task_process(const prov__task *task)
{
    pid_t process = (pid_t)prov__task_status_number(task, "Tgid", 10);

    return process ? process : task->pid;
}

bool prov__task_is_traced_by_us(const prov__task *task)
{
    return (pid_t)prov__task_status_number(task, "TracerPid", 10) == getpid();
}

bool prov__task_shares_namespace(const prov__task *task, const char *entry)
{
    char theirs[PATH_MAX];
    char ours[PATH_MAX];

    read_proc_link(theirs, task, entry);
    read_proc_link(ours, &(prov__task){.pid = getpid()}, entry);
    return strcmp(theirs, ours) == 0;
}

bool prov__task_can_be_inspected(const prov__task *task)
{
    /* As a copy of us, it has this at the same address. */
    static char sample;
    char copy;
    struct iovec from = {.iov_base = &sample, .iov_len = sizeof sample};
    struct iovec to = {.iov_base = &copy, .iov_len = sizeof copy};
    char folder[PATH_MAX];

    return process_vm_readv(task->pid, &to, 1, &from, 1, 0) == sizeof copy &&
           prov__task_fd_path(folder, task, AT_FDCWD);
}

int prov__task_copy_fd(const prov__task *task, int fd)
{
    int process_fd = (int)syscall(SYS_pidfd_open, prov__task_process(task), 0);
    if (process_fd < 0)
        return -1;

    int copy = (int)syscall(SYS_pidfd_getfd, process_fd, fd, 0);
    close(process_fd);
    return copy;
}

/* ---- The program that it runs ---- */

static size_t read_arguments(char *out, size_t capacity, const void *task)
{
    size_t size = read_proc_file(out, capacity, task, "cmdline");
    bool may_be_cut_short = size == capacity - 1;

    return may_be_cut_short ? 0 : size;
}

/* The result points to `executable`, which is filled in. */
static prov__invocation invocation_of(char executable[PATH_MAX], const prov__task *task,
                                      const char *subject)
{
    read_proc_link(executable, task, "exe");
    return (prov__invocation){
        .path = executable, .read_arguments = read_arguments, .context = task, .subject = subject};
}

const prov__known_fact *prov__task_fact(const prov__task *task, prov__fact fact,
                                        const char *subject)
{
    char executable[PATH_MAX];
    prov__invocation invocation = invocation_of(executable, task, subject);

    return prov__known_of_invocation(fact, &invocation);
}

/* This is asked at nearly every call, and few programs have any. */
const prov__known_fact *prov__task_excuse(const prov__task *task, const char *subject)
{
    char executable[PATH_MAX];

    if (task->log->unexcused_task == task->pid)
        return NULL;

    prov__invocation invocation = invocation_of(executable, task, subject);
    if (!prov__known_may_apply(PROV__FACT_IGNORES_OLD_OUTPUT, executable)) {
        task->log->unexcused_task = task->pid;
        return NULL;
    }
    return prov__known_of_invocation(PROV__FACT_IGNORES_OLD_OUTPUT, &invocation);
}

prov__probe_policy prov__task_probe_policy(const prov__task *task, const char *given_path)
{
    const prov__known_fact *excuse = prov__task_excuse(task, given_path);

    if (!excuse)
        return PROV__PROBE_STRICT;
    return excuse->judge_input ? PROV__PROBE_EXCUSED_IF_AFRESH : PROV__PROBE_EXCUSED;
}

#endif
