/* Runs after fork(), and must not allocate: see after_fork.h. */
#include "trace/tracer/stand_in.h"

#if PROV__CAN_TRACE

#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "trace/tracer/twin.h"

#define STATUS_OF_SIGNAL 128

bool prov__gives_rights(const char *path)
{
    struct statvfs volume;
    struct stat info;

    if (stat(path, &info) < 0 || !S_ISREG(info.st_mode))
        return false;

    bool changes_user = (info.st_mode & S_ISUID) && info.st_uid != geteuid();
    bool changes_group =
        (info.st_mode & S_ISGID) && (info.st_mode & S_IXGRP) && info.st_gid != getegid();
    if (!changes_user && !changes_group && getxattr(path, "security.capability", NULL, 0) <= 0)
        return false;
    if (access(path, X_OK) < 0 || geteuid() == 0)
        return false;
    return statvfs(path, &volume) < 0 || !(volume.f_flag & ST_NOSUID);
}

static prov__stand_in *find(prov__stand_ins *stand_ins, pid_t pid)
{
    for (size_t i = 0; i < stand_ins->count; i++)
        if (stand_ins->items[i].task == pid || stand_ins->items[i].real == pid)
            return &stand_ins->items[i];
    return NULL;
}

/* The real program goes with its stand-in. */
static void drop(prov__stand_ins *stand_ins, prov__stand_in *stand_in)
{
    if (stand_in->real)
        kill(stand_in->real, SIGKILL);
    stand_ins->count--;
    *stand_in = stand_ins->items[stand_ins->count];
}

bool prov__stand_in_begin(prov__stand_ins *stand_ins, const prov__task *task,
                          const prov__system_call *made, const char *path)
{
    if (stand_ins->count == PROV__STAND_INS_MAX)
        return false;

    /* A task that was let go is taken back. One that a debugger has gets no rights in any case. */
    (void)prov__tracee_seize(task->pid);
    if (!prov__task_is_traced_by_us(task))
        return false;

    /* execveat() has a folder before the path. */
    size_t arguments = made->number == SYS_execveat ? 2 : 1;
    pid_t real =
        prov__twin_start(task, path, made->arguments[arguments], made->arguments[arguments + 1]);
    if (real < 0)
        return false;

    /* A thread that executes a program takes on the id of its process. */
    stand_ins->items[stand_ins->count++] =
        (prov__stand_in){.task = prov__task_process(task), .real = real};
    return true;
}

void prov__stand_in_abandon(prov__stand_ins *stand_ins, pid_t task)
{
    prov__stand_in *stand_in = find(stand_ins, task);

    if (stand_in && !stand_in->is_held)
        drop(stand_ins, stand_in);
}

static bool died_of(const prov__stand_in *stand_in, int signal)
{
    return !stand_in->real && WIFSIGNALED(stand_in->status) && WTERMSIG(stand_in->status) == signal;
}

/* Each call that it enters becomes an endless wait, until it becomes its exit. */
static void hold_or_end(const prov__stand_in *stand_in)
{
    prov__system_call made;

    if (!prov__tracee_entering_call(&made, stand_in->task))
        return;
    if (stand_in->real)
        prov__tracee_replace_call(stand_in->task, SYS_ppoll, 0);
    else if (WIFEXITED(stand_in->status))
        prov__tracee_replace_call(stand_in->task, SYS_exit_group, WEXITSTATUS(stand_in->status));
    else /* it ignores the signal that the real one died of */
        prov__tracee_replace_call(stand_in->task, SYS_exit_group,
                                  STATUS_OF_SIGNAL + WTERMSIG(stand_in->status));
}

static bool is_job_control(int signal)
{
    return signal == SIGSTOP || signal == SIGTSTP || signal == SIGTTIN || signal == SIGTTOU;
}

static void on_signal(const prov__stand_in *stand_in, int signal)
{
    /* The terminal's signals reach the real program by themselves. */
    if (stand_in->real && prov__tracee_signal_was_sent(stand_in->task))
        kill(stand_in->real, signal);

    bool is_delivered = died_of(stand_in, signal) || is_job_control(signal);
    prov__tracee_resume(stand_in->task, is_delivered ? signal : 0, PROV__UNTIL_CALL);
}

static void pass_on_ending(const prov__stand_in *stand_in)
{
    if (WIFSIGNALED(stand_in->status)) {
        /* Its core would be of no use. */
        prlimit(stand_in->task, RLIMIT_CORE, &(struct rlimit){0}, NULL);
        kill(stand_in->task, WTERMSIG(stand_in->status));
    } else {
        prov__tracee_interrupt(stand_in->task);
    }
}

bool prov__stand_in_on_stop(prov__stand_ins *stand_ins, pid_t task, prov__stop stop)
{
    prov__stand_in *stand_in = find(stand_ins, task);

    if (!stand_in || (!stand_in->is_held && stop.kind != PROV__STOP_EXECUTED))
        return false;
    if (!stand_in->is_held) {
        stand_in->is_held = true;
        prov__tracee_unblock_signals(task);
        if (!stand_in->real)
            pass_on_ending(stand_in);
    }

    if (stop.kind == PROV__STOP_SIGNAL) {
        on_signal(stand_in, stop.signal);
        return true;
    }
    if (stop.kind == PROV__STOP_CALL)
        hold_or_end(stand_in);
    prov__tracee_go_on(task, stop, PROV__UNTIL_CALL);
    return true;
}

void prov__stand_in_on_exit(prov__stand_ins *stand_ins, pid_t pid, int status)
{
    prov__stand_in *stand_in = find(stand_ins, pid);

    if (!stand_in)
        return;
    if (pid == stand_in->task) {
        drop(stand_ins, stand_in);
        return;
    }
    stand_in->real = 0;
    stand_in->status = status;
    if (stand_in->is_held)
        pass_on_ending(stand_in);
}

#endif
