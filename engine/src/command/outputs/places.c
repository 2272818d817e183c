#include "command/outputs/places.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "checkout/destination.h"
#include "checkout/placement.h"
#include "command/findings.h"
#include "command/types.h"
#include "exec/log_files.h"
#include "file/files.h"
#include "file/path.h"
#include "file/real_path.h"

#define PIPELINE_FILE "prov.json"
#define GIT_FOLDER    ".git"

/* The steps of a pipeline share one search for logs for this long. */
#define LOGS_KNOWN_FOR PROV__SECOND

/* ---- Locating ---- */

static int locate_own_place(prov__output *output, const prov__command *command)
{
    char *parent;
    int rc = prov__path_parent(&parent, output->place.path);

    if (rc < 0)
        return rc;
    free(output->real);

    char *real_parent = prov__findings_real_folder(command->plan.findings, parent);
    if (real_parent)
        rc = prov__path_join(&output->real, real_parent, prov__path_leaf(output->place.path));
    else
        rc = prov__real_location(&output->real, output->place.path);
    free(real_parent);
    free(parent);
    return rc;
}

static int is_users_link(bool *out, prov_store *store, const char *path)
{
    prov__entry link = {.kind = PROV__LINK};
    int64_t placed_by = 0;
    int rc = prov__read_link(&link.target, path);

    if (rc == PROV_OK)
        rc = prov__placement_find(&placed_by, store, path, &link);
    *out = placed_by == 0;
    free(link.target);
    return rc;
}

/* A link to another file of the project is an alias, and not a way to other storage. */
static bool can_hold_results(const char *target, const char *project)
{
    struct stat info;
    bool exists = stat(target, &info) == 0;

    if (exists && S_ISDIR(info.st_mode))
        return true;
    if (prov__path_within(target, project))
        return false;
    return exists ? S_ISREG(info.st_mode) : errno == ENOENT;
}

static int locate_behind_link(prov__output *output, const prov_process *process)
{
    const prov__command *command = process->state;
    bool leads_to_results = output->follow;
    struct stat info;
    int rc;

    prov__string_set(&output->behind, NULL);
    output->replaces_link = false;
    if (output->implied || lstat(output->real, &info) < 0 || !S_ISLNK(info.st_mode))
        return PROV_OK;
    output->link = prov__stamp_of(&info);
    if (!leads_to_results &&
        (rc = is_users_link(&leads_to_results, process->store, output->real)) < 0)
        return rc;
    if (!leads_to_results)
        return PROV_OK;
    if ((rc = prov__real_target(&output->behind, output->real)) < 0)
        return rc;
    if (!can_hold_results(output->behind, command->plan.project))
        prov__string_set(&output->behind, NULL);
    return PROV_OK;
}

int prov__output_locate(prov__output *output, const prov_process *process)
{
    int rc = locate_own_place(output, process->state);

    if (rc < 0)
        return rc;
    return locate_behind_link(output, process);
}

int prov__output_locate_again(prov__output *output, const prov_process *process)
{
    struct stat info;
    int rc = locate_own_place(output, process->state);

    if (rc < 0)
        return rc;
    if (output->follow)
        return locate_behind_link(output, process);
    if (!output->behind)
        return PROV_OK;

    /* If the command has made the link anew, then the link is what it makes. */
    prov__stamp now = {0};
    if (lstat(output->real, &info) == 0)
        now = prov__stamp_of(&info);
    if (!prov__stamp_equal(&now, &output->link))
        prov__string_set(&output->behind, NULL);
    return PROV_OK;
}

const char *prov__output_path(const prov__output *output)
{
    return output->behind && !output->replaces_link ? output->behind : output->real;
}

/* ---- Refusing ---- */

static bool is_named(const char *path, const char *folder, const char *leaf)
{
    const char *inside = prov__path_within(path, folder);

    return inside && strcmp(inside, leaf) == 0;
}

static bool is_at_top(const prov__command *command, const char *path, const char *leaf)
{
    return is_named(path, command->plan.project, leaf) ||
           is_named(path, command->plan.folder, leaf);
}

/* A pipeline file that a command wrote may be written by a command again. */
static int holds_pipeline_file(bool *out, const prov_process *process, const char *path)
{
    const prov__command *command = process->state;
    int64_t placed_tree;

    *out =
        command->request.pipeline_file && prov__path_within(command->request.pipeline_file, path);
    if (*out || !is_at_top(command, path, PIPELINE_FILE) || access(path, F_OK) < 0)
        return PROV_OK;

    int rc = prov__placement_latest_tree(&placed_tree, process->store, path);
    *out = placed_tree == 0;
    return rc;
}

int prov__output_check(const prov__output *output, const prov_process *process)
{
    const prov__command *command = process->state;
    const char *shown = *output->place.name ? prov__name_shown(output->place.name) : ".";
    const char *path = prov__output_path(output);
    const char *store = process->store->core.path;
    const char *in_a_store = prov__path_within(path, store);
    bool holds_pipeline;
    int rc;

    if (prov__path_within(command->plan.folder, path) ||
        prov__path_within(command->plan.project, path))
        return prov__fail(PROV_EINVAL,
                          "the output '%s' holds the working folder, and an output is cleared "
                          "before each run; name the files or a subfolder",
                          shown);

    /* Looking for other stores costs system calls, so it is done only where one is likely. */
    bool may_be_in_other_store =
        !prov__path_within(path, command->plan.project) || strstr(path, "/" PROV__STORE_NAME "/");
    if (may_be_in_other_store &&
        (rc = prov__path_within_a_store(&in_a_store, &process->store->core, path)) < 0)
        return rc;
    if (in_a_store || prov__path_within(store, path))
        return prov__fail(PROV_EINVAL, "the output '%s' overlaps the store; choose another place",
                          shown);

    if (is_at_top(command, path, GIT_FOLDER))
        return prov__fail(PROV_EINVAL,
                          "the output '%s' is the project's git repository, and an output is "
                          "cleared before each run; choose another place",
                          shown);
    if ((rc = holds_pipeline_file(&holds_pipeline, process, path)) < 0)
        return rc;
    if (holds_pipeline)
        return prov__fail(PROV_EINVAL,
                          "the output '%s' is or holds the pipeline's file, and an output is "
                          "cleared before each run; choose another place",
                          shown);
    return PROV_OK;
}

/* ---- Logs ---- */

static int find_logs(const prov__strings **out, prov_store *store)
{
    prov__session *session = store->session;
    int64_t now = prov__elapsed();

    *out = &session->logs;
    if (session->memo && session->logs_found_at && now - session->logs_found_at < LOGS_KNOWN_FOR)
        return PROV_OK;
    prov__strings_clear(&session->logs);

    int rc = prov__log_files_find(&session->logs, store->opened);
    session->logs_found_at = rc == PROV_OK ? now : 0;
    return rc;
}

static int spare(prov__command *command, const char *name)
{
    return prov__tree_add(&command->run.spared, name, &(prov__entry){.kind = PROV__FILE});
}

static int spare_if_among_outputs(prov__command *command, const char *log)
{
    for (size_t i = 0; i < command->plan.outputs.count; i++) {
        const prov__output *output = &command->plan.outputs.items[i];
        const char *inner = prov__path_within(log, prov__output_path(output));
        char *name;

        if (!inner)
            continue;

        int rc = prov__path_join(&name, output->place.name, inner);
        if (rc == PROV_OK)
            rc = spare(command, name);
        free(name);
        return rc;
    }
    return PROV_OK;
}

/* Where it is the whole output, the command means to replace it, and reads the old one
 * meanwhile. */
int prov__outputs_spare_standard_input(prov_process *process)
{
    prov__command *command = process->state;
    const char *name = command->plan.stdin_name;
    const prov__output *output = name ? prov__output_covering(&command->plan.outputs, name) : NULL;
    int rc;

    if (!output || strcmp(output->place.name, name) == 0)
        return PROV_OK;
    if (prov__tree_find(&process->node->tree, name))
        return PROV_OK;
    if ((rc = spare(command, name)) < 0)
        return rc;
    return prov__tree_settle(&command->run.spared);
}

int prov__outputs_spare_streams(bool *found_now, prov_process *process)
{
    prov__command *command = process->state;
    size_t count_before = command->run.spared.count;
    const prov__strings *logs;

    *found_now = false;
    if (command->run.streams_spared || command->plan.outputs.count == 0)
        return PROV_OK;

    int rc = find_logs(&logs, process->store);
    for (size_t i = 0; i < logs->count && rc == PROV_OK; i++)
        rc = spare_if_among_outputs(command, logs->items[i]);
    if (rc == PROV_OK)
        rc = prov__tree_settle(&command->run.spared);
    command->run.streams_spared = rc == PROV_OK;
    *found_now = command->run.spared.count > count_before;
    return rc;
}

bool prov__output_is_log(const prov__command *command, const prov__output *output)
{
    return prov__tree_find(&command->run.spared, output->place.name) != NULL;
}

bool prov__command_spares(const prov__entry *entry, void *context)
{
    const prov__command *command = context;

    return prov__tree_find(&command->run.spared, entry->name) != NULL;
}
