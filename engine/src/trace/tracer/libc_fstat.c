/* Runs after fork(), and must not allocate: see after_fork.h. */
#include "trace/tracer/libc_fstat.h"

#if PROV__CAN_TRACE && defined(__x86_64__) && defined(__GLIBC__)

#include <dlfcn.h>
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <ucontext.h>
#include <unistd.h>

/* From Linux 5.11, a thread can have its system calls turned into SIGSYS. Older headers lack these. */
#define SET_SYSCALL_DISPATCH 59
#define DISPATCH_OFF         0UL
#define DISPATCH_ON          1UL
#define SENT_BY_DISPATCH     2

#define SYSCALL_INSTRUCTION_BYTES 2

/* The handler shares these. The kernel reads the first at each system call. */
static volatile char catches_calls;
static volatile prov__libc_fstat caught;

static void on_call_caught(int signal, siginfo_t *info, void *context)
{
    greg_t *registers = ((ucontext_t *)context)->uc_mcontext.gregs;

    (void)signal;
    catches_calls = false;
    if (info->si_code != SENT_BY_DISPATCH)
        return;

    if (info->si_syscall == SYS_newfstatat && (int)registers[REG_R10] == AT_EMPTY_PATH) {
        caught.instruction = (uint64_t)registers[REG_RIP];
        caught.empty_path = (uint64_t)registers[REG_RSI];
    }

    /* The call is then made after all. */
    registers[REG_RIP] -= SYSCALL_INSTRUCTION_BYTES;
}

static void catch_call_of(prov__fstat_fn *function)
{
    struct stat info;

    if (prctl(SET_SYSCALL_DISPATCH, DISPATCH_ON, 0UL, 0UL, &catches_calls) < 0)
        return;
    catches_calls = true;
    function(STDIN_FILENO, &info);
    catches_calls = false;
    prctl(SET_SYSCALL_DISPATCH, DISPATCH_OFF, 0UL, 0UL, 0UL);
}

prov__libc_fstat prov__libc_fstat_observe(prov__fstat_fn *function)
{
    struct sigaction action = {.sa_sigaction = on_call_caught, .sa_flags = SA_SIGINFO};
    struct sigaction usual_action;
    sigset_t bad_call, usual_mask;

    if (!function || sigaction(SIGSYS, &action, &usual_action) < 0)
        return (prov__libc_fstat){0};

    sigemptyset(&bad_call);
    sigaddset(&bad_call, SIGSYS);
    sigprocmask(SIG_UNBLOCK, &bad_call, &usual_mask);
    catch_call_of(function);
    sigprocmask(SIG_SETMASK, &usual_mask, NULL);
    sigaction(SIGSYS, &usual_action, NULL);

    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    const char *path = (const char *)caught.empty_path;
    return path && path[0] == '\0' ? caught : (prov__libc_fstat){0};
}

/* A sanitizer, say, puts a handler of its own before ours. A system call in that would be fatal. */
static bool are_handlers_wrapped(void)
{
    return dlsym(RTLD_DEFAULT, "sigaction") != dlsym(RTLD_DEFAULT, "__sigaction");
}

prov__fstat_fn *prov__libc_fstat_find(void)
{
    if (are_handlers_wrapped())
        return NULL;

    /* This is the version in which it became a function of its own. */
    void *symbol = dlvsym(RTLD_DEFAULT, "fstat", "GLIBC_2.33");
    prov__fstat_fn *function;

    memcpy((void *)&function, (const void *)&symbol, sizeof function);
    return function;
}

#else

prov__fstat_fn *prov__libc_fstat_find(void)
{
    return NULL;
}

prov__libc_fstat prov__libc_fstat_observe(prov__fstat_fn *function)
{
    (void)function;
    return (prov__libc_fstat){0};
}

#endif
