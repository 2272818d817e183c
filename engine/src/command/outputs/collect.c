#include "command/outputs/collect.h"

#include <stdlib.h>
#include <sys/stat.h>

#include "base/strings.h"
#include "command/not_cached.h"
#include "command/outputs/places.h"
#include "command/outputs/results.h"
#include "command/types.h"
#include "tree/changes.h"
#include "tree/contents.h"
#include "tree/scan.h"

/* ---- Behind a link that was not cleared ---- */

static bool is_old_folder(const prov__entry *entry, void *found_before)
{
    return entry->kind == PROV__FOLDER && prov__tree_holds(found_before, entry->name);
}

/* The run wrote nothing through the link, so the link itself is the result, and stays the
 * user's. */
static int collect_users_link(prov_process *process, prov__output *output)
{
    prov__command *command = process->state;
    prov__tree *results = &command->run.results;

    prov__string_set(&output->behind, NULL);

    int rc = prov__tree_scan(results, &process->store->core, output->place.name, output->real,
                             &(prov__scan){0});
    if (rc < 0)
        return rc;
    return prov__tree_add(&command->run.users_own, output->place.name,
                          &results->items[results->count - 1]);
}

/* The link is as it was, and what lay behind it was not cleared. Only what is new is the run's. */
static int collect_behind_uncleared_link(prov_process *process, prov__output *output)
{
    prov__command *command = process->state;
    prov__tree *results = &command->run.results;
    prov__tree *before = &command->run.clearing.behind_link;
    size_t first = results->count;

    int rc = prov__not_cached(process,
                              "the link '%s' led to files that the command may have read; "
                              "a '/' after its name has them set aside from the first run on",
                              prov__name_shown(output->place.name));
    if (rc < 0)
        return rc;

    rc = prov__tree_scan_changes(results, &process->store->core, before, output->place.name,
                                 output->behind);
    if (rc < 0)
        return rc;
    prov__tree_drop(results, first, is_old_folder, before);
    prov__tree_drop(results, first, prov__command_spares, command);
    if (results->count == first)
        return collect_users_link(process, output);

    struct stat info;
    output->premade = stat(output->behind, &info) == 0 && S_ISDIR(info.st_mode);
    return PROV_OK;
}

/* ---- One output ---- */

static bool is_not_spared(const char *name, bool is_folder, void *spared)
{
    return is_folder || !prov__tree_find(spared, name);
}

static int collect_at(bool *found, prov_process *process, const prov__output *output,
                      const char *path)
{
    prov__command *command = process->state;
    prov__tree *results = &command->run.results;
    struct stat info = {0};
    int result;

    if (output->follow)
        result = stat(path, &info);
    else
        result = lstat(path, &info);

    /* Any failure but these two is left for the scan to report. */
    *found = result == 0 || (errno != ENOENT && errno != ENOTDIR);
    if (!*found)
        return PROV_OK;

    /* What the run wrote into such a folder is implied file by file. */
    if (output->implied && S_ISDIR(info.st_mode)) {
        prov__entry folder = {
            .kind = PROV__FOLDER,
            .privacy = prov__privacy_inside((prov__privacy){0}, info.st_mode),
        };

        return prov__tree_add(results, output->place.name, &folder);
    }

    prov__scan scan = {
        .flags = output->follow ? PROV__SCAN_FOLLOW_TOP : 0,
        .wanted = is_not_spared,
        .context = &command->run.spared,
    };
    return prov__tree_scan(results, &process->store->core, output->place.name, path, &scan);
}

static int collect_in_place(bool *found, prov_process *process, prov__output *output)
{
    int rc;

    if ((rc = prov__output_locate_again(output, process)) < 0)
        return rc;
    if (prov__output_is_log(process->state, output))
        return PROV_OK;
    if (output->behind && output->link_in_doubt)
        return collect_behind_uncleared_link(process, output);
    return collect_at(found, process, output, prov__output_path(output));
}

static int collect_elsewhere(bool *found, prov_process *process, const prov__output *output)
{
    const prov__command *command = process->state;
    bool found_logs;
    char *path;
    int rc;

    if ((rc = prov__outputs_spare_streams(&found_logs, process)) < 0)
        return rc;
    if (prov__output_is_log(command, output))
        return PROV_OK;

    if ((rc = command->mode->venue->locate_output(&path, process, output)) < 0)
        return rc;
    rc = collect_at(found, process, output, path);
    free(path);
    return rc;
}

/* ---- All of them ---- */

static int keep_results(prov_process *process)
{
    prov__command *command = process->state;
    const prov__observation *observation = command->mode->observation;
    prov__tree *results = &command->run.results;
    int rc;

    if ((rc = prov__tree_keep(results, &process->store->core, INT64_MAX, PROV__CHECK_INTACT)) < 0)
        return rc;
    if (command->run.is_observed && observation->settle_outputs &&
        (rc = observation->settle_outputs(process)) < 0)
        return rc;

    for (size_t i = 0; i < results->count; i++) {
        const prov__entry *entry = &results->items[i];

        if (entry->origin && entry->origin->changed)
            return prov__not_cached(process, "'%s' was still being written after the command ended",
                                    prov__name_shown(entry->name));
    }
    return PROV_OK;
}

int prov__outputs_collect(const prov__output **missing, prov_process *process)
{
    prov__command *command = process->state;
    char *missing_name = NULL;
    int rc = PROV_OK;

    *missing = NULL;
    for (size_t i = 0; i < command->plan.outputs.count && rc == PROV_OK; i++) {
        prov__output *output = &command->plan.outputs.items[i];
        bool found = true;

        if (command->mode->venue->locate_output)
            rc = collect_elsewhere(&found, process, output);
        else
            rc = collect_in_place(&found, process, output);
        if (rc == PROV_OK && !found && !missing_name)
            rc = prov__string_set(&missing_name, output->place.name);
    }

    /* This may change the list of outputs. */
    if (rc == PROV_OK)
        rc = keep_results(process);
    if (missing_name)
        *missing = prov__output_covering(&command->plan.outputs, missing_name);
    free(missing_name);
    if (rc < 0)
        return rc;
    return prov__outputs_make_nodes(&process->outputs, process);
}
