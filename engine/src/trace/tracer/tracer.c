/* Which system calls are caught, and what each means for the files that it names. */
#include "trace/tracer/tracer.h"

#include <stdlib.h>

#include "base/error.h"

#if PROV__CAN_TRACE
#include <fcntl.h>
#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/buffer.h"

#ifdef __x86_64__
#define NATIVE_ARCH AUDIT_ARCH_X86_64
#else
#define NATIVE_ARCH AUDIT_ARCH_AARCH64
#endif
#define FOREIGN_CALLS 0x40000000 /* x32 */
#define NR_FCHMODAT2  452
#define NONE          (-1)

typedef enum action {
    LOOK,
    LOOK_AT_LINK,
    OPEN,
    OPEN_HOW,
    CREATE,
    EXECUTE,
    MAKE_OR_REMOVE,
    AMEND,
    RENAME,
    HARD_LINK,
    LIST,
    LISTEN,
    BIND,
    CONNECT,
    SEND,
    SEND_MESSAGE,
    UNSEEN
} action;

/* Which arguments hold the folder's descriptor, the path, and the flags. */
typedef struct call {
    int number;
    action action;
    signed char folder, path, flags;
} call;

static const call calls[] = {
#ifdef SYS_open
    {SYS_open, OPEN, NONE, 0, 1},
    {SYS_creat, CREATE, NONE, 0, NONE},
    {SYS_stat, LOOK, NONE, 0, NONE},
    {SYS_lstat, LOOK_AT_LINK, NONE, 0, NONE},
    {SYS_access, LOOK, NONE, 0, NONE},
    {SYS_readlink, LOOK_AT_LINK, NONE, 0, NONE},
    {SYS_mkdir, MAKE_OR_REMOVE, NONE, 0, NONE},
    {SYS_mknod, MAKE_OR_REMOVE, NONE, 0, NONE},
    {SYS_rmdir, MAKE_OR_REMOVE, NONE, 0, NONE},
    {SYS_unlink, MAKE_OR_REMOVE, NONE, 0, NONE},
    {SYS_symlink, MAKE_OR_REMOVE, NONE, 1, NONE},
    {SYS_chmod, AMEND, NONE, 0, NONE},
    {SYS_rename, RENAME, NONE, 0, NONE},
    {SYS_link, HARD_LINK, NONE, 0, NONE},
    {SYS_getdents, LIST, 0, NONE, NONE},
#endif
    {SYS_openat, OPEN, 0, 1, 2},
    {SYS_openat2, OPEN_HOW, 0, 1, NONE},
    {SYS_newfstatat, LOOK, 0, 1, 3},
    {SYS_statx, LOOK, 0, 1, 2},
    {SYS_faccessat, LOOK, 0, 1, NONE},
    {SYS_faccessat2, LOOK, 0, 1, 3},
    {SYS_chdir, LOOK, NONE, 0, NONE},
    {SYS_utimensat, LOOK, 0, 1, 3},
    {SYS_readlinkat, LOOK_AT_LINK, 0, 1, NONE},
    {SYS_execve, EXECUTE, NONE, 0, NONE},
    {SYS_execveat, EXECUTE, 0, 1, 4},
    {SYS_mkdirat, MAKE_OR_REMOVE, 0, 1, NONE},
    {SYS_mknodat, MAKE_OR_REMOVE, 0, 1, NONE},
    {SYS_unlinkat, MAKE_OR_REMOVE, 0, 1, NONE},
    {SYS_symlinkat, MAKE_OR_REMOVE, 1, 2, NONE},
    {SYS_truncate, AMEND, NONE, 0, NONE},
    {SYS_fchmod, AMEND, 0, NONE, NONE},
    {SYS_fchmodat, AMEND, 0, 1, NONE},
    {NR_FCHMODAT2, AMEND, 0, 1, 3},
    {SYS_renameat, RENAME, 0, 1, NONE},
    {SYS_renameat2, RENAME, 0, 1, 4},
    {SYS_linkat, HARD_LINK, 0, 1, 4},
    {SYS_getdents64, LIST, 0, NONE, NONE},
    {SYS_listen, LISTEN, NONE, NONE, NONE},
    {SYS_bind, BIND, NONE, NONE, NONE},
    {SYS_connect, CONNECT, NONE, NONE, NONE},
    {SYS_sendto, SEND, NONE, NONE, NONE},
    {SYS_sendmsg, SEND_MESSAGE, NONE, NONE, NONE},
    {SYS_sendmmsg, SEND_MESSAGE, NONE, NONE, NONE},
    {SYS_mount, UNSEEN, NONE, NONE, NONE},
    {SYS_move_mount, UNSEEN, NONE, NONE, NONE},
    {SYS_chroot, UNSEEN, NONE, NONE, NONE},
    {SYS_pivot_root, UNSEEN, NONE, NONE, NONE},
    {SYS_setns, UNSEEN, NONE, NONE, NONE},
    {SYS_open_by_handle_at, UNSEEN, NONE, NONE, NONE},
};

/* ---- In the program's own process ---- */

#define LOAD(field)              BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define RETURN(verdict)          BPF_STMT(BPF_RET | BPF_K, verdict)
#define IF(test, value, yes, no) BPF_JUMP(BPF_JMP | (test) | BPF_K, value, yes, no)

static int enter(void)
{
    /* io_uring would open files unseen, and programs fall back when it is absent. A send without an
     * address goes where a connect() has already said. */
    static const struct sock_filter start[] = {LOAD(arch),
                                               IF(BPF_JEQ, NATIVE_ARCH, 1, 0),
                                               RETURN(SECCOMP_RET_TRACE | PROV__COUNT(calls)),
                                               LOAD(nr),
                                               IF(BPF_JGE, FOREIGN_CALLS, 0, 1),
                                               RETURN(SECCOMP_RET_TRACE | PROV__COUNT(calls)),
                                               IF(BPF_JEQ, SYS_io_uring_setup, 0, 1),
                                               RETURN(SECCOMP_RET_ERRNO | ENOSYS),
                                               IF(BPF_JEQ, SYS_sendto, 0, 4),
                                               LOAD(args[5]),
                                               IF(BPF_JEQ, 0, 0, 1),
                                               RETURN(SECCOMP_RET_ALLOW),
                                               LOAD(nr)};
    struct sock_filter code[PROV__COUNT(start) + 2 * PROV__COUNT(calls) + 1],
        *at = code + PROV__COUNT(start);

    memcpy(code, start, sizeof start);
    for (unsigned i = 0; i < PROV__COUNT(calls); i++) {
        *at++ = (struct sock_filter)IF(BPF_JEQ, (unsigned)calls[i].number, 0, 1);
        *at++ = (struct sock_filter)RETURN(SECCOMP_RET_TRACE | i);
    }
    *at = (struct sock_filter)RETURN(SECCOMP_RET_ALLOW);
    /* The filter is no sandbox, so it need not slow the program down as one. */
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) < 0 ||
        syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_SPEC_ALLOW,
                &(struct sock_fprog){PROV__COUNT(code), code}) < 0)
        return errno;
    return 0;
}

/* ---- In the supervisor ---- */

/* Reads up to the first page that is not mapped. */
static size_t peek(prov__tracer *t, void *out, size_t size, uint64_t address)
{
    size_t first = 4096 - address % 4096 < size ? 4096 - address % 4096 : size;
    /* NOLINTBEGIN(performance-no-int-to-ptr) */
    struct iovec from[] = {{(void *)address, first}, {(void *)(address + first), size - first}};
    /* NOLINTEND(performance-no-int-to-ptr) */
    ssize_t got = address ? process_vm_readv(t->pid, &(struct iovec){out, size}, 1, from, 2, 0) : 0;

    if (got < 0 && errno != EFAULT && errno != ESRCH)
        prov__log_text(t, PROV__UNSEEN, "one of its processes does not let itself be inspected");
    return got > 0 ? (size_t)got : 0;
}

typedef struct argument {
    int folder;
    char text[PATH_MAX];
} argument;

static bool read_argument(argument *out, prov__tracer *t, const uint64_t *args, int folder,
                          int path)
{
    size_t got = path == NONE ? 0 : peek(t, out->text, sizeof out->text - 1, args[path]);

    out->folder = folder == NONE ? AT_FDCWD : (int)args[folder];
    out->text[got] = '\0';
    return out->text[0];
}

static bool note(prov__tracer *t, prov__event_kind kind, prov__manner manner, const argument *a,
                 bool follow, char path[PATH_MAX])
{
    bool resolved = prov__resolve(path, t, a->folder, a->text, follow, manner);

    if (resolved)
        prov__log_path(t, kind, manner, path, NULL);
    return resolved;
}

/* Whatever is written needs its folder to be there. */
static void note_write(prov__tracer *t, prov__event_kind kind, char path[PATH_MAX])
{
    char *slash = strrchr(path, '/');

    prov__log_path(t, kind, PROV__STRICT, path, NULL);
    if (slash > path) {
        *slash = '\0';
        prov__log_path(t, PROV__LOOKED, PROV__STRICT, path, NULL);
        *slash = '/';
    }
}

/* Python finds modules by looking at a folder twice or more and then listing it. */
static struct prov__recent_task *recent(prov__tracer *t)
{
    struct prov__recent_task *task = &t->recent[t->pid % PROV__RECENT_TASKS];

    if (task->pid != t->pid)
        *task = (struct prov__recent_task){.pid = t->pid};
    return task;
}

static void on_look(prov__tracer *t, const argument *a, bool follow)
{
    struct prov__recent_task *task = recent(t);
    uint64_t hash = prov__log_hash(a->text, 0);
    char path[PATH_MAX];

    task->looks = task->path == hash ? task->looks + 1 : 1;
    task->path = hash;
    note(t, PROV__LOOKED, prov__task_manner(t), a, follow, path);
}

static void on_open(prov__tracer *t, const argument *a, uint64_t flags)
{
    bool exclusive = flags & O_CREAT && flags & O_EXCL,
         follow = !(flags & O_NOFOLLOW) && !exclusive;
    bool writes = (flags & O_ACCMODE) != O_RDONLY || flags & O_CREAT;
    struct prov__recent_task *task = recent(t);
    char path[PATH_MAX];
    prov__manner manner;

    task->importing = task->looks >= 2 && task->path == prov__log_hash(a->text, 0);
    task->looks = 0;
    if (flags & (O_PATH | O_DIRECTORY)) {
        note(t, PROV__LOOKED, prov__task_manner(t), a, follow, path);
    } else if (!writes) {
        note(t, PROV__READ_IT, PROV__STRICT, a, follow, path);
    } else if (prov__resolve(path, t, a->folder, a->text, follow, PROV__STRICT)) {
        if (exclusive || !(flags & O_CREAT))
            prov__log_path(t, PROV__LOOKED, prov__task_manner(t), path, NULL);
        /* Fortran opens every file for both, so there it takes a real read to count as one. */
        manner = exclusive || flags & (O_TRUNC | O_APPEND) ? PROV__STRICT : prov__task_manner(t);
        if (manner == PROV__FRESH_START)
            prov__log_rewrite(t, path);
        else if ((flags & O_ACCMODE) != O_WRONLY && !exclusive && !(flags & O_TRUNC))
            prov__log_path(t, PROV__READ_IT, PROV__STRICT, path, NULL);
        note_write(t,
                   exclusive || flags & O_TRUNC || manner == PROV__FRESH_START ? PROV__REPLACED
                                                                               : PROV__AMENDED,
                   path);
    }
}

/* The kernel opens a script's interpreter by itself. */
static void on_execute(prov__tracer *t, argument *a)
{
    char path[PATH_MAX], line[256];

    for (int depth = 0; depth < 5 && note(t, PROV__READ_IT, PROV__STRICT, a, true, path); depth++) {
        int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
        ssize_t got = fd < 0 ? 0 : pread(fd, line, sizeof line - 1, 0);
        const char *name;

        if (fd >= 0)
            close(fd);
        if (got < 3 || memcmp(line, "#!", 2) != 0)
            return;
        line[got] = '\0';
        name = line + 2 + strspn(line + 2, " \t");
        snprintf(a->text, sizeof a->text, "%.*s", (int)strcspn(name, " \t\n"), name);
        a->folder = AT_FDCWD;
    }
}

/* And it maps the loader. */
static void after_execute(prov__tracer *t)
{
    char maps[16384], path[PATH_MAX], *end;
    ssize_t got, size = 0;
    int fd;

    snprintf(maps, sizeof maps, "/proc/%d/maps", (int)t->pid);
    if ((fd = open(maps, O_RDONLY | O_CLOEXEC)) < 0)
        return;
    while ((got = read(fd, maps + size, sizeof maps - 1 - (size_t)size)) > 0)
        size += got;
    close(fd);
    maps[size] = '\0';
    for (char *name = maps; (name = strchr(name, '/')) && (end = strchr(name, '\n'));
         name = end + 1) {
        *end = '\0';
        if (prov__resolve(path, t, AT_FDCWD, name, true, PROV__STRICT)) {
            t->absolute = false;
            prov__log_path(t, PROV__READ_IT, PROV__STRICT, path, NULL);
        }
    }
}

static void on_move(prov__tracer *t, const call *c, const uint64_t *args, const argument *from,
                    uint64_t flags)
{
    bool renames = c->action == RENAME, relative = c->folder != NONE;
    char source[PATH_MAX], target[PATH_MAX];
    bool has_source = from->text[0] && note(t, PROV__READ_IT, PROV__STRICT, from,
                                            !renames && flags & AT_SYMLINK_FOLLOW, source);
    struct stat info;
    argument to;

    if (!read_argument(&to, t, args, relative ? 2 : NONE, relative ? 3 : 1) ||
        !prov__resolve(target, t, to.folder, to.text, false, PROV__STRICT))
        return;
    if (renames && flags & RENAME_EXCHANGE)
        prov__log_text(t, PROV__UNSEEN, "it exchanged two files");
    if (has_source && lstat(source, &info) < 0)
        return; /* the call will fail */
    if (!renames || flags & RENAME_NOREPLACE)
        prov__log_path(t, PROV__LOOKED, prov__task_manner(t), target, NULL);
    if (has_source && S_ISDIR(info.st_mode))
        prov__log_path(t, PROV__GRAFTED, PROV__STRICT, target, source);
    if (has_source && renames)
        note_write(t, PROV__REPLACED, source);
    note_write(t, PROV__REPLACED, target);
}

static void on_address(prov__tracer *t, uint64_t address, uint64_t size, bool binding)
{
    char bytes[128];
    size_t got =
        peek(t, bytes, (uint32_t)size < sizeof bytes ? (uint32_t)size : sizeof bytes, address);

    if (got > sizeof(sa_family_t))
        prov__note_address(t, bytes, got, binding);
}

static void on_socket_call(prov__tracer *t, action what, const uint64_t *args)
{
    struct msghdr message;

    if (what == LISTEN)
        prov__note_listening(t, (int)args[0]);
    else if (what == SEND)
        on_address(t, args[4], args[5], false);
    else if (what != SEND_MESSAGE)
        on_address(t, args[1], args[2], what == BIND);
    else if (peek(t, &message, sizeof message, args[1]) == sizeof message)
        on_address(t, (uintptr_t)message.msg_name, message.msg_namelen, false);
}

static void on_call(prov__tracer *t, const call *c, const uint64_t *args)
{
    uint64_t flags = c->flags == NONE ? 0 : args[c->flags];
    char path[PATH_MAX];
    argument a;

    /* With no name, a look is at what is open already; these calls act on that. */
    if (!read_argument(&a, t, args, c->folder, c->path) && c->path != NONE &&
        c->action != EXECUTE && c->action != HARD_LINK)
        return;
    switch (c->action) {
    case LOOK:
    case LOOK_AT_LINK:
        on_look(t, &a, c->action == LOOK && !(flags & AT_SYMLINK_NOFOLLOW));
        break;
    case OPEN_HOW:
        peek(t, &flags, sizeof flags, args[2]);
        on_open(t, &a, flags);
        break;
    case OPEN:
    case CREATE:
        on_open(t, &a, c->action == CREATE ? O_WRONLY | O_CREAT | O_TRUNC : flags);
        break;
    case EXECUTE:
        on_execute(t, &a);
        break;
    case MAKE_OR_REMOVE:
        if (note(t, PROV__LOOKED, prov__task_manner(t), &a, false, path))
            note_write(t, PROV__REPLACED, path);
        break;
    case AMEND:
        note(t, PROV__AMENDED, PROV__STRICT, &a, true, path);
        break;
    case RENAME:
    case HARD_LINK:
        on_move(t, c, args, &a, flags);
        break;
    case LIST:
        if (prov__resolve(path, t, a.folder, "", true, PROV__STRICT))
            prov__log_listing(t,
                              recent(t)->importing && prov__task_is_python(t) ? PROV__FRESH_START
                                                                              : PROV__STRICT,
                              path);
        break;
    case UNSEEN:
        prov__log_text(t, PROV__UNSEEN, "it changed its view of the file system, as containers do");
        break;
    default:
        on_socket_call(t, c->action, args);
    }
}

static void on_filtered(prov__tracer *t)
{
    struct __ptrace_syscall_info info = {0};

    if (ptrace(PTRACE_GET_SYSCALL_INFO, t->pid, sizeof info, &info) < 0) {
        if (errno != ESRCH)
            t->error = ENOSYS;
    } else if (info.seccomp.ret_data < PROV__COUNT(calls) && info.arch == NATIVE_ARCH &&
               info.seccomp.nr == (uint64_t)calls[info.seccomp.ret_data].number) {
        on_call(t, &calls[info.seccomp.ret_data], info.seccomp.args);
    } else {
        prov__log_text(t, PROV__UNSEEN, "it ran a program built for another architecture");
    }
}

static void stopped(prov__observer *self, pid_t pid, int status)
{
    prov__tracer *t = (prov__tracer *)self;
    int event = status >> 16, signal = WSTOPSIG(status);

    t->pid = pid;
    if (event == PTRACE_EVENT_SECCOMP)
        on_filtered(t);
    else if (event == PTRACE_EVENT_EXEC)
        after_execute(t);
    if (event == PTRACE_EVENT_STOP && signal != SIGTRAP)
        ptrace(PTRACE_LISTEN, pid, 0L, 0L); /* job control: it stays stopped */
    else
        ptrace(PTRACE_CONT, pid, 0L, event ? 0L : (long)signal);
}

/* Without its tracer, each filtered call would fail, so a process that outlives it is killed. */
static int attach(prov__observer *self, pid_t program)
{
    const long options = PTRACE_O_TRACESECCOMP | PTRACE_O_TRACEFORK | PTRACE_O_TRACEVFORK |
                         PTRACE_O_TRACECLONE | PTRACE_O_TRACEEXEC | PTRACE_O_EXITKILL;

    return ptrace(PTRACE_SEIZE, program, 0L, options) < 0 ? errno
                                                          : prov__log_open((prov__tracer *)self);
}

static int finish(prov__observer *self)
{
    return prov__log_close((prov__tracer *)self);
}

int prov__tracer_new(prov__tracer **out, int log_fd)
{
    if (!(*out = calloc(1, sizeof **out)))
        return prov__fail_memory();
    (*out)->observer = (prov__observer){attach, enter, stopped, finish, log_fd};
    return PROV_OK;
}

#else

int prov__tracer_new(prov__tracer **out, int log_fd)
{
    (void)log_fd;
    *out = NULL;
    return prov__fail(PROV_EUNSUPPORTED, "tracing needs Linux on x86-64 or AArch64; declare the "
                                         "inputs and outputs instead");
}

#endif
