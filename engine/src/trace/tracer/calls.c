/* Runs after fork(), and must not allocate: see after_fork.h. */
#include "trace/tracer/calls.h"

#if PROV__CAN_TRACE

#include <errno.h>
#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/array.h"
#include "base/buffer.h"

#ifdef __x86_64__
#define NATIVE_ARCHITECTURE AUDIT_ARCH_X86_64
#else
#define NATIVE_ARCHITECTURE AUDIT_ARCH_AARCH64
#endif

#define FIRST_X32_CALL 0x40000000 /* the x32 interface shares the architecture of x86-64 */
#define NR_FCHMODAT2   452        /* older headers lack it */

static const prov__call calls[] = {
#ifdef SYS_open /* AArch64 has only the newer forms of these */
    {SYS_open, .action = PROV__CALL_OPEN, .path = 1, .flags = 2},
    {SYS_creat, .action = PROV__CALL_CREATE, .path = 1},
    {SYS_stat, .action = PROV__CALL_LOOK, .path = 1},
    {SYS_lstat, .action = PROV__CALL_LOOK_AT_LINK, .path = 1},
    {SYS_access, .action = PROV__CALL_LOOK, .path = 1},
    {SYS_readlink, .action = PROV__CALL_LOOK_AT_LINK, .path = 1},
    {SYS_mkdir, .action = PROV__CALL_MAKE_OR_REMOVE, .path = 1},
    {SYS_mknod, .action = PROV__CALL_MAKE_OR_REMOVE, .path = 1},
    {SYS_rmdir, .action = PROV__CALL_MAKE_OR_REMOVE, .path = 1},
    {SYS_unlink, .action = PROV__CALL_MAKE_OR_REMOVE, .path = 1},
    {SYS_symlink, .action = PROV__CALL_MAKE_OR_REMOVE, .path = 2},
    {SYS_chmod, .action = PROV__CALL_AMEND, .path = 1},
    {SYS_rename, .action = PROV__CALL_RENAME, .path = 1, .new_path = 2},
    {SYS_link, .action = PROV__CALL_HARD_LINK, .path = 1, .new_path = 2},
    {SYS_getdents, .action = PROV__CALL_LIST, .fd = 1},
#endif
    {SYS_openat, .action = PROV__CALL_OPEN, .fd = 1, .path = 2, .flags = 3},
    {SYS_openat2, .action = PROV__CALL_OPEN_HOW, .fd = 1, .path = 2, .flags = 3},
    {SYS_newfstatat, .action = PROV__CALL_LOOK, .fd = 1, .path = 2, .flags = 4},
    {SYS_statx, .action = PROV__CALL_LOOK, .fd = 1, .path = 2, .flags = 3},
    {SYS_faccessat, .action = PROV__CALL_LOOK, .fd = 1, .path = 2},
    {SYS_faccessat2, .action = PROV__CALL_LOOK, .fd = 1, .path = 2, .flags = 4},
    {SYS_chdir, .action = PROV__CALL_LOOK, .path = 1},
    {SYS_utimensat, .action = PROV__CALL_LOOK, .fd = 1, .path = 2, .flags = 4},
    {SYS_readlinkat, .action = PROV__CALL_LOOK_AT_LINK, .fd = 1, .path = 2},
    {SYS_execve, .action = PROV__CALL_EXECUTE, .path = 1},
    {SYS_execveat, .action = PROV__CALL_EXECUTE, .fd = 1, .path = 2, .flags = 5},
    {SYS_mkdirat, .action = PROV__CALL_MAKE_OR_REMOVE, .fd = 1, .path = 2},
    {SYS_mknodat, .action = PROV__CALL_MAKE_OR_REMOVE, .fd = 1, .path = 2},
    {SYS_unlinkat, .action = PROV__CALL_MAKE_OR_REMOVE, .fd = 1, .path = 2},
    {SYS_symlinkat, .action = PROV__CALL_MAKE_OR_REMOVE, .fd = 2, .path = 3},
    {SYS_truncate, .action = PROV__CALL_AMEND, .path = 1},
    {SYS_fchmod, .action = PROV__CALL_AMEND, .fd = 1},
    {SYS_fchmodat, .action = PROV__CALL_AMEND, .fd = 1, .path = 2},
    {NR_FCHMODAT2, .action = PROV__CALL_AMEND, .fd = 1, .path = 2, .flags = 4},
    {SYS_renameat, .action = PROV__CALL_RENAME, .fd = 1, .path = 2, .new_fd = 3, .new_path = 4},
    {SYS_renameat2, .action = PROV__CALL_RENAME, .fd = 1, .path = 2, .new_fd = 3, .new_path = 4,
     .flags = 5},
    {SYS_linkat, .action = PROV__CALL_HARD_LINK, .fd = 1, .path = 2, .new_fd = 3, .new_path = 4,
     .flags = 5},
    {SYS_getdents64, .action = PROV__CALL_LIST, .fd = 1},
    {SYS_listen, .action = PROV__CALL_LISTEN, .fd = 1},
    {SYS_bind, .action = PROV__CALL_BIND, .address = 2, .size = 3},
    {SYS_connect, .action = PROV__CALL_CONTACT, .address = 2, .size = 3},
    {SYS_sendto, .action = PROV__CALL_CONTACT, .address = 5, .size = 6},
    {SYS_sendmsg, .action = PROV__CALL_SEND_MESSAGE, .address = 2},
    {SYS_sendmmsg, .action = PROV__CALL_SEND_MESSAGE, .address = 2},
    {SYS_mount, .action = PROV__CALL_CHANGE_VIEW},
    {SYS_move_mount, .action = PROV__CALL_CHANGE_VIEW},
    {SYS_chroot, .action = PROV__CALL_CHANGE_VIEW},
    {SYS_pivot_root, .action = PROV__CALL_CHANGE_VIEW},
    {SYS_setns, .action = PROV__CALL_CHANGE_VIEW},
    {SYS_open_by_handle_at, .action = PROV__CALL_CHANGE_VIEW},
};

uint64_t prov__call_argument(prov__stopped_call stopped, prov__position position)
{
    return position ? stopped.arguments[position - 1] : 0;
}

/* ---- The filter ---- */

/* When the filter stops a task, its data is the call's place in the table, or else this. */
#define FOREIGN_CALL PROV__COUNT(calls)

#define LOAD(field)     BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define RETURN(verdict) BPF_STMT(BPF_RET | BPF_K, verdict)

/* These compare what was loaded with `value`, and guard the next `count` instructions. */
#define IF_EQUAL(value, count)     BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, 0, count)
#define IF_NOT_EQUAL(value, count) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, count, 0)
#define IF_AT_LEAST(value, count)  BPF_JUMP(BPF_JMP | BPF_JGE | BPF_K, value, 0, count)

static const struct sock_filter special_cases[] = {
    LOAD(arch),
    IF_NOT_EQUAL(NATIVE_ARCHITECTURE, 1),
    RETURN(SECCOMP_RET_TRACE | FOREIGN_CALL),

    LOAD(nr),
    IF_AT_LEAST(FIRST_X32_CALL, 1),
    RETURN(SECCOMP_RET_TRACE | FOREIGN_CALL),

    /* io_uring would open files unseen. Programs do without it when it is absent. */
    IF_EQUAL(SYS_io_uring_setup, 1),
    RETURN(SECCOMP_RET_ERRNO | ENOSYS),

    /* A send whose address has the size 0 goes where a connect() has already said. */
    IF_EQUAL(SYS_sendto, 4),
    LOAD(args[5]),
    IF_EQUAL(0, 1),
    RETURN(SECCOMP_RET_ALLOW),
    LOAD(nr),
};

/* The special cases, two instructions for each call, and one for all other calls. */
#define FILTER_LENGTH (PROV__COUNT(special_cases) + 2 * PROV__COUNT(calls) + 1)

static void write_filter(struct sock_filter code[FILTER_LENGTH])
{
    size_t length = PROV__COUNT(special_cases);

    memcpy(code, special_cases, sizeof special_cases);
    for (unsigned i = 0; i < PROV__COUNT(calls); i++) {
        code[length++] = (struct sock_filter)IF_EQUAL((unsigned)calls[i].number, 1);
        code[length++] = (struct sock_filter)RETURN(SECCOMP_RET_TRACE | i);
    }
    code[length] = (struct sock_filter)RETURN(SECCOMP_RET_ALLOW);
}

int prov__calls_install_filter(void)
{
    struct sock_filter code[FILTER_LENGTH];
    struct sock_fprog program = {.len = FILTER_LENGTH, .filter = code};

    write_filter(code);

    /* Without this promise, only a privileged process may install a filter. */
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) < 0)
        return errno;

    /* The filter is no sandbox, so the kernel need not slow the program down as it does for one. */
    if (syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_SPEC_ALLOW, &program) < 0)
        return errno;
    return 0;
}

const prov__call *prov__call_find(uint32_t filter_data, uint32_t architecture, uint64_t number)
{
    if (filter_data >= PROV__COUNT(calls) || architecture != NATIVE_ARCHITECTURE)
        return NULL;

    /* The data could also come from a filter that the program installed itself. */
    const prov__call *call = &calls[filter_data];
    return number == (uint64_t)call->number ? call : NULL;
}

#endif
