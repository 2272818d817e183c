#include "exec/supervisor.h"

#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/platform.h"
#include "exec/descendants.h"
#include "file/files.h"

#define PARENT_DIED SIGALRM
#define KEPT_FDS    4

/* Everything from here to prov__supervisor_start() runs after fork(), with all signals blocked. */

typedef struct watch {
    const prov__launch *launch;
    char **through_shell; /* its arguments, should it be a script without #! */
    sigset_t original_mask, passed_on;
    pid_t parent, program;
    prov__exit exit;
} watch;

static int attach_streams(const int streams[3])
{
    int copies[3];

    /* Through high numbers, as a source may itself be 0, 1 or 2. */
    for (int i = 0; i < 3; i++) {
        int fd = streams[i] >= 0 ? streams[i] : open("/dev/null", O_RDWR | O_CLOEXEC);

        if ((copies[i] = fcntl(fd, F_DUPFD_CLOEXEC, 3)) < 0)
            return -1;
    }
    for (int i = 0; i < 3; i++)
        if (dup2(copies[i], i) < 0)
            return -1;
    return 0;
}

/* Errors go back through `error_fd`: an errno value, negated if it is the observer's. */
_Noreturn static void become_program(const watch *w, int error_fd, int go_fd)
{
    const prov__launch *launch = w->launch;
    struct sigaction action;
    int error = 0;

    if (launch->observer && (read(go_fd, &error, sizeof error) != sizeof error || error))
        _exit(125);
    for (int signal = 1; signal < NSIG; signal++)
        if (sigaction(signal, NULL, &action) == 0 &&
            (action.sa_handler != SIG_IGN || signal == SIGPIPE))
            sigaction(signal, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
    error_fd = fcntl(error_fd, F_DUPFD_CLOEXEC, 3);
    if (attach_streams(launch->streams) == 0 && chdir(launch->folder) == 0 &&
        !(launch->observer && (error = -launch->observer->enter()))) {
        sigprocmask(SIG_SETMASK, &w->original_mask, NULL);
        execve(launch->program, launch->arguments, launch->environment);
        if (errno == ENOEXEC)
            execve(w->through_shell[0], w->through_shell, launch->environment);
    }
    error = error ? error : errno;
    _exit(write(error_fd, &error, sizeof error) < 0 ? 126 : 127);
}

/* Our copies of other threads' pipes would keep those from ever reaching their end. */
static void close_all_but(const int kept[KEPT_FDS])
{
    int next = 0;

    for (int i = 0; i < KEPT_FDS; i++) {
        int lowest = INT_MAX;

        for (int k = 0; k < KEPT_FDS; k++)
            if (kept[k] >= next && kept[k] < lowest)
                lowest = kept[k];
        if (lowest == INT_MAX)
            break;
        prov__close_range(next, lowest - 1);
        next = lowest + 1;
    }
    prov__close_range(next, INT_MAX);
}

/* Returns false once there is no child left. */
static bool reap(watch *w)
{
    int status;
    pid_t pid;

    while ((pid = waitpid(-1, &status, WNOHANG)) > 0)
        if (w->launch->observer && WIFSTOPPED(status)) {
            w->launch->observer->stopped(w->launch->observer, pid, status);
        } else if (pid == w->program) {
            w->exit.status = WIFEXITED(status) ? WEXITSTATUS(status) : 0;
            w->exit.signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
            w->program = 0;
        }
    return pid == 0;
}

static void handle_signal(watch *w, const siginfo_t *info)
{
    int signal = info->si_signo;

    if (!sigismember(&w->passed_on, signal))
        return;
    if (!prov__signal_interrupts(w->exit.received))
        w->exit.received = signal;
    if (info->si_code > 0 || info->si_pid != w->parent)
        return; /* it went to the whole group */
    if (prov__signal_interrupts(signal))
        prov__descendants_signal(w->program, signal);
    else if (w->program)
        kill(w->program, signal);
}

static void wait_for_tree(watch *w)
{
    sigset_t awaited = w->passed_on;
    int64_t deadline = 0;

    sigaddset(&awaited, SIGCHLD);
    sigaddset(&awaited, PARENT_DIED);
    while (reap(w)) {
        bool orphaned = getppid() != w->parent;
        int64_t now = prov__elapsed(), pause = orphaned ? PROV__SECOND / 50 : PROV__SECOND;
        siginfo_t info;

        /* Another runner is about to take over, and must not find these still writing. */
        if (orphaned)
            prov__descendants_signal(w->program, SIGKILL);
        if (!deadline && (orphaned || !w->program))
            deadline = now + (orphaned ? 5 * PROV__SECOND : w->launch->linger);
        if ((w->exit.lingering = deadline && now >= deadline))
            return;
        if (deadline && deadline - now < pause)
            pause = deadline - now;
        if (sigtimedwait(&awaited, &info,
                         &(struct timespec){pause / PROV__SECOND, pause % PROV__SECOND * 1000}) > 0)
            handle_signal(w, &info);
    }
    for (siginfo_t info; sigtimedwait(&w->passed_on, &info, &(struct timespec){0}) > 0;)
        handle_signal(w, &info);
}

static void watch_program(watch *w, int report_fd, int error_fd, int go_fd)
{
    prov__observer *observer = w->launch->observer;
    int error = 0;

    if (observer) {
        w->exit.observer_error = observer->attach(observer, w->program);
        if (write(go_fd, &w->exit.observer_error, sizeof(int)) < 0)
            kill(w->program, SIGKILL);
    }
    close_all_but((int[]){report_fd, error_fd, w->launch->keep_fd, observer ? observer->fd : -1});
    wait_for_tree(w);
    if (!w->program && read(error_fd, &error, sizeof error) == sizeof error)
        *(error < 0 ? &w->exit.observer_error : &w->exit.start_error) = abs(error);
    if (observer && !w->exit.observer_error)
        w->exit.observer_error = observer->finish(observer);
}

_Noreturn static void supervise(watch *w, int report_fd)
{
    int errors[2], go[2];

    sigaction(SIGCHLD, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
    prov__descendants_adopt(PARENT_DIED);
    if (pipe2(errors, O_CLOEXEC) < 0 || pipe2(go, O_CLOEXEC) < 0 || (w->program = fork()) < 0)
        w->exit.start_error = errno;
    else if (w->program == 0)
        become_program(w, errors[1], go[0]);
    else
        watch_program(w, report_fd, errors[0], go[1]);
    _exit(write(report_fd, &w->exit, sizeof w->exit) < 0);
}

static char **shell_arguments(const prov__launch *launch)
{
    static char shell[] = "/bin/sh";
    size_t count = 0;
    char **arguments;

    while (launch->arguments[count])
        count++;
    if (!(arguments = calloc(count + 2, sizeof *arguments)))
        return NULL;
    memcpy(arguments + 1, launch->arguments, count * sizeof *arguments);
    arguments[0] = shell;
    arguments[1] = (char *)launch->program;
    return arguments;
}

int prov__supervisor_start(prov__supervisor *out, const prov__launch *launch)
{
    watch w = {.launch = launch, .through_shell = shell_arguments(launch), .parent = getpid()};
    int report[2] = {-1, -1}, rc = PROV_OK;
    sigset_t all;

    *out = (prov__supervisor){.report_fd = -1, .slot = PROV__NO_SIGNAL_SLOT};
    if (!w.through_shell)
        return prov__fail_memory();
    prov__signals_passed_on(&w.passed_on);
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &w.original_mask);
    if (pipe2(report, O_CLOEXEC) < 0 || (out->pid = fork()) < 0)
        rc = prov__fail_errno("cannot start '%s'", launch->arguments[0]);
    else if (out->pid == 0)
        supervise(&w, report[1]);
    else if (launch->forward_signals)
        out->slot = prov__signals_forward(out->pid);
    pthread_sigmask(SIG_SETMASK, &w.original_mask, NULL);
    /* A signal that came just before the supervisor existed must still stop the command. */
    if (out->slot != PROV__NO_SIGNAL_SLOT && prov__signal_interrupts(prov__signals_latest()))
        kill(out->pid, prov__signals_latest());
    free(w.through_shell);
    prov__close(&report[1]);
    if (rc < 0)
        prov__close(&report[0]);
    out->report_fd = report[0];
    return rc;
}

int prov__supervisor_wait(prov__exit *out, prov__supervisor *supervisor)
{
    size_t got;
    int rc =
        prov__read_full(&got, supervisor->report_fd, out, sizeof *out, -1, "the command's status");

    if (supervisor->slot != PROV__NO_SIGNAL_SLOT && got == sizeof *out &&
        prov__signal_interrupts(out->received))
        prov__signals_mark_taken();
    /* Before its process id is free to be used again. */
    prov__signals_release(supervisor->slot);
    while (waitpid(supervisor->pid, NULL, 0) < 0 && errno == EINTR)
        continue;
    prov__close(&supervisor->report_fd);
    if (rc == PROV_OK && got != sizeof *out)
        *out = (prov__exit){.signal = SIGKILL, .lingering = true};
    return rc;
}
