/* Runs after fork(), and must not allocate: see after_fork.h. */
#include "trace/tracer/host_tracer.h"

#if PROV__CAN_TRACE

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/ptrace.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/array.h"
#include "base/platform.h"
#include "trace/tracer/files.h"
#include "trace/tracer/network.h"
#include "trace/tracer/programs.h"
#include "trace/tracer/stand_in.h"
#include "trace/tracer/tracee.h"

#define TASKS_MAX           16384
#define LISTING_BLOCK_BYTES 4096

/* As a copy of the host, the tracer holds on to memory that the host has since changed. */
#define IDLE_MILLISECONDS 2000

/* What the kernel reports of a new task, in the upper part of its maker's status. */
#define EVENT_SHIFT 16

typedef struct watch {
    pid_t thread;
    char project[PATH_MAX];
    prov__log log;
    prov__imports imports;
    prov__ports_used ports;
} watch;

typedef struct followed {
    pid_t id;
    bool is_in_host;   /* it is a thread of the host, and not of a program that the host started */
    bool is_hidden;    /* it is of a program that a hidden thread started */
    bool awaits_maker; /* it is new and stopped, and we have yet to hear who made it */
    bool is_own[PROV__WATCHES_MAX];
} followed;

typedef struct host_tracer {
    pid_t host;
    int socket_fd;
    prov__host_board *board;
    watch *watches[PROV__WATCHES_MAX];
    int slots_used; /* no later slot holds a watch */
    pid_t owed;     /* a thread that gets its answer once it has been let go, or 0 */
    size_t task_count;
    followed tasks[TASKS_MAX];
} host_tracer;

static void *map_zeroed(size_t size)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

    return memory == MAP_FAILED ? NULL : memory;
}

static void answer(const host_tracer *tracer, int error)
{
    if (send(tracer->socket_fd, &error, sizeof error, MSG_NOSIGNAL) < 0)
        _exit(EXIT_FAILURE);
}

static void tell_all_unseen(const host_tracer *tracer, const char *what)
{
    for (int slot = 0; slot < tracer->slots_used; slot++)
        if (tracer->watches[slot])
            prov__log_unseen(&tracer->watches[slot]->log, what);
}

/* ---- The table of tasks ---- */

static followed *find_task(host_tracer *tracer, pid_t id)
{
    for (size_t i = 0; i < tracer->task_count; i++)
        if (tracer->tasks[i].id == id)
            return &tracer->tasks[i];
    return NULL;
}

/* NULL if the table is full. */
static followed *add_task(host_tracer *tracer, pid_t id)
{
    if (tracer->task_count == TASKS_MAX) {
        tell_all_unseen(tracer, "it had more threads and processes than can be followed");
        return NULL;
    }

    followed *task = &tracer->tasks[tracer->task_count++];
    *task = (followed){.id = id};
    return task;
}

/* This moves another task in the table. */
static void forget_task(host_tracer *tracer, pid_t id)
{
    followed *task = find_task(tracer, id);

    if (task)
        *task = tracer->tasks[--tracer->task_count];
    if (tracer->owed == id) {
        tracer->owed = 0;
        answer(tracer, 0);
    }
}

static void let_go(host_tracer *tracer, pid_t id, prov__stop stop)
{
    prov__tracee_detach(id, stop.kind == PROV__STOP_SIGNAL ? stop.signal : 0);
    forget_task(tracer, id);
}

/* ---- Whose work a task does ---- */

static bool is_hidden(const host_tracer *tracer, const followed *task)
{
    for (size_t i = 0; i < PROV__HIDDEN_THREADS_MAX; i++)
        if (tracer->board->hidden[i] == task->id)
            return true;
    return task->is_hidden;
}

static bool works_for(const host_tracer *tracer, const followed *task, int slot)
{
    const watch *candidate = tracer->watches[slot];

    if (!candidate || !task->is_own[slot])
        return false;
    return candidate->thread != task->id || !tracer->board->is_suspended[slot];
}

static bool may_work_for_any(const host_tracer *tracer, const followed *task)
{
    for (int slot = 0; slot < tracer->slots_used; slot++)
        if (works_for(tracer, task, slot) &&
            (!task->is_in_host || tracer->watches[slot]->thread == task->id))
            return false;
    return true;
}

/* ---- One call ---- */

/* `stopped` is NULL if the task has just executed a program. */
static void note_in_watch(watch *noting, pid_t id, const prov__stopped_call *stopped,
                          prov__file_outcome *outcome)
{
    prov__task task = {.pid = id, .log = &noting->log};

    if (!stopped) {
        prov__programs_note_executed(&task);
        return;
    }

    switch (stopped->call->action) {
    case PROV__CALL_IO_URING:
        prov__log_unseen(task.log, "it set up io_uring, which can open files unseen");
        break;
    case PROV__CALL_GIVE_UP_RIGHTS:
        break;
    case PROV__CALL_LISTEN:
    case PROV__CALL_BIND:
    case PROV__CALL_CONTACT:
    case PROV__CALL_SEND_MESSAGE:
    case PROV__CALL_SEND_MESSAGES:
        if (!task.log->is_of_bystander)
            prov__network_note_call(&task, &noting->ports, *stopped);
        break;
    default:
        prov__files_note_call(outcome, &task, &noting->imports, *stopped);
        break;
    }
}

static void note_in_watches(const host_tracer *tracer, const followed *task,
                            const prov__stopped_call *stopped, prov__file_outcome *outcome)
{
    if (is_hidden(tracer, task))
        return;

    bool counts_for_all = may_work_for_any(tracer, task);
    for (int slot = 0; slot < tracer->slots_used; slot++) {
        watch *noting = tracer->watches[slot];
        bool is_own = works_for(tracer, task, slot);

        if (!noting || (!is_own && !counts_for_all))
            continue;
        noting->log.is_of_bystander = !is_own;
        note_in_watch(noting, task->id, stopped, outcome);
    }
}

/* A task can have only one tracer, so we make way for the one that `asking` is about to be or get. */
static void make_way(host_tracer *tracer, pid_t asking, const prov__system_call *made)
{
    pid_t wanted = made->arguments[0] == PTRACE_TRACEME ? asking : (pid_t)made->arguments[1];
    const followed *task = find_task(tracer, wanted);
    int status;

    if (task)
        tell_all_unseen(tracer, "it ran a program that traces others, as prov itself does");

    if (wanted == asking || (task && task->awaits_maker))
        let_go(tracer, wanted, (prov__stop){.kind = PROV__STOP_OTHER});
    else if (task && prov__tracee_interrupt(wanted) && waitpid(wanted, &status, __WALL) == wanted)
        let_go(tracer, wanted, prov__stop_of(status));

    if (wanted != asking)
        prov__tracee_resume(asking, 0, PROV__UNTIL_CALL);
}

static void on_call(host_tracer *tracer, const followed *task, const prov__system_call *made)
{
    prov__stopped_call stopped = {.call = prov__call_find(made), .arguments = made->arguments};
    prov__file_outcome outcome;

    if (stopped.call && stopped.call->action == PROV__CALL_PTRACE) {
        make_way(tracer, task->id, made);
        return;
    }

    outcome.executes = false;
    if (prov__call_is_foreign(made))
        tell_all_unseen(tracer, "it ran a program built for another architecture");
    if (stopped.call)
        note_in_watches(tracer, task, &stopped, &outcome);

    if (outcome.executes && prov__gives_rights(outcome.path)) {
        tell_all_unseen(tracer, "it ran a program with rights of its own");
        let_go(tracer, task->id, (prov__stop){.kind = PROV__STOP_OTHER});
        return;
    }
    prov__tracee_resume(task->id, 0, PROV__UNTIL_CALL);
}

/* ---- Stops ---- */

static bool has_made_task(int status)
{
    int event = status >> EVENT_SHIFT;

    return event == PTRACE_EVENT_FORK || event == PTRACE_EVENT_VFORK || event == PTRACE_EVENT_CLONE;
}

static void on_task_made(host_tracer *tracer, const followed *maker)
{
    unsigned long message = 0;

    if (ptrace(PTRACE_GETEVENTMSG, maker->id, 0L, &message) < 0)
        return;

    pid_t id = (pid_t)message;
    followed *made = find_task(tracer, id);
    if (!made)
        made = add_task(tracer, id);
    if (!made)
        return;

    made->is_in_host = prov__task_process(&(prov__task){.pid = id}) == tracer->host;
    made->is_hidden = !made->is_in_host && is_hidden(tracer, maker);
    for (int slot = 0; slot < tracer->slots_used; slot++)
        made->is_own[slot] |= works_for(tracer, maker, slot);

    if (made->awaits_maker)
        prov__tracee_resume(id, 0, PROV__UNTIL_CALL);
    made->awaits_maker = false;
}

static void on_stop(host_tracer *tracer, pid_t id, int status)
{
    followed *task = find_task(tracer, id);
    prov__stop stop = prov__stop_of(status);
    prov__system_call made;

    if (tracer->slots_used == 0) {
        let_go(tracer, id, stop);
        return;
    }
    if (!task) {
        task = add_task(tracer, id);
        if (task)
            task->awaits_maker = true;
        else
            let_go(tracer, id, stop);
        return;
    }
    if (stop.kind == PROV__STOP_CALL && prov__tracee_entering_call(&made, id)) {
        on_call(tracer, task, &made);
        return;
    }

    if (has_made_task(status))
        on_task_made(tracer, task);
    if (stop.kind == PROV__STOP_EXECUTED)
        note_in_watches(tracer, task, NULL, NULL);
    prov__tracee_go_on(id, stop, PROV__UNTIL_CALL);
}

/* Returns whether there was one. */
static bool take_status(host_tracer *tracer)
{
    int status;
    pid_t id = waitpid(-1, &status, __WALL | WNOHANG);

    if (id <= 0)
        return false;
    if (WIFSTOPPED(status))
        on_stop(tracer, id, status);
    else
        forget_task(tracer, id);
    return true;
}

/* ---- Attaching and letting go ---- */

/* Returns 0 or an errno value. */
static int attach_thread(bool *is_new, host_tracer *tracer, pid_t id)
{
    prov__task thread = {.pid = id};

    if (id <= 0 || find_task(tracer, id))
        return 0;

    if (!prov__tracee_seize(id)) {
        int error = errno;
        bool is_ending = error == ESRCH || prov__task_status_number(&thread, "VmSize", 10) == 0;

        /* It is ours already if a thread of ours has just made it. */
        return is_ending || prov__task_is_traced_by_us(&thread) ? 0 : error;
    }

    followed *task = add_task(tracer, id);
    if (task)
        task->is_in_host = true;
    *is_new = true;
    (void)prov__tracee_interrupt(id);
    return 0;
}

static int attach_listed(bool *any_new, host_tracer *tracer, int folder_fd)
{
    _Alignas(struct dirent64) char block[LISTING_BLOCK_BYTES];
    ssize_t size;

    while ((size = syscall(SYS_getdents64, folder_fd, block, sizeof block)) > 0) {
        for (ssize_t offset = 0; offset < size;) {
            const struct dirent64 *entry = (const void *)(block + offset);
            int error = attach_thread(any_new, tracer, (pid_t)strtol(entry->d_name, NULL, 10));

            if (error)
                return error;
            offset += entry->d_reclen;
        }
    }
    return size < 0 ? errno : 0;
}

/* A thread that is not yet ours may start another meanwhile. */
static int attach_all(host_tracer *tracer)
{
    bool any_new = true;
    int error = 0;

    while (any_new && !error) {
        int fd = prov__task_open_entry(&(prov__task){.pid = tracer->host}, "task", O_DIRECTORY);

        if (fd < 0)
            return errno;
        any_new = false;
        error = attach_listed(&any_new, tracer, fd);
        close(fd);
    }
    return error;
}

/* Each task is let go at its next stop. */
static void begin_letting_go(host_tracer *tracer)
{
    for (size_t i = tracer->task_count; i-- > 0;) {
        const followed *task = &tracer->tasks[i];

        if (task->awaits_maker || !prov__tracee_interrupt(task->id))
            let_go(tracer, task->id, (prov__stop){.kind = PROV__STOP_OTHER});
    }
}

/* ---- Requests ---- */

/* Returns 0, or the errno value that makes the watch's log worthless. */
static int drop_watch(host_tracer *tracer, int slot)
{
    watch *ended = tracer->watches[slot];

    prov__network_note_end(&ended->log, &ended->ports);

    int error = prov__log_close(&ended->log);
    prov__seen_close(&ended->log.seen);
    if (ended->log.inotify_fd >= 0)
        close(ended->log.inotify_fd);
    close(ended->log.fd);
    munmap(ended, sizeof *ended);

    tracer->watches[slot] = NULL;
    while (tracer->slots_used > 0 && !tracer->watches[tracer->slots_used - 1])
        tracer->slots_used--;
    for (size_t i = 0; i < tracer->task_count; i++)
        tracer->tasks[i].is_own[slot] = false;
    if (tracer->slots_used == 0)
        begin_letting_go(tracer);
    return error;
}

static watch *new_watch(const prov__host_request *request, int log_fd)
{
    watch *made = map_zeroed(sizeof *made);

    if (!made)
        return NULL;
    made->thread = request->thread;
    memcpy(made->project, request->project, sizeof made->project);
    made->log.fd = log_fd;
    made->log.lock_fd = -1;
    made->log.project = made->project;
    made->log.project_has_logs = true;
    if (prov__log_open(&made->log) == 0)
        return made;
    munmap(made, sizeof *made);
    return NULL;
}

/* Takes `log_fd`. Returns 0 or an errno value. */
static int begin_watch(host_tracer *tracer, const prov__host_request *request, int log_fd)
{
    int slot = request->slot;

    if (log_fd < 0)
        return EMFILE;
    tracer->watches[slot] = new_watch(request, log_fd);
    if (!tracer->watches[slot]) {
        close(log_fd);
        return ENOMEM;
    }
    if (tracer->slots_used <= slot)
        tracer->slots_used = slot + 1;

    int error = attach_all(tracer);

    followed *asking = error ? NULL : find_task(tracer, request->thread);
    if (!error && (!asking || !prov__task_can_be_inspected(&(prov__task){.pid = asking->id})))
        error = EPERM;
    if (error) {
        (void)drop_watch(tracer, slot);
        return error;
    }
    asking->is_own[slot] = true;
    return 0;
}

static void end_watch(host_tracer *tracer, const prov__host_request *request)
{
    int error = tracer->watches[request->slot] ? drop_watch(tracer, request->slot) : ESRCH;

    /* The thread may be about to start a debugger, or to check for leaks. */
    if (!error && tracer->slots_used == 0 && find_task(tracer, request->thread))
        tracer->owed = request->thread;
    else
        answer(tracer, error);
}

static void take_request(host_tracer *tracer)
{
    prov__host_request request;
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(int))];
    struct iovec part = {.iov_base = &request, .iov_len = sizeof request};
    struct msghdr message = {.msg_iov = &part,
                             .msg_iovlen = 1,
                             .msg_control = control,
                             .msg_controllen = sizeof control};
    int log_fd = -1;

    if (recvmsg(tracer->socket_fd, &message, 0) != sizeof request)
        _exit(EXIT_SUCCESS);

    const struct cmsghdr *passed = CMSG_FIRSTHDR(&message);
    if (passed)
        memcpy(&log_fd, CMSG_DATA(passed), sizeof log_fd);

    if (request.begins)
        answer(tracer, begin_watch(tracer, &request, log_fd));
    else
        end_watch(tracer, &request);
}

/* ---- Serving ---- */

/* Leaves the host's terminal, files and handlers behind. Returns a descriptor for SIGCHLD. */
static int part_from_host(int socket_fd)
{
    sigset_t signals;

    setsid();
    if (socket_fd > 0)
        prov__close_range(0, socket_fd - 1);
    prov__close_range(socket_fd + 1, INT_MAX);
    if (chdir("/") < 0)
        return -1;

    (void)signal(SIGCHLD, SIG_DFL);
    sigemptyset(&signals);
    sigaddset(&signals, SIGCHLD);
    return signalfd(-1, &signals, SFD_NONBLOCK);
}

void prov__host_tracer_serve(pid_t host, int socket_fd, prov__host_board *board)
{
    int signal_fd = part_from_host(socket_fd);
    host_tracer *tracer = map_zeroed(sizeof *tracer);

    if (signal_fd < 0 || !tracer)
        _exit(EXIT_FAILURE);
    tracer->host = host;
    tracer->socket_fd = socket_fd;
    tracer->board = board;

    for (;;) {
        struct pollfd fds[] = {{.fd = signal_fd, .events = POLLIN},
                               {.fd = socket_fd, .events = POLLIN}};
        struct signalfd_siginfo news;
        int timeout = tracer->slots_used > 0 ? -1 : IDLE_MILLISECONDS;

        /* Busy tasks must not keep a request waiting, so each round takes one status. */
        bool was_busy = take_status(tracer);
        int ready = poll(fds, PROV__COUNT(fds), was_busy ? 0 : timeout);

        if (ready == 0 && !was_busy)
            _exit(EXIT_SUCCESS);
        if (ready > 0 && fds[0].revents && read(signal_fd, &news, sizeof news) < 0)
            continue;
        if (ready > 0 && fds[1].revents)
            take_request(tracer);
    }
}

#endif
