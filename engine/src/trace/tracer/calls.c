/* Runs after fork(), and must not allocate: see after_fork.h. */
#include "trace/tracer/calls.h"

#if PROV__CAN_TRACE

#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>

#include "base/array.h"
#include "trace/tracer/call_numbers.h"

#define FIRST_X32_CALL 0x40000000 /* the x32 interface shares the architecture of x86-64 */

/* Older headers lack these. All architectures give new calls the same numbers. */
enum {
    NR_FCHMODAT2 = 452,
    NR_SETXATTRAT = 463,
    NR_GETXATTRAT = 464,
    NR_LISTXATTRAT = 465,
    NR_REMOVEXATTRAT = 466,
    NR_OPEN_TREE_ATTR = 467,
    NR_FILE_GETATTR = 468,
    NR_FILE_SETATTR = 469
};

static const prov__call calls[] = {
#ifdef SYS_open /* AArch64 has only the newer forms of these */
    {SYS_open, .action = PROV__CALL_OPEN, .path = 1, .flags = 2, .mode = 3},
    {SYS_creat, .action = PROV__CALL_CREATE, .path = 1, .mode = 2},
    {SYS_stat, .action = PROV__CALL_LOOK, .path = 1},
    {SYS_lstat, .action = PROV__CALL_LOOK_AT_LINK, .path = 1},
    {SYS_access, .action = PROV__CALL_LOOK, .path = 1},
    {SYS_readlink, .action = PROV__CALL_LOOK_AT_LINK, .path = 1},
    {SYS_mkdir, .action = PROV__CALL_MAKE_FOLDER, .path = 1},
    {SYS_mknod, .action = PROV__CALL_MAKE, .path = 1},
    {SYS_rmdir, .action = PROV__CALL_REMOVE_FOLDER, .path = 1},
    {SYS_unlink, .action = PROV__CALL_REMOVE, .path = 1},
    {SYS_symlink, .action = PROV__CALL_MAKE, .path = 2},
    {SYS_chmod, .action = PROV__CALL_AMEND, .path = 1},
    {SYS_rename, .action = PROV__CALL_RENAME, .path = 1, .new_path = 2},
    {SYS_link, .action = PROV__CALL_HARD_LINK, .path = 1, .new_path = 2},
    {SYS_chown, .action = PROV__CALL_LOOK, .path = 1},
    {SYS_lchown, .action = PROV__CALL_LOOK_AT_LINK, .path = 1},
    {SYS_utime, .action = PROV__CALL_LOOK, .path = 1},
    {SYS_utimes, .action = PROV__CALL_LOOK, .path = 1},
    {SYS_futimesat, .action = PROV__CALL_LOOK, .fd = 1, .path = 2},
    {SYS_uselib, .action = PROV__CALL_OPEN, .path = 1},
    {SYS_getdents, .action = PROV__CALL_LIST, .fd = 1},
#endif
    {SYS_openat, .action = PROV__CALL_OPEN, .fd = 1, .path = 2, .flags = 3, .mode = 4},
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
    {SYS_mkdirat, .action = PROV__CALL_MAKE_FOLDER, .fd = 1, .path = 2},
    {SYS_mknodat, .action = PROV__CALL_MAKE, .fd = 1, .path = 2},
    {SYS_unlinkat, .action = PROV__CALL_REMOVE, .fd = 1, .path = 2, .flags = 3},
    {SYS_symlinkat, .action = PROV__CALL_MAKE, .fd = 2, .path = 3},
    {SYS_truncate, .action = PROV__CALL_TRUNCATE, .path = 1, .size = 2},
    {SYS_ftruncate, .action = PROV__CALL_TRUNCATE, .fd = 1, .size = 2},
    {SYS_mmap, .action = PROV__CALL_MAP, .fd = 5},
    {SYS_fchmod, .action = PROV__CALL_AMEND, .fd = 1},
    {SYS_fchmodat, .action = PROV__CALL_AMEND, .fd = 1, .path = 2},
    {NR_FCHMODAT2, .action = PROV__CALL_AMEND, .fd = 1, .path = 2, .flags = 4},
    {SYS_renameat, .action = PROV__CALL_RENAME, .fd = 1, .path = 2, .new_fd = 3, .new_path = 4},
    {SYS_renameat2, .action = PROV__CALL_RENAME, .fd = 1, .path = 2, .new_fd = 3, .new_path = 4,
     .flags = 5},
    {SYS_linkat, .action = PROV__CALL_HARD_LINK, .fd = 1, .path = 2, .new_fd = 3, .new_path = 4,
     .flags = 5},
    {SYS_getdents64, .action = PROV__CALL_LIST, .fd = 1},
    {SYS_statfs, .action = PROV__CALL_LOOK, .path = 1},
    {SYS_fchownat, .action = PROV__CALL_LOOK, .fd = 1, .path = 2, .flags = 5},
    {SYS_name_to_handle_at, .action = PROV__CALL_LOOK, .fd = 1, .path = 2},
    {SYS_inotify_add_watch, .action = PROV__CALL_LOOK, .path = 2},
    {SYS_fanotify_mark, .action = PROV__CALL_LOOK, .fd = 4, .path = 5},
    {SYS_quotactl, .action = PROV__CALL_LOOK, .path = 2},
    {SYS_acct, .action = PROV__CALL_LOOK, .path = 1},
    {SYS_swapon, .action = PROV__CALL_LOOK, .path = 1},
    {SYS_swapoff, .action = PROV__CALL_LOOK, .path = 1},
    {NR_FILE_GETATTR, .action = PROV__CALL_LOOK, .fd = 1, .path = 2, .flags = 5},
    {NR_FILE_SETATTR, .action = PROV__CALL_LOOK, .fd = 1, .path = 2, .flags = 5},
    {SYS_getxattr, .action = PROV__CALL_READ_ATTRIBUTES, .path = 1, .name = 2},
    {SYS_lgetxattr, .action = PROV__CALL_READ_ATTRIBUTES, .path = 1, .name = 2},
    {SYS_fgetxattr, .action = PROV__CALL_READ_ATTRIBUTES, .fd = 1, .name = 2},
    {NR_GETXATTRAT, .action = PROV__CALL_READ_ATTRIBUTES, .fd = 1, .path = 2, .name = 4},
    {SYS_listxattr, .action = PROV__CALL_READ_ATTRIBUTES, .path = 1},
    {SYS_llistxattr, .action = PROV__CALL_READ_ATTRIBUTES, .path = 1},
    {SYS_flistxattr, .action = PROV__CALL_READ_ATTRIBUTES, .fd = 1},
    {NR_LISTXATTRAT, .action = PROV__CALL_READ_ATTRIBUTES, .fd = 1, .path = 2},
    {SYS_setxattr, .action = PROV__CALL_WRITE_ATTRIBUTE, .path = 1, .name = 2},
    {SYS_lsetxattr, .action = PROV__CALL_WRITE_ATTRIBUTE, .path = 1, .name = 2},
    {SYS_fsetxattr, .action = PROV__CALL_WRITE_ATTRIBUTE, .fd = 1, .name = 2},
    {NR_SETXATTRAT, .action = PROV__CALL_WRITE_ATTRIBUTE, .fd = 1, .path = 2, .name = 4},
    {SYS_removexattr, .action = PROV__CALL_WRITE_ATTRIBUTE, .path = 1, .name = 2},
    {SYS_lremovexattr, .action = PROV__CALL_WRITE_ATTRIBUTE, .path = 1, .name = 2},
    {SYS_fremovexattr, .action = PROV__CALL_WRITE_ATTRIBUTE, .fd = 1, .name = 2},
    {NR_REMOVEXATTRAT, .action = PROV__CALL_WRITE_ATTRIBUTE, .fd = 1, .path = 2, .name = 4},
    {SYS_listen, .action = PROV__CALL_LISTEN, .fd = 1},
    {SYS_bind, .action = PROV__CALL_BIND, .address = 2, .size = 3},
    {SYS_connect, .action = PROV__CALL_CONTACT, .address = 2, .size = 3},
    {SYS_sendto, .action = PROV__CALL_CONTACT, .address = 5, .size = 6},
    {SYS_sendmsg, .action = PROV__CALL_SEND_MESSAGE, .address = 2},
    {SYS_sendmmsg, .action = PROV__CALL_SEND_MESSAGES, .address = 2, .size = 3},
    {SYS_mount, .action = PROV__CALL_CHANGE_VIEW},
    {SYS_move_mount, .action = PROV__CALL_CHANGE_VIEW},
    {SYS_chroot, .action = PROV__CALL_CHANGE_VIEW},
    {SYS_pivot_root, .action = PROV__CALL_CHANGE_VIEW},
    {SYS_setns, .action = PROV__CALL_CHANGE_VIEW},
    {SYS_open_by_handle_at, .action = PROV__CALL_CHANGE_VIEW},
    {SYS_umount2, .action = PROV__CALL_CHANGE_VIEW},
    {SYS_open_tree, .action = PROV__CALL_CHANGE_VIEW},
    {NR_OPEN_TREE_ATTR, .action = PROV__CALL_CHANGE_VIEW},
    {SYS_fspick, .action = PROV__CALL_CHANGE_VIEW},
    {SYS_fsconfig, .action = PROV__CALL_CHANGE_VIEW},
    {SYS_mount_setattr, .action = PROV__CALL_CHANGE_VIEW},
    {SYS_ptrace, .action = PROV__CALL_PTRACE},
    {SYS_io_uring_setup, .action = PROV__CALL_IO_URING},
    {SYS_prctl, .action = PROV__CALL_GIVE_UP_RIGHTS},
};

uint64_t prov__call_argument(prov__stopped_call stopped, prov__position position)
{
    return position ? stopped.arguments[position - 1] : 0;
}

/* ---- Calls that matter only with certain arguments. The filter says the same below. ---- */

/* The loader maps libraries with MAP_DENYWRITE, and has only just opened them to read. */
#define UNINTERESTING_MAPS (MAP_ANONYMOUS | MAP_DENYWRITE)

static bool has_arguments_of_interest(const prov__system_call *made)
{
    const uint64_t *arguments = made->arguments;

    switch (made->number) {
    case SYS_mmap:
        return !(arguments[3] & UNINTERESTING_MAPS);
    case SYS_sendto: /* with no address, it goes where a connect() has already said */
        return (uint32_t)arguments[5] != 0;
    case SYS_prctl:
        return (uint32_t)arguments[0] == PR_SET_NO_NEW_PRIVS;
    case SYS_ptrace:
        return arguments[0] == PTRACE_TRACEME || arguments[0] == PTRACE_ATTACH ||
               arguments[0] == PTRACE_SEIZE;
    default:
        return true;
    }
}

bool prov__call_is_foreign(const prov__system_call *made)
{
    bool is_x32 = made->number >= FIRST_X32_CALL && made->number < 2U * FIRST_X32_CALL;

    return made->architecture != PROV__NATIVE_ARCHITECTURE || is_x32;
}

const prov__call *prov__call_find(const prov__system_call *made)
{
    if (prov__call_is_foreign(made) || !has_arguments_of_interest(made))
        return NULL;
    for (size_t i = 0; i < PROV__COUNT(calls); i++)
        if ((uint32_t)calls[i].number == made->number)
            return &calls[i];
    return NULL;
}

/* ---- The filter ---- */

#define LOAD(field) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define PASS        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)
#define TELL_TRACER BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_USER_NOTIF)

/* These compare what was loaded with `value`, and guard the next `count` instructions. */
#define IF_EQUAL(value, count)     BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, 0, count)
#define IF_NOT_EQUAL(value, count) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, count, 0)
#define IF_AT_LEAST(value, count)  BPF_JUMP(BPF_JMP | BPF_JGE | BPF_K, value, 0, count)
#define IF_ANY_BIT(value, count)   BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, value, 0, count)

/* clang-format off */
static const struct sock_filter special_cases[] = {
    LOAD(arch),
    IF_NOT_EQUAL(PROV__NATIVE_ARCHITECTURE, 1), TELL_TRACER,
    LOAD(nr),
    IF_AT_LEAST(FIRST_X32_CALL, 1), TELL_TRACER,

    IF_EQUAL(SYS_mmap, 4),
        LOAD(args[3]),
        IF_ANY_BIT(UNINTERESTING_MAPS, 1), PASS,
        TELL_TRACER,
    IF_EQUAL(SYS_sendto, 4),
        LOAD(args[5]),
        IF_EQUAL(0, 1), PASS,
        TELL_TRACER,
    IF_EQUAL(SYS_sendmsg, 4),
        LOAD(args[3]),
        IF_EQUAL(PROV__FILTER_PASS, 1), PASS,
        TELL_TRACER,
    IF_EQUAL(SYS_prctl, 4),
        LOAD(args[0]),
        IF_EQUAL(PR_SET_NO_NEW_PRIVS, 1), TELL_TRACER,
        PASS,
    IF_EQUAL(SYS_ptrace, 8),
        LOAD(args[0]),
        IF_EQUAL(PTRACE_TRACEME, 1), TELL_TRACER,
        IF_EQUAL(PTRACE_ATTACH, 1), TELL_TRACER,
        IF_EQUAL(PTRACE_SEIZE, 1), TELL_TRACER,
        PASS,
};
/* clang-format on */

#define FSTAT_CASE_LENGTH 16

/* A library is always loaded at the start of a page. */
#define PLACE_IN_PAGE 0xFFF

#define LOAD_HIGH(field)                                                                           \
    BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field) + sizeof(uint32_t))
#define KEEP_BITS(mask)    BPF_STMT(BPF_ALU | BPF_AND | BPF_K, mask)
#define SAVE               BPF_STMT(BPF_MISC | BPF_TAX, 0)
#define SUBTRACT_SAVED     BPF_STMT(BPF_ALU | BPF_SUB | BPF_X, 0)
#define IF_AS_SAVED(count) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_X, 0, 0, count)

/* Lets the C library's fstat() pass. Returns the number of instructions. */
static size_t write_fstat_case(struct sock_filter *code, prov__libc_fstat call)
{
    uint32_t place = (uint32_t)(call.instruction & PLACE_IN_PAGE);
    uint32_t distance = (uint32_t)(call.empty_path - call.instruction);

    /* clang-format off */
    const struct sock_filter fstat_case[FSTAT_CASE_LENGTH] = {
        IF_EQUAL(SYS_newfstatat, 15),
            LOAD(args[3]),
            IF_EQUAL(AT_EMPTY_PATH, 12),
                /* The instruction and the path lie in the same 4 GiB. */
                LOAD_HIGH(instruction_pointer), SAVE, LOAD_HIGH(args[1]),
                IF_AS_SAVED(8),
                    /* The instruction has its place in its page. */
                    LOAD(instruction_pointer), SAVE, KEEP_BITS(PLACE_IN_PAGE),
                    IF_EQUAL(place, 4),
                        /* The path is at its distance from that. */
                        LOAD(args[1]), SUBTRACT_SAVED,
                        IF_EQUAL(distance, 1), PASS,
            TELL_TRACER,
    };
    /* clang-format on */

    if (!call.instruction)
        return 0;
    memcpy(code, fstat_case, sizeof fstat_case);
    return PROV__COUNT(fstat_case);
}

_Static_assert(PROV__COUNT(special_cases) + FSTAT_CASE_LENGTH + PROV__COUNT(calls) + 2 <=
                   PROV__FILTER_LENGTH_MAX,
               "the filter must fit, and so must its longest jump in a byte");

unsigned short prov__calls_write_filter(struct sock_filter *code, prov__libc_fstat libc_fstat)
{
    size_t length = PROV__COUNT(special_cases);

    memcpy(code, special_cases, sizeof special_cases);
    length += write_fstat_case(code + length, libc_fstat);

    /* A call of the table jumps over the rest of the table, and over the PASS after it. */
    for (size_t i = 0; i < PROV__COUNT(calls); i++) {
        uint8_t to_skip = (uint8_t)(PROV__COUNT(calls) - i);

        code[length++] = (struct sock_filter)IF_NOT_EQUAL((unsigned)calls[i].number, to_skip);
    }
    code[length++] = (struct sock_filter)PASS;
    code[length++] = (struct sock_filter)TELL_TRACER;
    return (unsigned short)length;
}

#endif
