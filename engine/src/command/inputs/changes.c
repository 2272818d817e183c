#include "command/inputs/changes.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/array.h"
#include "command/inputs/gather.h"
#include "command/observed/run.h"
#include "command/types.h"
#include "file/path.h"
#include "tree/changes.h"
#include "tree/scan.h"

/* The path relative to the project if it lies inside, and otherwise as it is. */
static const char *shown_path(const prov__plan *plan, const char *path)
{
    const char *inside = prov__path_within(path, plan->project);

    return inside ? inside : path;
}

/* ---- Files that were edited ---- */

/* Whether the path, or a folder above it that is at least `shortest` bytes long, is a link. In
 * doubt, true. */
static bool passes_a_link(const char *path, size_t shortest)
{
    char *part = strdup(path);
    bool found = part == NULL;

    while (!found && strlen(part) >= shortest && strchr(part, '/')) {
        struct stat info;

        found = lstat(part, &info) == 0 && S_ISLNK(info.st_mode);
        *strrchr(part, '/') = '\0';
    }
    free(part);
    return found;
}

/* An output keeps a link as a link, so an edit that goes through one would not be restored. */
static bool is_part_of_output(const prov__plan *plan, const prov__entry *entry)
{
    const char *inside = prov__path_within(entry->origin->path, plan->project);
    const prov__output *output =
        prov__output_covering(&plan->outputs, inside ? inside : entry->name);

    if (!output)
        return false;

    /* A link at the output's own place is no obstacle if that is followed. */
    size_t shortest = strlen(output->place.path);
    if (output->follow)
        shortest++;
    return !passes_a_link(entry->origin->path, shortest);
}

static int has_changed(bool *out, prov_process *process, const prov__entry *entry)
{
    const prov__command *command = process->state;

    /* The command may edit it, so only a change from before the run counts. */
    if (process->phase >= PROV__RUNNING && is_part_of_output(&command->plan, entry)) {
        *out = entry->origin->changed;
        return PROV_OK;
    }

    /* The record has what the run found there, and what it left. */
    if (prov__observed_fate(process, entry->origin->path) != PROV__PATH_LEFT_ALONE) {
        *out = false;
        return PROV_OK;
    }

    return prov__entry_changed(out, &process->store->core, entry);
}

static int find_edited_in(char **out, prov_process *process, const prov__tree *files,
                          const char *advice)
{
    const prov__command *command = process->state;

    for (size_t i = 0; i < files->count; i++) {
        const prov__entry *entry = &files->items[i];
        bool changed;
        int rc;

        if (!entry->origin)
            continue;
        if ((rc = has_changed(&changed, process, entry)) < 0)
            return rc;
        if (changed)
            return prov__string_printf(out, "'%s' changed while the command ran%s",
                                       shown_path(&command->plan, entry->origin->path), advice);
    }
    return PROV_OK;
}

static int find_edited_input(char **out, prov_process *process)
{
    return find_edited_in(out, process, &process->node->tree,
                          "; if the command writes it, declare it with both -i and -o");
}

static int find_edited_program(char **out, prov_process *process)
{
    const prov__command *command = process->state;

    return find_edited_in(out, process, &command->plan.program_files, "");
}

/* ---- Files that appeared ---- */

static int find_new_among(char **out, const prov_process *process, const prov__tree *selected)
{
    const prov__command *command = process->state;

    for (size_t i = 0; i < selected->count; i++) {
        const char *name = selected->items[i].name;

        if (prov__output_covering(&command->plan.outputs, name))
            continue;
        if (!prov__tree_holds(&process->node->tree, name))
            return prov__string_printf(out,
                                       "'%s' appeared among the inputs while the command ran; if "
                                       "the command makes it, declare it with -o or exclude it",
                                       prov__name_shown(name));
    }
    return PROV_OK;
}

static int find_added_input(char **out, prov_process *process)
{
    const prov__command *command = process->state;
    prov__tree selected = {0};

    int rc = prov__inputs_expand(&selected, process);
    if (rc == PROV_OK)
        rc = prov__tree_settle(&selected);

    /* An input that is also an output may have been consumed. */
    if (rc == PROV_ENOTFOUND && command->plan.outputs.count > 0)
        rc = PROV_OK;

    if (rc == PROV_OK)
        rc = find_new_among(out, process, &selected);
    else if (rc != PROV_ENOMEM)
        rc = prov__string_printf(out, "the inputs changed while the command ran: %s",
                                 prov_error_message());
    prov__tree_clear(&selected);
    return rc;
}

static int find_undeclared_output(char **out, prov_process *process)
{
    const prov__command *command = process->state;
    const prov__plan *plan = &command->plan;

    for (size_t i = 0; i < plan->absent_paths.count; i++) {
        const char *path = plan->absent_paths.items[i];
        struct stat info;

        if (stat(path, &info) < 0 || !S_ISREG(info.st_mode))
            continue;
        if (prov__observed_fate(process, path) == PROV__PATH_LEFT_ALONE)
            return prov__string_printf(out, PROV__UNDECLARED_OUTPUT, shown_path(plan, path));
    }
    return PROV_OK;
}

int prov__inputs_find_changed(char **out, prov_process *process)
{
    static int (*const searches[])(char **out, prov_process *process) = {
        find_edited_input,
        find_edited_program,
        find_added_input,
        find_undeclared_output,
    };
    int rc;

    *out = NULL;
    for (size_t i = 0; i < PROV__COUNT(searches) && !*out; i++)
        if ((rc = searches[i](out, process)) < 0)
            return rc;
    return PROV_OK;
}
