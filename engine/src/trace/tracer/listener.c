/* Runs after fork(), and must not allocate: see after_fork.h. */
#include "trace/tracer/listener.h"

#if PROV__CAN_TRACE

#include <errno.h>
#include <limits.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/platform.h"
#include "trace/tracer/tracee.h"

/* Older headers lack these. */
#define FLAG_SPEC_ALLOW         (1U << 2)
#define FLAG_NEW_LISTENER       (1U << 3)
#define FLAG_TSYNC_ESRCH        (1U << 4)
#define FLAG_WAIT_KILLABLE_RECV (1U << 5)
#define REQUEST_SET_FLAGS       SECCOMP_IOW(4, uint64_t)
#define WAKE_ON_SAME_PROCESSOR  1UL

/* A message with room for one descriptor. */
typedef struct envelope {
    struct msghdr header;
    struct iovec part;
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(int))];
} envelope;

static void open_envelope(envelope *out, bool *withholds_rights)
{
    memset(out, 0, sizeof *out);
    out->part = (struct iovec){.iov_base = withholds_rights, .iov_len = sizeof *withholds_rights};
    out->header.msg_iov = &out->part;
    out->header.msg_iovlen = 1;
    out->header.msg_control = out->control;
    out->header.msg_controllen = sizeof out->control;
}

/* ---- In the program's process ---- */

/* The kernel checks the flags before it finds that there is no filter. */
static bool kernel_knows(unsigned flags)
{
    return syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags, NULL) < 0 && errno == EFAULT;
}

bool prov__listener_is_possible(void)
{
    /* Elsewhere a tracer cannot have an interrupted call restarted, so it steps instead. */
#ifndef __x86_64__
    return false;
#endif

    /* The last flag came with Linux 5.7, by when a listener could let a call go on. */
    return kernel_knows(FLAG_NEW_LISTENER | FLAG_SPEC_ALLOW | FLAG_TSYNC_ESRCH);
}

static int install_filter(bool *withholds_rights, prov__libc_fstat libc_fstat)
{
    struct sock_filter code[PROV__FILTER_LENGTH_MAX];
    struct sock_fprog program = {.len = prov__calls_write_filter(code, libc_fstat), .filter = code};

    /* The filter is no sandbox, so the kernel need not slow the program down as it does for one. */
    unsigned flags = FLAG_NEW_LISTENER | FLAG_SPEC_ALLOW;

    if (!prov__listener_is_possible())
        return -1;
    if (kernel_knows(flags | FLAG_WAIT_KILLABLE_RECV))
        flags |= FLAG_WAIT_KILLABLE_RECV;

    int fd = (int)syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags, &program);
    if (fd >= 0 || errno != EACCES)
        return fd;

    /* Only a privileged process may install a filter without this promise. */
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) < 0)
        return -1;
    *withholds_rights = true;
    return (int)syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags, &program);
}

int prov__listener_install(int channel, prov__libc_fstat libc_fstat)
{
    bool withholds_rights = false;
    int fd = install_filter(&withholds_rights, libc_fstat);
    envelope message;

    open_envelope(&message, &withholds_rights);
    if (fd >= 0) {
        struct cmsghdr *control = CMSG_FIRSTHDR(&message.header);

        control->cmsg_level = SOL_SOCKET;
        control->cmsg_type = SCM_RIGHTS;
        control->cmsg_len = CMSG_LEN(sizeof fd);
        memcpy(CMSG_DATA(control), &fd, sizeof fd);
    } else {
        message.header.msg_control = NULL;
        message.header.msg_controllen = 0;
    }

    /* Nobody is listening yet, so this one call must pass the filter. */
    if (syscall(SYS_sendmsg, channel, &message.header, 0, PROV__FILTER_PASS) < 0)
        return errno;
    if (fd >= 0)
        close(fd);
    return 0;
}

/* ---- In the supervisor ---- */

int prov__listener_adopt(prov__listener *out, int channel)
{
    envelope message;

    open_envelope(&message, &out->withholds_rights);

    ssize_t size = recvmsg(channel, &message.header, MSG_CMSG_CLOEXEC);
    if (size <= 0)
        return size < 0 ? errno : ESRCH;

    const struct cmsghdr *control = CMSG_FIRSTHDR(&message.header);
    if (!control)
        return 0;
    memcpy(&out->fd, CMSG_DATA(control), sizeof out->fd);

    /* The task and we only ever wait for each other. From Linux 6.6, this makes that quicker. */
    (void)ioctl(out->fd, REQUEST_SET_FLAGS, WAKE_ON_SAME_PROCESSOR);
    return 0;
}

bool prov__listener_receive(prov__waiting_call *out, const prov__listener *listener)
{
    struct seccomp_notif notice;

    memset(&notice, 0, sizeof notice);
    if (ioctl(listener->fd, SECCOMP_IOCTL_NOTIF_RECV, &notice) < 0)
        return false;

    out->task = (pid_t)notice.pid;
    out->id = notice.id;
    out->made.architecture = notice.data.arch;
    out->made.number = (uint32_t)notice.data.nr;
    memcpy(out->made.arguments, notice.data.args, sizeof out->made.arguments);
    return true;
}

/* It fails only if the task has been interrupted or killed, and then needs no answer. */
static void answer(const prov__listener *listener, struct seccomp_notif_resp response)
{
    (void)ioctl(listener->fd, SECCOMP_IOCTL_NOTIF_SEND, &response);
}

void prov__listener_continue(const prov__listener *listener, const prov__waiting_call *waiting)
{
    answer(listener, (struct seccomp_notif_resp){.id = waiting->id,
                                                 .flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE});
}

void prov__listener_fail(const prov__listener *listener, const prov__waiting_call *waiting,
                         int error)
{
    answer(listener, (struct seccomp_notif_resp){.id = waiting->id, .error = -error});
}

void prov__listener_repeat(const prov__listener *listener, const prov__waiting_call *waiting)
{
    prov__listener_fail(listener, waiting, PROV__RESTART_ALWAYS);
}

_Noreturn static void keep_answering(const prov__listener *listener)
{
    struct pollfd waited_on = {.fd = listener->fd, .events = POLLIN};

    /* It must hold none of the store's locks, nor end with the terminal. */
    prov__close_range(0, listener->fd - 1);
    prov__close_range(listener->fd + 1, INT_MAX);
    setsid();
    if (chdir("/") < 0)
        _exit(1);

    while (poll(&waited_on, 1, -1) < 0 || (waited_on.revents & POLLIN)) {
        prov__waiting_call waiting;

        if (prov__listener_receive(&waiting, listener))
            prov__listener_continue(listener, &waiting);
    }
    _exit(0);
}

void prov__listener_leave_keeper(const prov__listener *listener)
{
    if (listener->fd >= 0 && fork() == 0)
        keep_answering(listener);
}

void prov__listener_close(prov__listener *listener)
{
    close(listener->fd);
    listener->fd = -1;
}

#endif
