#include "command/inputs/descriptors.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/array.h"
#include "command/not_cached.h"
#include "command/types.h"

typedef struct prov__descriptor {
    int fd;
    bool is_pipe;
    off_t offset;
} descriptor;

/* A script may keep a copy of one, as with `exec 3>&1`. Our own writing moves its offset. */
static bool is_our_output(const struct stat *info)
{
    for (int fd = STDOUT_FILENO; fd <= STDERR_FILENO; fd++) {
        struct stat ours;

        if (fstat(fd, &ours) == 0 && ours.st_dev == info->st_dev && ours.st_ino == info->st_ino)
            return true;
    }
    return false;
}

static int add_if_inherited(prov__descriptors *list, int fd)
{
    struct stat info;
    int rc;

    if (fd <= STDERR_FILENO || fcntl(fd, F_GETFD) != 0 || fstat(fd, &info) < 0)
        return PROV_OK;
    if ((!S_ISREG(info.st_mode) && !S_ISFIFO(info.st_mode)) || is_our_output(&info))
        return PROV_OK;

    if ((rc = PROV__RESERVE(list)) < 0)
        return rc;
    list->items[list->count++] =
        (descriptor){.fd = fd, .is_pipe = S_ISFIFO(info.st_mode), .offset = lseek(fd, 0, SEEK_CUR)};
    return PROV_OK;
}

int prov__descriptors_note(prov__descriptors *out, const prov_process *process)
{
    const prov__command *command = process->state;
    int rc = PROV_OK;

    if (!(command->request.flags & PROV_COMMAND_INHERIT_STDIN))
        return PROV_OK;

    DIR *folder = opendir("/dev/fd");
    if (!folder)
        return PROV_OK;
    for (struct dirent *entry = readdir(folder); entry && rc == PROV_OK; entry = readdir(folder))
        rc = add_if_inherited(out, (int)strtol(entry->d_name, NULL, 10));
    closedir(folder);
    return rc;
}

static int check_one(prov_process *process, const descriptor *before)
{
    const prov__command *command = process->state;

    /* A pipe has no offset. */
    if (before->is_pipe && command->run.is_observed)
        return prov__not_watched(process, "it inherited a pipe as descriptor %d", before->fd);
    if (before->is_pipe || lseek(before->fd, 0, SEEK_CUR) == before->offset)
        return PROV_OK;
    return prov__not_cached(process,
                            "it used the file that it inherited as descriptor %d; have the command "
                            "open that file itself",
                            before->fd);
}

int prov__descriptors_check(prov_process *process, const prov__descriptors *before)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < before->count && rc == PROV_OK; i++)
        rc = check_one(process, &before->items[i]);
    return rc;
}

void prov__descriptors_clear(prov__descriptors *descriptors)
{
    free(descriptors->items);
    *descriptors = (prov__descriptors){0};
}
