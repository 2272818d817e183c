#include "command/streams/destination.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "checkout/redirect.h"
#include "command/role.h"
#include "command/types.h"
#include "file/path.h"
#include "node/transaction.h"

void prov__destination_note(prov_process *process, int stream)
{
    prov__command *command = process->state;
    prov__destination *destination = &command->run.destinations[stream];
    struct stat info;

    if (destination->is_known)
        return;
    destination->is_known = true;
    destination->is_file = fstat(stream, &info) == 0 && S_ISREG(info.st_mode);
    if (!destination->is_file)
        return;

    bool appends = fcntl(stream, F_GETFL) & O_APPEND;
    destination->start = appends ? info.st_size : lseek(stream, 0, SEEK_CUR);
}

/* NULL if the file has been removed, or the system does not tell. */
static char *path_of_descriptor(int fd)
{
    char link[sizeof "/proc/self/fd/-2147483648"];

    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    return realpath(link, NULL);
}

static int write_rows(prov_process *process, int stream, int64_t node,
                      const prov__redirect *redirect)
{
    bool is_result_file = stream == STDOUT_FILENO && redirect->in_project && redirect->start == 0;
    int rc;

    if ((rc = prov__txn_begin(process->store, PROV__WRITE)) < 0)
        return rc;
    rc = prov__redirect_record(process->store, node, redirect);
    if (rc == PROV_OK && is_result_file)
        rc = prov__command_record_role(process, redirect->path);
    return prov__txn_end(process->store, rc);
}

static int record_stream(prov_process *process, int stream)
{
    const prov__command *command = process->state;
    const prov__destination *destination = &command->run.destinations[stream];
    const prov_node *node = prov_process_output(process, prov__part_label(stream));

    if (!destination->is_file || !node)
        return PROV_OK;

    char *path = path_of_descriptor(stream);
    prov__redirect redirect = {
        .path = path,
        .start = destination->start,
        .size = lseek(stream, 0, SEEK_CUR) - destination->start,
    };
    bool has_stretch = path && redirect.start >= 0 && redirect.size > 0;
    int rc = PROV_OK;

    if (has_stretch && prov__redirect_read_ending(&redirect)) {
        redirect.in_project = prov__path_within(path, command->plan.project) != NULL;
        rc = write_rows(process, stream, node->id, &redirect);
    }
    free(path);
    return rc;
}

int prov__destinations_record(prov_process *process)
{
    int rc;

    if ((rc = record_stream(process, STDOUT_FILENO)) < 0)
        return rc;
    return record_stream(process, STDERR_FILENO);
}
