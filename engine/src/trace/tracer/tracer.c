/* Runs after fork(), and must not allocate: see after_fork.h. */
#include "trace/tracer/tracer.h"

#if PROV__CAN_TRACE

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/array.h"
#include "base/clock.h"
#include "trace/tracer/files.h"
#include "trace/tracer/programs.h"
#include "trace/tracer/tracee.h"

#define MICROSECONDS_PER_MILLISECOND 1000
#define KEY_MULTIPLIER               UINT64_C(0x9e3779b97f4a7c15)

static prov__tracer *tracer_of(prov__observer *observer)
{
    return (prov__tracer *)observer;
}

/* ---- Calls that may block by themselves ---- */

static uint64_t key_of_call(pid_t task, const prov__system_call *made)
{
    uint64_t key = (uint64_t)task * KEY_MULTIPLIER + made->number;

    for (size_t i = 0; i < PROV__CALL_ARGUMENTS; i++)
        key = key * KEY_MULTIPLIER + made->arguments[i];
    return key | 1U;
}

static uint64_t *blocking_slot(prov__tracer *tracer, pid_t task)
{
    return &tracer->blocking_calls[task % PROV__BLOCKING_CALLS_MAX];
}

/* A signal may interrupt the opening of a pipe, as it would without us. Any other call of ours that
 * a signal interrupts was only waiting for us. */
static void restart_if_interrupted_for_us(prov__tracer *tracer, pid_t task)
{
    prov__system_call made;

    if (!prov__tracee_interrupted_call(&made, task) || !prov__call_find(&made))
        return;
    if (*blocking_slot(tracer, task) != key_of_call(task, &made))
        prov__tracee_restart_call(task);
}

/* ---- Letting go of a task, for another tracer's sake ---- */

static void let_go(prov__tracer *tracer, pid_t task, int signal)
{
    if (tracer->stepping)
        prov__log_unseen(&tracer->log, "it ran a program that traces others, inside another run");
    prov__tracee_detach(task, signal);
}

static void resume_waiting(prov__tracer *tracer, const prov__waiting_call *waiting)
{
    if (tracer->stepping)
        prov__tracee_resume(waiting->task, 0, PROV__UNTIL_CALL);
    else
        prov__listener_continue(&tracer->listener, waiting);
}

/* A task can be let go only while it is stopped, so the call waits for that. False if there is
 * nothing to wait for, as the task is not ours. */
static bool begin_release(prov__tracer *tracer, pid_t task, const prov__waiting_call *waiting)
{
    for (size_t i = 0; i < PROV__RELEASES_MAX; i++) {
        if (tracer->releases[i].task)
            continue;
        if (!prov__tracee_interrupt(task))
            return false;
        tracer->releases[i] = (prov__release){.task = task, .waiting = *waiting};
        return true;
    }
    return false;
}

static bool is_being_released(const prov__tracer *tracer, pid_t task)
{
    for (size_t i = 0; i < PROV__RELEASES_MAX; i++)
        if (tracer->releases[i].task == task)
            return true;
    return false;
}

static void end_releases(prov__tracer *tracer, pid_t task)
{
    for (size_t i = 0; i < PROV__RELEASES_MAX; i++) {
        prov__release *release = &tracer->releases[i];

        if (release->task != task)
            continue;
        release->task = 0;
        if (release->waiting.task != task)
            resume_waiting(tracer, &release->waiting);
    }
}

static void on_ptrace(prov__tracer *tracer, const prov__waiting_call *waiting)
{
    bool asks_for_itself = waiting->made.arguments[0] == PTRACE_TRACEME;
    pid_t wanted = asks_for_itself ? waiting->task : (pid_t)waiting->made.arguments[1];

    if (asks_for_itself && tracer->stepping)
        let_go(tracer, wanted, 0);
    else if (!begin_release(tracer, wanted, waiting))
        resume_waiting(tracer, waiting);
    else if (asks_for_itself)
        prov__listener_repeat(&tracer->listener, waiting); /* it must stop first */
}

/* ---- One call ---- */

static void on_privileged_program(prov__tracer *tracer, const prov__task *task,
                                  const prov__waiting_call *waiting, const char *path)
{
    /* ptrace alone keeps it from its rights, so it is enough to let go. */
    if (tracer->stepping) {
        prov__log_unseen(task->log, "it ran a program with rights of its own");
        prov__tracee_detach(task->pid, 0);
        return;
    }
    if (tracer->listener.withholds_rights &&
        prov__stand_in_begin(&tracer->stand_ins, task, &waiting->made, path))
        prov__log_unseen(task->log, "it ran a program with rights of its own");
    resume_waiting(tracer, waiting);
}

/* A task that is stepped cannot be given an error, but it makes no call once it is killed. */
static void refuse(prov__tracer *tracer, const prov__waiting_call *waiting)
{
    if (tracer->stepping)
        kill(waiting->task, SIGKILL);
    else
        prov__listener_fail(&tracer->listener, waiting, EROFS);
}

static void on_file_call(prov__tracer *tracer, const prov__task *task,
                         const prov__waiting_call *waiting, prov__stopped_call stopped)
{
    prov__file_outcome outcome;

    prov__files_note_call(&outcome, task, &tracer->imports, stopped);
    if (outcome.is_refused) {
        refuse(tracer, waiting);
        return;
    }
    if (outcome.may_block)
        *blocking_slot(tracer, task->pid) = key_of_call(task->pid, &waiting->made);
    if (outcome.executes && prov__gives_rights(outcome.path))
        on_privileged_program(tracer, task, waiting, outcome.path);
    else
        resume_waiting(tracer, waiting);
}

static void on_io_uring(prov__tracer *tracer, const prov__waiting_call *waiting)
{
    /* Programs do without it when it is absent. */
    if (tracer->refuses_io_uring && !tracer->stepping) {
        prov__listener_fail(&tracer->listener, waiting, ENOSYS);
        return;
    }
    prov__log_unseen(&tracer->log, "it set up io_uring, which can open files unseen");
    resume_waiting(tracer, waiting);
}

static void on_call(prov__tracer *tracer, const prov__waiting_call *waiting)
{
    prov__task task = {.pid = waiting->task, .log = &tracer->log};
    prov__stopped_call stopped = {.call = prov__call_find(&waiting->made),
                                  .arguments = waiting->made.arguments};

    *blocking_slot(tracer, task.pid) = 0;
    prov__stand_in_abandon(&tracer->stand_ins, task.pid);
    if (prov__call_is_foreign(&waiting->made))
        prov__log_unseen(task.log, "it ran a program built for another architecture");
    if (!stopped.call) {
        resume_waiting(tracer, waiting);
        return;
    }

    switch (stopped.call->action) {
    case PROV__CALL_PTRACE:
        on_ptrace(tracer, waiting);
        break;
    case PROV__CALL_IO_URING:
        on_io_uring(tracer, waiting);
        break;
    case PROV__CALL_GIVE_UP_RIGHTS:
        /* The command has asked for this itself, so we must not give them back. */
        tracer->listener.withholds_rights = false;
        resume_waiting(tracer, waiting);
        break;
    case PROV__CALL_LISTEN:
    case PROV__CALL_BIND:
    case PROV__CALL_CONTACT:
    case PROV__CALL_SEND_MESSAGE:
    case PROV__CALL_SEND_MESSAGES:
        prov__network_note_call(&task, &tracer->ports, stopped);
        *blocking_slot(tracer, task.pid) = key_of_call(task.pid, &waiting->made);
        resume_waiting(tracer, waiting);
        break;
    default:
        on_file_call(tracer, &task, waiting, stopped);
        break;
    }
}

/* ---- The observer's hooks ---- */

static void on_stop(prov__tracer *tracer, pid_t task, prov__stop stop)
{
    prov__waiting_call waiting = {.task = task};

    if (stop.kind == PROV__STOP_SIGNAL)
        restart_if_interrupted_for_us(tracer, task);
    if (stop.kind == PROV__STOP_EXECUTED)
        prov__programs_note_executed(&(prov__task){.pid = task, .log = &tracer->log});

    if (is_being_released(tracer, task)) {
        let_go(tracer, task, stop.kind == PROV__STOP_SIGNAL ? stop.signal : 0);
        end_releases(tracer, task);
    } else if (prov__stand_in_on_stop(&tracer->stand_ins, task, stop)) {
        return;
    } else if (stop.kind == PROV__STOP_CALL && prov__tracee_entering_call(&waiting.made, task)) {
        on_call(tracer, &waiting);
    } else {
        prov__tracee_go_on(task, stop, tracer->stepping ? PROV__UNTIL_CALL : PROV__UNTIL_EVENT);
    }
}

static void on_status(prov__observer *observer, pid_t pid, int status)
{
    prov__tracer *tracer = tracer_of(observer);

    if (WIFSTOPPED(status)) {
        on_stop(tracer, pid, prov__stop_of(status));
        return;
    }
    end_releases(tracer, pid);
    prov__stand_in_on_exit(&tracer->stand_ins, pid, status);
}

static void serve(prov__observer *observer, const sigset_t *signals, int64_t timeout)
{
    prov__tracer *tracer = tracer_of(observer);
    int64_t deadline = prov__elapsed() + timeout;

    if (tracer->signal_fd < 0)
        tracer->signal_fd = signalfd(-1, signals, SFD_CLOEXEC);

    for (int64_t left = timeout; left > 0; left = deadline - prov__elapsed()) {
        struct pollfd fds[] = {{.fd = tracer->signal_fd, .events = POLLIN},
                               {.fd = tracer->listener.fd, .events = POLLIN}};
        prov__waiting_call waiting;

        /* Without that descriptor, signals are noticed only between waits. */
        int milliseconds =
            tracer->signal_fd < 0 ? 1 : (int)(left / MICROSECONDS_PER_MILLISECOND) + 1;
        if (poll(fds, PROV__COUNT(fds), milliseconds) <= 0)
            return;

        if (!(fds[1].revents & POLLIN) && fds[1].revents)
            prov__listener_close(&tracer->listener); /* every task has ended */
        else if (fds[1].revents && prov__listener_receive(&waiting, &tracer->listener))
            on_call(tracer, &waiting);
        if (fds[0].revents || tracer->signal_fd < 0)
            return;
    }
}

/* The program's process does nothing that cannot be undone until it gets the first word. */
static bool send_go_ahead(int channel)
{
    return send(channel, "", 1, MSG_NOSIGNAL) == 1;
}

static bool wait_for_go_ahead(int channel)
{
    char word;

    return read(channel, &word, 1) == 1;
}

static int begin_following(prov__tracer *tracer, pid_t program, int channel)
{
    prov__task task = {.pid = program, .log = &tracer->log};

    if (!prov__task_can_be_inspected(&task) || !send_go_ahead(channel))
        return errno;

    int error = prov__listener_adopt(&tracer->listener, channel);
    if (error)
        return error;
    tracer->stepping = tracer->listener.fd < 0;
    if (tracer->stepping && (error = prov__tracee_begin_stepping(program)))
        return error;
    return send_go_ahead(channel) ? 0 : errno;
}

static int attach(prov__observer *observer, pid_t program, int channel)
{
    prov__tracer *tracer = tracer_of(observer);
    int error = prov__log_open(&tracer->log);

    if (error)
        return error;

    /* The host's fork handlers may start threads. If we were attached by then, that would stop the
     * process while we wait for it. */
    if (!wait_for_go_ahead(channel))
        return ESRCH;
    if (!prov__tracee_seize(program))
        return errno;

    error = begin_following(tracer, program, channel);
    if (error)
        prov__tracee_stop_and_detach(program);
    return error;
}

static int enter(prov__observer *observer, int channel)
{
    prov__libc_fstat libc_fstat = {0};

    /* This raises a signal, and so comes before the supervisor attaches. */
    if (prov__listener_is_possible())
        libc_fstat = prov__libc_fstat_observe(tracer_of(observer)->fstat);

    if (!send_go_ahead(channel) || !wait_for_go_ahead(channel))
        return ECANCELED;

    int error = prov__listener_install(channel, libc_fstat);
    if (error)
        return error;
    return wait_for_go_ahead(channel) ? 0 : ECANCELED;
}

static int finish(prov__observer *observer, bool lingering)
{
    prov__tracer *tracer = tracer_of(observer);

    if (lingering)
        prov__listener_leave_keeper(&tracer->listener);
    prov__network_note_end(&tracer->log, &tracer->ports);
    return prov__log_close(&tracer->log);
}

bool prov__tracer_init(prov__tracer *tracer, const prov__tracer_setup *setup)
{
    tracer->observer = (prov__observer){
        .attach = attach,
        .enter = enter,
        .serve = serve,
        .on_status = on_status,
        .finish = finish,
        .fds = {setup->log_fd, setup->lock_fd},
        .optional = setup->transparent,
    };
    tracer->refuses_io_uring = !setup->transparent;
    tracer->fstat = prov__libc_fstat_find();
    tracer->log.fd = setup->log_fd;
    tracer->log.lock_fd = setup->lock_fd;
    tracer->log.lock_holder = getpid();
    tracer->log.project = setup->project;
    tracer->log.guarded_folders = setup->guarded_folders;
    tracer->log.project_has_logs = setup->transparent;
    tracer->listener.fd = -1;
    tracer->signal_fd = -1;
    return true;
}

#else

bool prov__tracer_init(prov__tracer *tracer, const prov__tracer_setup *setup)
{
    (void)tracer;
    (void)setup;
    return false;
}

#endif
