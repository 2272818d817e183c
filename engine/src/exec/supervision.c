#include "exec/supervision.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/array.h"
#include "base/clock.h"
#include "base/platform.h"
#include "base/signals.h"
#include "exec/descendants.h"

#define PARENT_DIED SIGALRM

/* Once our parent has died, the tree is killed again at this interval, for at most this long. */
#define KILL_INTERVAL (PROV__SECOND / 50)
#define KILL_PATIENCE (5 * PROV__SECOND)

#define ECHO_TIME (2 * PROV__SECOND)

#define STATUS_NOT_STARTED          127
#define NANOSECONDS_PER_MICROSECOND 1000

typedef struct supervisor {
    const prov__supervision *setup;
    prov__observer *observer; /* NULL unless it is attached */
    pid_t program;            /* 0 once it has ended */
    prov__exit exit;
    int64_t sent_to_group[NSIG]; /* when each signal last came from outside; 0 for never */
} supervisor;

/* ---- The program's process ---- */

static bool attach_streams(const int streams[PROV__STANDARD_STREAMS])
{
    int copies[PROV__STANDARD_STREAMS];

    /* Through high numbers, as a source may itself be 0, 1 or 2. */
    for (int i = 0; i < PROV__STANDARD_STREAMS; i++) {
        int fd = streams[i] >= 0 ? streams[i] : open("/dev/null", O_RDWR | O_CLOEXEC);
        if (fd < 0)
            return false;

        copies[i] = fcntl(fd, F_DUPFD_CLOEXEC, PROV__STANDARD_STREAMS);
        if (copies[i] < 0)
            return false;
    }
    for (int i = 0; i < PROV__STANDARD_STREAMS; i++)
        if (dup2(copies[i], i) < 0)
            return false;
    return true;
}

/* What the host ignores stays ignored, apart from SIGPIPE, which hosts ignore for their own sake. */
static void reset_signal_handlers(void)
{
    for (int signal = 1; signal < NSIG; signal++) {
        struct sigaction action;

        if (sigaction(signal, NULL, &action) < 0 || action.sa_handler == SIG_DFL)
            continue;
        if (action.sa_handler != SIG_IGN || signal == SIGPIPE)
            sigaction(signal, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
    }
}

/* Returns only if it fails, with an errno value. That is 0 if the supervisor knows the cause. */
static int execute_program(const prov__supervision *setup, int channel)
{
    const prov__launch *launch = setup->launch;
    prov__observer *observer = launch->observer;

    reset_signal_handlers();
    if (!attach_streams(launch->streams) || chdir(launch->folder) < 0)
        return errno;
    if (observer && observer->enter(observer, channel) != 0 && !observer->optional)
        return 0;

    sigprocmask(SIG_SETMASK, &setup->original_mask, NULL);
    execve(launch->program, launch->arguments, launch->environment);
    if (errno == ENOEXEC)
        execve(setup->shell_arguments[0], setup->shell_arguments, launch->environment);
    return errno;
}

_Noreturn static void become_program(const prov__supervision *setup, int error_fd, int channel)
{
    /* These must not be among the standard streams, which are about to be replaced. */
    error_fd = fcntl(error_fd, F_DUPFD_CLOEXEC, PROV__STANDARD_STREAMS);
    channel = fcntl(channel, F_DUPFD_CLOEXEC, PROV__STANDARD_STREAMS);

    int error = execute_program(setup, channel);
    ssize_t written = write(error_fd, &error, sizeof error);
    (void)written; /* there is nobody else to tell */
    _exit(STATUS_NOT_STARTED);
}

/* ---- The supervisor ---- */

/* Our copies of other threads' pipes would keep those from ever reaching their end. */
static void close_all_but(const int *kept, size_t count)
{
    int next = 0;

    for (;;) {
        int lowest = INT_MAX;

        for (size_t i = 0; i < count; i++)
            if (kept[i] >= next && kept[i] < lowest)
                lowest = kept[i];
        if (lowest == INT_MAX)
            break;
        prov__close_range(next, lowest - 1);
        next = lowest + 1;
    }
    prov__close_range(next, INT_MAX);
}

/* Returns false once there is no child left. */
static bool reap(supervisor *self)
{
    for (;;) {
        int status;
        pid_t pid = waitpid(-1, &status, WNOHANG);

        if (pid <= 0)
            return pid == 0;
        if (self->observer)
            self->observer->on_status(self->observer, pid, status);
        if (pid != self->program || WIFSTOPPED(status))
            continue;
        self->exit.status = WIFEXITED(status) ? WEXITSTATUS(status) : 0;
        self->exit.signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
        self->program = 0;
    }
}

static void handle_signal(supervisor *self, const siginfo_t *info)
{
    int signal = info->si_signo;

    if (!sigismember(&self->setup->passed_on, signal))
        return;
    if (!prov__signal_interrupts(self->exit.received))
        self->exit.received = signal;

    /* Unless our parent sent it, it went to the whole process group. */
    if (info->si_code > 0 || info->si_pid != self->setup->parent) {
        self->sent_to_group[signal] = prov__elapsed();
        return;
    }

    /* Our parent is in that group too, and passes on a signal that the program has had already. */
    int64_t sent = self->sent_to_group[signal];
    self->sent_to_group[signal] = 0;
    if (sent && prov__elapsed() - sent < ECHO_TIME)
        return;

    if (prov__signal_interrupts(signal))
        prov__descendants_signal(self->program, signal);
    else if (self->program)
        kill(self->program, signal);
}

/* Returns whether one of the signals came within the time. */
static bool take_signal(supervisor *self, const sigset_t *signals, int64_t timeout)
{
    struct timespec wait = {.tv_sec = timeout / PROV__SECOND,
                            .tv_nsec = timeout % PROV__SECOND * NANOSECONDS_PER_MICROSECOND};
    siginfo_t info;

    if (sigtimedwait(signals, &info, &wait) <= 0)
        return false;
    handle_signal(self, &info);
    return true;
}

static void wait_for_tree(supervisor *self)
{
    sigset_t awaited = self->setup->passed_on;
    int64_t deadline = 0;

    sigaddset(&awaited, SIGCHLD);
    sigaddset(&awaited, PARENT_DIED);
    while (reap(self)) {
        bool orphaned = getppid() != self->setup->parent;
        int64_t pause = orphaned ? KILL_INTERVAL : PROV__SECOND;
        int64_t now = prov__elapsed();

        /* Another runner is about to take over, and must not find these still writing. */
        if (orphaned)
            prov__descendants_signal(self->program, SIGKILL);
        if (!deadline && orphaned)
            deadline = now + KILL_PATIENCE;
        if (!deadline && !self->program)
            deadline = now + self->setup->launch->linger;

        self->exit.lingering = deadline && now >= deadline;
        if (self->exit.lingering)
            return;
        if (deadline && deadline - now < pause)
            pause = deadline - now;
        if (self->observer)
            self->observer->serve(self->observer, &awaited, pause);
        take_signal(self, &awaited, self->observer ? 0 : pause);
    }

    /* The signal that ended the program may be waiting for us too. */
    while (take_signal(self, &self->setup->passed_on, 0))
        continue;
}

static void watch_program(supervisor *self, int report_fd, int error_fd, int channel)
{
    const prov__launch *launch = self->setup->launch;
    prov__observer *observer = launch->observer;
    int kept[] = {report_fd, error_fd, launch->keep_fd, -1, -1, -1};

    if (observer) {
        kept[3] = channel;
        kept[4] = observer->fds[0];
        kept[5] = observer->fds[1];
    }
    close_all_but(kept, PROV__COUNT(kept));

    if (observer) {
        self->exit.observer_error = observer->attach(observer, self->program, channel);
        close(channel);
        if (!self->exit.observer_error)
            self->observer = observer;
    }

    wait_for_tree(self);

    /* The pipe was closed with nothing in it if the program started. */
    int error;
    if (!self->program && read(error_fd, &error, sizeof error) == sizeof error)
        self->exit.start_error = error;
    if (self->observer)
        self->exit.observer_error = self->observer->finish(self->observer, self->exit.lingering);
}

/* A signal to the whole process group misses the program if it came just before that was forked. One
 * that did reach it is still blocked there, and so is not doubled. */
static void pass_on_early_signals(const supervisor *self)
{
    sigset_t pending;

    sigpending(&pending);
    for (int signal = 1; signal < NSIG; signal++)
        if (prov__signal_interrupts(signal) && sigismember(&pending, signal) &&
            sigismember(&self->setup->passed_on, signal))
            kill(self->program, signal);
}

/* Returns 0 or an errno value. */
static int run_program(supervisor *self, int report_fd)
{
    int errors[2];
    int channel[2] = {-1, -1};

    if (pipe2(errors, O_CLOEXEC) < 0)
        return errno;
    if (self->setup->launch->observer &&
        socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, channel) < 0)
        return errno;

    self->program = fork();
    if (self->program < 0)
        return errno;
    if (self->program == 0) {
        close(channel[0]);
        become_program(self->setup, errors[1], channel[1]);
    }
    pass_on_early_signals(self);
    watch_program(self, report_fd, errors[0], channel[0]);
    return self->exit.start_error;
}

_Noreturn void prov__supervise(const prov__supervision *setup, int report_fd)
{
    supervisor self = {.setup = setup};

    sigaction(SIGCHLD, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
    prov__descendants_adopt(PARENT_DIED);
    self.exit.start_error = run_program(&self, report_fd);
    _exit(write(report_fd, &self.exit, sizeof self.exit) < 0);
}
