/* Runs after fork(), and must not allocate: see after_fork.h. */
#include "trace/tracer/tracer.h"

#if PROV__CAN_TRACE

#include <errno.h>
#include <sys/ptrace.h>
#include <sys/wait.h>

#include "trace/tracer/calls.h"
#include "trace/tracer/files.h"

/* Where a status from waitpid() has its PTRACE_EVENT_ number. */
#define EVENT_SHIFT 16

static prov__tracer *tracer_of(prov__observer *observer)
{
    return (prov__tracer *)observer;
}

static bool is_on_socket(const prov__call *call)
{
    return call->action == PROV__CALL_LISTEN || call->action == PROV__CALL_BIND ||
           call->action == PROV__CALL_CONTACT || call->action == PROV__CALL_SEND_MESSAGE;
}

static void on_filtered_call(prov__tracer *tracer, const prov__task *task)
{
    struct __ptrace_syscall_info info = {0};

    if (ptrace(PTRACE_GET_SYSCALL_INFO, task->pid, sizeof info, &info) < 0) {
        /* Either the task was killed just now, or the kernel is too old for this request. */
        if (errno != ESRCH)
            tracer->log.error = ENOSYS;
        return;
    }

    prov__stopped_call stopped = {
        .call = prov__call_find(info.seccomp.ret_data, info.arch, info.seccomp.nr),
        .arguments = info.seccomp.args,
    };
    if (!stopped.call)
        prov__log_unseen(task->log, "it ran a program built for another architecture");
    else if (is_on_socket(stopped.call))
        prov__network_note_call(task, &tracer->ports, stopped);
    else
        prov__files_note_call(task, &tracer->imports, stopped);
}

static void resume(pid_t pid, int event, int signal)
{
    if (event == PTRACE_EVENT_STOP && signal != SIGTRAP) {
        /* Job control stopped it, so it stays stopped until it gets SIGCONT. */
        ptrace(PTRACE_LISTEN, pid, 0L, 0L);
    } else if (event) {
        ptrace(PTRACE_CONT, pid, 0L, 0L);
    } else {
        /* It stopped because a signal is on its way, and must still get that. */
        ptrace(PTRACE_CONT, pid, 0L, (long)signal);
    }
}

static void on_stop(prov__observer *observer, pid_t pid, int status)
{
    prov__tracer *tracer = tracer_of(observer);
    prov__task task = {.pid = pid, .log = &tracer->log};
    int event = status >> EVENT_SHIFT;

    if (event == PTRACE_EVENT_SECCOMP)
        on_filtered_call(tracer, &task);
    else if (event == PTRACE_EVENT_EXEC)
        prov__files_note_mapped(&task);
    resume(pid, event, WSTOPSIG(status));
}

static int attach(prov__observer *observer, pid_t program)
{
    /* Without its tracer, each filtered call would fail, so a task that outlives us is killed. */
    const long options = PTRACE_O_TRACESECCOMP | PTRACE_O_TRACEFORK | PTRACE_O_TRACEVFORK |
                         PTRACE_O_TRACECLONE | PTRACE_O_TRACEEXEC | PTRACE_O_EXITKILL;

    if (ptrace(PTRACE_SEIZE, program, 0L, options) < 0)
        return errno;
    return prov__log_open(&tracer_of(observer)->log, observer->fd);
}

static int finish(prov__observer *observer)
{
    return prov__log_close(&tracer_of(observer)->log);
}

bool prov__tracer_init(prov__tracer *tracer, int log_fd)
{
    tracer->observer = (prov__observer){
        .attach = attach,
        .enter = prov__calls_install_filter,
        .stopped = on_stop,
        .finish = finish,
        .fd = log_fd,
    };
    return true;
}

#else

bool prov__tracer_init(prov__tracer *tracer, int log_fd)
{
    (void)tracer;
    (void)log_fd;
    return false;
}

#endif
