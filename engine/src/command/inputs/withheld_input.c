#include "command/inputs/withheld_input.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#ifdef __linux__
#include <sys/mman.h>
#endif

#include "command/types.h"
#include "file/files.h"
#include "node/attributes.h"
#include "value/value.h"

/* The key within "outcome". Without it, nobody knows. */
#define WAS_READ "stdin_read"

/* ---- The stand-in ---- */

static bool forget_reads(int fd)
{
    const struct timespec times[] = {{.tv_sec = 0}, {.tv_nsec = UTIME_OMIT}};

    return futimens(fd, times) == 0;
}

static bool was_read(int fd)
{
    struct stat info;

    return fstat(fd, &info) < 0 || info.st_atime != 0;
}

/* Not every kernel counts a read that gives no bytes as an access. */
static bool shows_reads(int fd)
{
    char byte;

    if (!forget_reads(fd) || was_read(fd))
        return false;
    return read(fd, &byte, sizeof byte) == 0 && was_read(fd) && forget_reads(fd);
}

#ifdef __linux__

/* A file in memory has access times however the disks are mounted. Its seal keeps it empty. */
static int open_empty_file(void)
{
    int fd = memfd_create("prov-withheld-input", MFD_CLOEXEC | MFD_ALLOW_SEALING);

    if (fd >= 0 && fcntl(fd, F_ADD_SEALS, F_SEAL_GROW) < 0)
        prov__close(&fd);
    return fd;
}

bool prov__stand_in_is_inherited(void)
{
    int seals = fcntl(STDIN_FILENO, F_GET_SEALS);
    struct stat info;

    return seals > 0 && seals & F_SEAL_GROW && fstat(STDIN_FILENO, &info) == 0 && info.st_size == 0;
}

#else

static int open_empty_file(void)
{
    return -1;
}

bool prov__stand_in_is_inherited(void)
{
    return false;
}

#endif

/* What the command is not given, in words. NULL if there is no such thing. */
static const char *what_is_withheld(const prov_process *process)
{
    const prov__command *command = process->state;
    struct stat info;

    if (command->plan.stdin_fd >= 0 || command->request.for_audit || process->resumed)
        return NULL;
    if (fstat(STDIN_FILENO, &info) < 0)
        return NULL;

    if (S_ISFIFO(info.st_mode) || S_ISSOCK(info.st_mode))
        return "a pipe";
    if (isatty(STDIN_FILENO))
        return "a terminal";

    /* In a loop such as `while read`, the rest belongs to the loop. */
    off_t offset = S_ISREG(info.st_mode) ? lseek(STDIN_FILENO, 0, SEEK_CUR) : -1;
    if (offset >= 0 && offset < info.st_size)
        return offset > 0 ? "a file that has been read in part" : "a file";
    return prov__stand_in_is_inherited() ? "a pipe or terminal" : NULL;
}

int prov__stand_in_open(const prov_process *process)
{
    if (!what_is_withheld(process))
        return -1;

    int fd = open_empty_file();
    if (fd >= 0 && !shows_reads(fd))
        prov__close(&fd);
    return fd;
}

int prov__stand_in_record(prov_process *process, int fd)
{
    if (fd < 0)
        return PROV_OK;

    json_t *earlier = json_object_get(process->node->attributes, "outcome");
    json_t *outcome = earlier ? json_copy(earlier) : json_object();
    int rc;

    if ((rc = prov__value_set(outcome, WAS_READ, json_boolean(was_read(fd)))) < 0) {
        json_decref(outcome);
        return rc;
    }
    return prov__node_put(process->node, "outcome", outcome);
}

/* ---- The notice ---- */

void prov__withheld_input_notice(const prov_process *process)
{
    const prov__command *command = process->state;
    const prov__core *core = &process->store->core;
    const json_t *outcome = json_object_get(process->node->attributes, "outcome");
    const json_t *answer = json_object_get(outcome, WAS_READ);

    if (json_is_false(answer))
        return;

    const char *withheld = what_is_withheld(process);
    if (!withheld)
        return;

    const char *effect = answer ? "read it and got nothing" : "gets nothing if it reads it";
    if (command->request.pipeline_file)
        prov__notice(core,
                     "standard input is %s, and is withheld from the step '%s', which %s; "
                     "its key 'stdin' names a file to read",
                     withheld, prov_node_label(process->node), effect);
    else
        prov__notice(core,
                     "standard input is %s, and is withheld from the command, which %s; "
                     "--stdin - hashes it and passes it on, and < /dev/null says there is none",
                     withheld, effect);
}
