#include "command/observed/found_inputs.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "command/history.h"
#include "command/labels.h"
#include "command/observed/trace.h"
#include "command/types.h"
#include "file/path.h"
#include "store/settings.h"
#include "trace/private.h"
#include "trace/record.h"
#include "tree/contents.h"
#include "tree/scan.h"

static bool is_in_key(const prov__entry *entry, void *context)
{
    const prov_process *process = context;
    const prov__command *command = process->state;

    if (command->plan.stdin_name && strcmp(entry->name, command->plan.stdin_name) == 0)
        return true;
    return prov__tree_find(&process->node->tree, entry->name) != NULL;
}

static int measure(prov__entry *input, const char *project)
{
    struct stat info;
    char *path;
    int rc;

    if ((rc = prov__path_join(&path, project, input->name)) < 0)
        return rc;
    if (stat(path, &info) == 0)
        input->size = info.st_size;
    free(path);
    return PROV_OK;
}

int prov__found_inputs_list(prov_process *process)
{
    const prov__command *command = process->state;
    prov__trace *trace = command->run.trace;
    int rc;

    prov__tree_clear(&trace->inputs);
    if ((rc = prov__trace_inputs(&trace->inputs, trace->record, false)) < 0)
        return rc;
    prov__tree_drop(&trace->inputs, 0, is_in_key, process);

    for (size_t i = 0; i < trace->inputs.count; i++)
        if ((rc = measure(&trace->inputs.items[i], command->plan.project)) < 0)
            return rc;
    return PROV_OK;
}

/* ---- Keeping ---- */

/* The run may have removed it. */
static int scan_if_there(prov__tree *to_keep, prov_process *process, const char *name)
{
    const prov__command *command = process->state;
    struct stat info;
    char *path;
    int rc;

    if ((rc = prov__path_join(&path, command->plan.project, name)) < 0)
        return rc;
    if (lstat(path, &info) == 0 && S_ISREG(info.st_mode))
        rc = prov__tree_scan(to_keep, &process->store->core, name, path, &(prov__scan){0});
    free(path);
    return rc;
}

static int choose(prov__tree *to_keep, prov_process *process, int64_t file_limit, int64_t room)
{
    const prov__command *command = process->state;
    const prov__tree *inputs = &command->run.trace->inputs;
    bool is_watched = !command->mode->observation->is_strict;

    for (size_t i = 0; i < inputs->count; i++) {
        const prov__entry *input = &inputs->items[i];
        bool is_private = false;
        int rc;

        if (input->size > file_limit || (is_watched && input->size > room))
            continue;
        if (is_watched &&
            (rc = prov__is_private(&is_private, command->plan.project, input->name)) < 0)
            return rc;
        if (is_private)
            continue;

        room -= input->size;
        if ((rc = scan_if_there(to_keep, process, input->name)) < 0)
            return rc;
    }
    return PROV_OK;
}

int prov__found_inputs_keep(prov_process *process, int64_t watched_limit)
{
    prov__core *core = &process->store->core;
    prov__tree to_keep = {0};
    int64_t file_limit;
    int rc;

    if ((rc = prov__config_number(&file_limit, core, "run.copy_limit")) < 0)
        return rc;

    rc = choose(&to_keep, process, file_limit, watched_limit);
    if (rc == PROV_OK && to_keep.count > 0)
        rc = prov__tree_keep(&to_keep, core, file_limit, PROV__CHECK_PRESENT);
    prov__tree_clear(&to_keep);
    return rc;
}

int prov__found_inputs_link(prov_process *process)
{
    const prov__command *command = process->state;

    return prov__history_link(process, &command->run.trace->inputs, PROV__READ_LABELS);
}
