#include "command/inputs/standard_input.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "command/inputs/withheld_input.h"
#include "command/types.h"
#include "file/files.h"
#include "file/path.h"
#include "store/tmp_folder.h"
#include "tree/scan.h"

#define OWN_STDIN   "/dev/stdin"
#define BLOCK_BYTES 65536

static int copy_own_stdin(int fd, const char *shown)
{
    char block[BLOCK_BYTES];
    size_t got;
    int rc;

    do {
        rc = prov__read_full(&got, STDIN_FILENO, block, sizeof block, -1, "standard input");
        if (rc == PROV_OK)
            rc = prov__write_full(fd, block, got, shown);
    } while (rc == PROV_OK && got == sizeof block);
    return rc;
}

/* Reads all of our own standard input into a scratch file. */
static int spool(prov__plan *plan, prov__core *core)
{
    int rc;

    if ((rc = prov__core_scratch(&plan->stdin_spool, core)) < 0)
        return rc;

    int fd = open(plan->stdin_spool, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd < 0)
        return prov__fail_errno("cannot keep standard input in '%s'", core->path);
    rc = copy_own_stdin(fd, core->path);
    prov__close(&fd);
    return rc;
}

/* Whether our own is a file that is still at its start, and that can be opened a second time. */
static bool can_reopen_own_stdin(void)
{
    struct stat info;

    if (fstat(STDIN_FILENO, &info) < 0 || !S_ISREG(info.st_mode) || prov__stand_in_is_inherited())
        return false;
    return lseek(STDIN_FILENO, 0, SEEK_CUR) == 0 && access(OWN_STDIN, R_OK) == 0;
}

static bool asks_for_own_stdin(const prov__request *request)
{
    return request->stdin_path && strcmp(request->stdin_path, "-") == 0;
}

int prov__inputs_read_pipe(prov_process *process)
{
    prov__command *command = process->state;
    const prov__plan *plan = &command->plan;

    if (!asks_for_own_stdin(&command->request) || plan->stdin_spool || plan->stdin_fd >= 0)
        return PROV_OK;

    bool is_closed = fcntl(STDIN_FILENO, F_GETFD) < 0;
    if (is_closed || can_reopen_own_stdin())
        return PROV_OK;
    return spool(&command->plan, &process->store->core);
}

/* The path of the file that the command should read, or NULL for none. */
static int choose_file(char **out, const prov__command *command)
{
    const prov__request *request = &command->request;
    bool needs_ours = asks_for_own_stdin(request);
    bool may_have_ours = needs_ours || request->flags & PROV_COMMAND_INHERIT_STDIN;

    *out = NULL;
    if (request->stdin_path && !needs_ours)
        return prov__path_absolute(out, command->plan.folder, request->stdin_path);
    if (command->plan.stdin_spool)
        return prov__string_set(out, command->plan.stdin_spool);
    if (may_have_ours && can_reopen_own_stdin())
        return prov__string_set(out, OWN_STDIN);
    return PROV_OK;
}

/* The command gets a descriptor of its own, so that ours moves no more on a miss than on a hit. */
static int open_and_add(prov_process *process, const char *path)
{
    prov__command *command = process->state;
    prov__tree *tree = &process->node->tree;
    prov__scan scan = {.flags = PROV__SCAN_FOLLOW_TOP};
    struct stat info;
    int rc;

    if ((rc = prov__open_regular(&command->plan.stdin_fd, &info, path)) < 0)
        return rc;
    if ((rc = prov__tree_scan(tree, &process->store->core, PROV__STDIN_NAME, path, &scan)) < 0)
        return rc;

    /* It was opened not to block, which the command does not expect. */
    (void)fcntl(command->plan.stdin_fd, F_SETFL, 0);

    /* Being executable means nothing here. Being replaced since it was opened does. */
    prov__entry *entry = &tree->items[tree->count - 1];
    prov__stamp opened = prov__stamp_of(&info);
    entry->kind = PROV__FILE;
    entry->origin->changed = !prov__stamp_equal(&opened, &entry->origin->stamp);
    return PROV_OK;
}

static int note_name(prov__plan *plan, const char *path)
{
    char *real = realpath(path, NULL);
    prov__place place;

    if (!real)
        return PROV_OK;

    int rc = prov__place_of(&place, plan->project, plan->folder, real);
    if (rc == PROV_OK)
        rc = prov__string_set(&plan->stdin_name, place.name);
    prov__place_clear(&place);
    free(real);
    return rc;
}

int prov__inputs_add_standard_input(prov_process *process)
{
    prov__command *command = process->state;
    char *path;
    int rc;

    if ((rc = prov__inputs_read_pipe(process)) < 0)
        return rc;
    if ((rc = choose_file(&path, command)) < 0)
        return rc;
    if (!path)
        return PROV_OK;

    rc = open_and_add(process, path);
    if (rc == PROV_OK && !command->plan.stdin_spool)
        rc = note_name(&command->plan, path);
    free(path);
    return rc;
}
