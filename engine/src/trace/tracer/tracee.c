/* Runs after fork(), and must not allocate: see after_fork.h. */
#include "trace/tracer/tracee.h"

#if PROV__CAN_TRACE

#include <elf.h>
#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/uio.h>
#include <sys/user.h>
#include <sys/wait.h>

/* Where a status from waitpid() has its PTRACE_EVENT_ number. */
#define EVENT_SHIFT 16
/* The signal that a stop at a system call is reported with. */
#define CALL_TRAP (SIGTRAP | 0x80)
/* The kernel's own errno value for a call that begins again only if the handler has SA_RESTART. */
#define RESTART_IF_ASKED 512

prov__stop prov__stop_of(int status)
{
    int event = status >> EVENT_SHIFT;
    prov__stop stop = {.kind = PROV__STOP_OTHER, .signal = WSTOPSIG(status)};

    if (stop.signal == CALL_TRAP)
        stop.kind = PROV__STOP_CALL;
    else if (event == 0)
        stop.kind = PROV__STOP_SIGNAL;
    else if (event == PTRACE_EVENT_EXEC)
        stop.kind = PROV__STOP_EXECUTED;
    else if (event == PTRACE_EVENT_STOP && stop.signal != SIGTRAP)
        stop.kind = PROV__STOP_JOB_CONTROL;
    return stop;
}

bool prov__tracee_seize(pid_t task)
{
    const long options = PTRACE_O_TRACESYSGOOD | PTRACE_O_TRACEFORK | PTRACE_O_TRACEVFORK |
                         PTRACE_O_TRACECLONE | PTRACE_O_TRACEEXEC;

    return ptrace(PTRACE_SEIZE, task, 0L, options) == 0;
}

bool prov__tracee_interrupt(pid_t task)
{
    return ptrace(PTRACE_INTERRUPT, task, 0L, 0L) == 0;
}

/* If the task has ended instead, that is left for the supervisor to collect. */
static bool stop_now(pid_t task)
{
    siginfo_t info = {0};

    if (!prov__tracee_interrupt(task))
        return false;
    if (waitid(P_PID, (id_t)task, &info, WSTOPPED | WEXITED | WNOWAIT | __WALL) < 0)
        return false;
    return info.si_code == CLD_TRAPPED;
}

int prov__tracee_begin_stepping(pid_t task)
{
    struct __ptrace_syscall_info info;

    if (!stop_now(task))
        return ESRCH;

    /* This request came with Linux 5.3. */
    bool can_see_calls = ptrace(PTRACE_GET_SYSCALL_INFO, task, sizeof info, &info) > 0;
    prov__tracee_resume(task, 0, can_see_calls ? PROV__UNTIL_CALL : PROV__UNTIL_EVENT);
    return can_see_calls ? 0 : ENOSYS;
}

void prov__tracee_stop_and_detach(pid_t task)
{
    if (stop_now(task))
        prov__tracee_detach(task, 0);
}

void prov__tracee_resume(pid_t task, int signal, prov__stride stride)
{
    ptrace(stride == PROV__UNTIL_CALL ? PTRACE_SYSCALL : PTRACE_CONT, task, 0L, (long)signal);
}

void prov__tracee_detach(pid_t task, int signal)
{
    ptrace(PTRACE_DETACH, task, 0L, (long)signal);
}

void prov__tracee_go_on(pid_t task, prov__stop stop, prov__stride stride)
{
    if (stop.kind == PROV__STOP_JOB_CONTROL)
        ptrace(PTRACE_LISTEN, task, 0L, 0L);
    else
        prov__tracee_resume(task, stop.kind == PROV__STOP_SIGNAL ? stop.signal : 0, stride);
}

bool prov__tracee_entering_call(prov__system_call *out, pid_t task)
{
    struct __ptrace_syscall_info info = {0};

    if (ptrace(PTRACE_GET_SYSCALL_INFO, task, sizeof info, &info) < 0)
        return false;
    if (info.op != PTRACE_SYSCALL_INFO_ENTRY)
        return false;
    out->architecture = info.arch;
    out->number = (uint32_t)info.entry.nr;
    memcpy(out->arguments, info.entry.args, sizeof out->arguments);
    return true;
}

bool prov__tracee_signal_was_sent(pid_t task)
{
    siginfo_t info;

    return ptrace(PTRACE_GETSIGINFO, task, 0L, &info) == 0 && info.si_code <= 0;
}

void prov__tracee_unblock_signals(pid_t task)
{
    uint64_t none = 0;

    ptrace(PTRACE_SETSIGMASK, task, sizeof none, &none);
}

/* ---- Registers ---- */

#ifdef __x86_64__

typedef struct user_regs_struct registers;

/* False too for a 32-bit task, whose registers are fewer. */
static bool get_registers(registers *out, pid_t task)
{
    struct iovec place = {.iov_base = out, .iov_len = sizeof *out};

    return ptrace(PTRACE_GETREGSET, task, (long)NT_PRSTATUS, &place) == 0 &&
           place.iov_len == sizeof *out;
}

static void set_registers(pid_t task, registers *values)
{
    struct iovec place = {.iov_base = values, .iov_len = sizeof *values};

    ptrace(PTRACE_SETREGSET, task, (long)NT_PRSTATUS, &place);
}

void prov__tracee_replace_call(pid_t task, long number, long first_argument)
{
    registers now;

    if (!get_registers(&now, task))
        return;
    now.orig_rax = (uint64_t)number;
    now.rdi = (uint64_t)first_argument;
    now.rsi = 0;
    now.rdx = 0;
    now.r10 = 0;
    set_registers(task, &now);
}

bool prov__tracee_interrupted_call(prov__system_call *out, pid_t task)
{
    registers now;

    if (!get_registers(&now, task))
        return false;
    if ((int64_t)now.orig_rax < 0 || (int64_t)now.rax != -RESTART_IF_ASKED)
        return false;
    *out = (prov__system_call){
        .architecture = PROV__NATIVE_ARCHITECTURE,
        .number = (uint32_t)now.orig_rax,
        .arguments = {now.rdi, now.rsi, now.rdx, now.r10, now.r8, now.r9},
    };
    return true;
}

void prov__tracee_restart_call(pid_t task)
{
    registers now;

    if (!get_registers(&now, task))
        return;
    now.rax = (uint64_t)-PROV__RESTART_ALWAYS;
    set_registers(task, &now);
}

#else

/* These are for runs that have the filter, which only x86-64 uses: see listener.c. */

void prov__tracee_replace_call(pid_t task, long number, long first_argument)
{
    (void)task;
    (void)number;
    (void)first_argument;
}

bool prov__tracee_interrupted_call(prov__system_call *out, pid_t task)
{
    (void)out;
    (void)task;
    return false;
}

void prov__tracee_restart_call(pid_t task)
{
    (void)task;
}

#endif
#endif
