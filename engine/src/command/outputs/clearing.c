#include "command/outputs/clearing.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>

#include "checkout/placement.h"
#include "checkout/set_aside.h"
#include "command/not_cached.h"
#include "command/outputs/ownership.h"
#include "command/outputs/places.h"
#include "command/types.h"
#include "file/path.h"
#include "file/real_path.h"
#include "node/output_paths.h"
#include "store/lock.h"
#include "store/settings.h"
#include "tree/changes.h"
#include "tree/contents.h"
#include "tree/scan.h"

/* One output while it is being cleared. */
typedef struct output_survey {
    prov_process *process;
    prov__output *output;
    const char *path;   /* real */
    prov__tree present; /* all that is there */
    prov__tree staying;
} output_survey;

/* ---- What kind of place it is ---- */

static bool is_empty_folder(const char *path)
{
    DIR *folder = opendir(path);
    bool empty = folder != NULL;

    while (empty) {
        const struct dirent *item = readdir(folder);

        if (!item)
            break;
        empty = !prov__path_is_plain(item->d_name);
    }
    if (folder)
        closedir(folder);
    return empty;
}

static int has_written_through_link(bool *out, prov_process *process, const prov__output *output)
{
    int64_t tree;
    int rc = prov__placement_latest_tree(&tree, process->store, output->behind);

    *out = false;
    if (rc < 0 || !tree)
        return rc;
    return prov__output_paths_has_tree(out, process->store, output->place.name, tree);
}

static int find_if_link_is_in_doubt(prov_process *process, prov__output *output)
{
    bool known = output->follow || is_empty_folder(output->behind);
    int rc = PROV_OK;

    if (!known)
        rc = has_written_through_link(&known, process, output);
    output->link_in_doubt = !known;
    return rc;
}

/* A command may count on a folder that the user made for it, and may fail on one that it means to
 * make itself. So a folder stays unless a command is known to have made it. */
static int examine_place(bool *exists, prov_process *process, prov__output *output)
{
    struct stat info;

    output->premade = false;
    *exists = lstat(prov__output_path(output), &info) == 0;
    if (!*exists && errno != ENOENT)
        return prov__fail_errno("cannot write '%s'", output->place.path);
    if (!*exists)
        return PROV_OK;
    if (output->behind) {
        int rc = find_if_link_is_in_doubt(process, output);

        output->premade = S_ISDIR(info.st_mode) && !output->link_in_doubt;
        return rc;
    }
    if (!S_ISDIR(info.st_mode))
        return PROV_OK;

    bool made_by_a_command;
    int rc =
        prov__output_paths_was_ever_made(&made_by_a_command, process->store, output->place.name);
    output->premade = !made_by_a_command;
    return rc;
}

int prov__clearing_find_premade(prov_process *process)
{
    prov__command *command = process->state;
    int rc = PROV_OK;

    for (size_t i = 0; i < command->plan.outputs.count && rc == PROV_OK; i++) {
        bool exists;

        rc = examine_place(&exists, process, &command->plan.outputs.items[i]);
    }
    return rc;
}

/* ---- What stays ---- */

/* The inputs that are reached by a name outside all outputs, by device and inode. */
typedef struct input_index {
    const prov__origin **items;
    size_t count;
} input_index;

static int compare_files(const void *a, const void *b)
{
    const prov__stamp *first = &(*(const prov__origin *const *)a)->stamp;
    const prov__stamp *second = &(*(const prov__origin *const *)b)->stamp;

    if (first->inode != second->inode)
        return first->inode < second->inode ? -1 : 1;
    if (first->device != second->device)
        return first->device < second->device ? -1 : 1;
    return 0;
}

static int index_inputs(input_index *index, const prov__tree *inputs)
{
    index->items = calloc(inputs->count + 1, sizeof(const prov__origin *));
    if (!index->items)
        return prov__fail_memory();
    for (size_t i = 0; i < inputs->count; i++)
        if (inputs->items[i].origin && strcmp(inputs->items[i].name, PROV__STDIN_NAME) != 0)
            index->items[index->count++] = inputs->items[i].origin;
    qsort(index->items, index->count, sizeof(const prov__origin *), compare_files);
    return PROV_OK;
}

/* An input may reach into an output through a link. A hard link to it is another file. */
static int is_input_by_other_name(bool *out, const input_index *index, const prov__entry *entry)
{
    const prov__origin *const *input = NULL;
    char *real;

    *out = false;
    if (entry->origin)
        input = bsearch(&entry->origin, index->items, index->count, sizeof(const prov__origin *),
                        compare_files);
    if (!input)
        return PROV_OK;

    int rc = prov__real_target(&real, (*input)->path);
    *out = rc == PROV_OK && strcmp(real, entry->origin->path) == 0;
    free(real);
    return rc;
}

static int must_stay(bool *out, const output_survey *survey, const input_index *index,
                     const prov__entry *entry)
{
    const prov__command *command = survey->process->state;

    /* A link stays too if inputs were reached through it. */
    *out = prov__tree_holds(&survey->process->node->tree, entry->name) ||
           prov__tree_find(&command->run.spared, entry->name);
    if (*out)
        return PROV_OK;
    return is_input_by_other_name(out, index, entry);
}

static int divide_present(output_survey *survey, const input_index *index)
{
    prov__command *command = survey->process->state;
    prov__tree *hidden = &command->run.clearing.hidden;
    int rc = PROV_OK;

    for (size_t i = 0; i < survey->present.count && rc == PROV_OK; i++) {
        const prov__entry *entry = &survey->present.items[i];
        bool stays;

        rc = must_stay(&stays, survey, index, entry);
        if (rc == PROV_OK)
            rc = prov__tree_add_scanned(stays ? &survey->staying : hidden, entry);
    }
    if (rc < 0)
        return rc;
    return prov__tree_settle(&survey->staying);
}

static int path_of(char **out, const output_survey *survey, const char *name)
{
    return prov__path_join(out, survey->path, prov__path_within(name, survey->output->place.name));
}

/* The run may edit or overwrite a file of the user's that stays, so that is saved too. */
static int expose(const output_survey *survey, const prov__entry *entry)
{
    prov__command *command = survey->process->state;
    prov__core *core = &survey->process->store->core;
    int64_t limit = INT64_MAX;
    int rc;

    /* Only of a declared input has the user said that the run takes it. */
    bool is_declared = !prov__strings_contain(&command->plan.named_in_outputs, entry->name);
    if (is_declared && (rc = prov__config_number(&limit, core, "run.copy_limit")) < 0)
        return rc;

    if (entry->size > limit)
        return prov__tree_add(&command->run.clearing.unsaved, entry->name, entry);
    return prov__tree_add_scanned(&command->run.clearing.exposed, entry);
}

static int note_staying_input(const output_survey *survey, const prov__entry *entry)
{
    const prov__command *command = survey->process->state;
    size_t users_before = command->run.users_own.count;
    char *path;
    int rc = path_of(&path, survey, entry->name);

    if (rc == PROV_OK)
        rc = prov__outputs_note_staying(survey->process, entry, path);
    free(path);

    bool is_users = command->run.users_own.count > users_before;
    if (rc == PROV_OK && is_users && prov__entry_is_file(entry))
        rc = expose(survey, entry);
    return rc;
}

static int note_staying_inputs(output_survey *survey)
{
    prov__tree *inputs = &survey->staying;

    prov__tree_drop(inputs, 0, prov__command_spares, survey->process->state);

    int rc = prov__tree_digest(inputs, &survey->process->store->core, -1);
    for (size_t i = 0; i < inputs->count && rc == PROV_OK; i++)
        rc = note_staying_input(survey, &inputs->items[i]);
    return rc;
}

/* ---- What goes ---- */

/* Shortens a name to the outermost folder around it, within the output, in which nothing stays. */
static void widen(char *name, const output_survey *survey)
{
    size_t length = strlen(survey->output->place.name);

    if (!survey->output->premade && survey->staying.count == 0) {
        name[length] = '\0';
        return;
    }
    while (name[length]) {
        length += 1 + strcspn(name + length + 1, "/");

        char next = name[length];
        name[length] = '\0';
        if (!prov__tree_holds(&survey->staying, name))
            return;
        name[length] = next;
    }
}

static int plan_to_hide(const output_survey *survey, const prov__entry *entry)
{
    prov__command *command = survey->process->state;
    prov__hiding *hiding = &command->run.clearing.hiding;
    char *path = NULL;

    if (hiding->count > 0 && prov__path_within(entry->name, hiding->items[hiding->count - 1].name))
        return PROV_OK;
    if (survey->output->premade && strcmp(entry->name, survey->output->place.name) == 0)
        return PROV_OK;

    char *name = strdup(entry->name);
    if (!name)
        return prov__fail_memory();
    widen(name, survey);

    int rc = path_of(&path, survey, name);
    if (rc == PROV_OK)
        rc = prov__hiding_add(hiding, &survey->process->store->core, name, path, survey->path);
    free(path);
    free(name);
    return rc;
}

static int plan_clearing(output_survey *survey, const input_index *index)
{
    prov__command *command = survey->process->state;
    const prov__tree *hidden = &command->run.clearing.hidden;
    size_t first = hidden->count;
    int rc = divide_present(survey, index);

    for (size_t i = first; i < hidden->count && rc == PROV_OK; i++)
        rc = plan_to_hide(survey, &hidden->items[i]);
    if (rc < 0)
        return rc;
    return note_staying_inputs(survey);
}

/* ---- Behind a link that the command may make itself ---- */

static int64_t total_size(const prov__tree *tree)
{
    int64_t total = 0;

    for (size_t i = 0; i < tree->count; i++)
        total += tree->items[i].size;
    return total;
}

/* It may be a whole data set that the command only links to, so it is copied only up to a limit. */
static int leave_behind_link(output_survey *survey)
{
    prov__command *command = survey->process->state;
    prov__core *core = &survey->process->store->core;
    int64_t limit;
    int rc = prov__config_number(&limit, core, "run.copy_limit");

    prov__tree_drop(&survey->present, 0, prov__command_spares, command);

    bool is_saved = total_size(&survey->present) <= limit;
    if (rc == PROV_OK && !is_saved)
        prov__notice(core,
                     "the files behind the link '%s' are more than run.copy_limit, so they stay in "
                     "place with no copy; the command may overwrite them",
                     prov__name_shown(survey->output->place.name));
    for (size_t i = 0; i < survey->present.count && rc == PROV_OK; i++) {
        rc = prov__tree_add_scanned(&command->run.clearing.behind_link, &survey->present.items[i]);
        if (rc == PROV_OK && is_saved)
            rc = prov__tree_add_scanned(&command->run.clearing.exposed, &survey->present.items[i]);
    }
    return rc;
}

/* ---- Clearing ---- */

static int survey_output(prov_process *process, prov__output *output, const input_index *index)
{
    output_survey survey = {
        .process = process, .output = output, .path = prov__output_path(output)};
    bool exists;
    int rc = examine_place(&exists, process, output);

    if (rc < 0 || !exists || prov__output_is_log(process->state, output))
        return rc;
    rc = prov__tree_scan(&survey.present, &process->store->core, output->place.name, survey.path,
                         &(prov__scan){.flags = PROV__SCAN_EVERYTHING});
    if (rc == PROV_OK)
        rc = prov__tree_settle(&survey.present);
    if (rc == PROV_OK && output->link_in_doubt)
        rc = leave_behind_link(&survey);
    else if (rc == PROV_OK)
        rc = plan_clearing(&survey, index);
    prov__tree_clear(&survey.present);
    prov__tree_clear(&survey.staying);
    return rc;
}

static int survey_outputs(prov_process *process)
{
    prov__command *command = process->state;
    input_index index = {0};
    int rc = index_inputs(&index, &process->node->tree);

    for (size_t i = 0; i < command->plan.outputs.count && rc == PROV_OK; i++)
        rc = survey_output(process, &command->plan.outputs.items[i], &index);
    free(index.items);
    if (rc < 0)
        return rc;
    return prov__tree_settle(&command->run.clearing.behind_link);
}

/* Leaves in `exposed` only the user's files, as what prov left there the store can give back. */
static int sort_exposed(prov_process *process)
{
    prov__command *command = process->state;
    prov__clearing *clearing = &command->run.clearing;
    prov__displaced sorted = {0};
    int rc = prov__outputs_sort_files(&sorted, process, &clearing->exposed);

    prov__tree_clear(&clearing->exposed);
    if (rc == PROV_OK)
        rc = prov__tree_absorb(&clearing->exposed, &sorted.users);
    prov__displaced_clear(&sorted);
    if (rc < 0 || clearing->exposed.count == 0)
        return rc;
    return prov__hiding_add_staying(&clearing->hiding, clearing->exposed.items[0].name,
                                    command->plan.project);
}

static int set_aside(prov_process *process, const prov__tree *users_hidden)
{
    prov__command *command = process->state;
    prov__clearing *clearing = &command->run.clearing;
    prov__tree all = {0};
    int rc = prov__tree_add_part(&all, users_hidden, "");

    if (rc == PROV_OK)
        rc = prov__tree_add_part(&all, &clearing->exposed, "");
    if (rc == PROV_OK)
        rc = prov__outputs_store_aside(&clearing->aside_node, process, &all);
    prov__tree_clear(&all);
    if (rc < 0)
        return rc;
    return prov__aside_announce(process->store, clearing->aside_node, users_hidden);
}

static int save_and_announce(prov_process *process)
{
    prov__command *command = process->state;
    prov__clearing *clearing = &command->run.clearing;
    prov__displaced displaced = {0};
    int rc = prov__contents_hold(&process->store->core);

    if (rc < 0)
        return rc;
    rc = prov__outputs_sort_files(&displaced, process, &clearing->hidden);
    if (rc == PROV_OK)
        rc = sort_exposed(process);
    if (rc == PROV_OK)
        rc = prov__hiding_write(&clearing->hiding, process->store);
    if (rc == PROV_OK)
        rc = set_aside(process, &displaced.users);
    if (rc == PROV_OK)
        rc = prov__outputs_announce_others(process, &displaced);
    prov__contents_release(&process->store->core);
    prov__displaced_clear(&displaced);
    return rc;
}

static int warn_of_unsaved(prov_process *process)
{
    const prov__command *command = process->state;
    const prov__tree *unsaved = &command->run.clearing.unsaved;
    char *names;
    int rc;

    if (unsaved->count == 0)
        return PROV_OK;
    if ((rc = prov__names_phrase(&names, unsaved)) < 0)
        return rc;
    prov__notice(&process->store->core,
                 "the command may change %s in place, and prov keeps no copy of an input that is "
                 "larger than run.copy_limit",
                 names);
    free(names);
    return PROV_OK;
}

/* The key may have been made before the outputs were claimed, so another run may have written such
 * an input since. After the run, that could not be told from the command's own edit. */
static int check_inputs_in_outputs(prov_process *process)
{
    const prov__command *command = process->state;
    const prov__tree *inputs = &process->node->tree;

    for (size_t i = 0; i < inputs->count; i++) {
        const prov__entry *input = &inputs->items[i];

        if (!prov__output_covering(&command->plan.outputs, input->name))
            continue;

        bool changed;
        int rc = prov__entry_changed(&changed, &process->store->core, input);
        if (rc < 0)
            return rc;
        if (changed)
            return prov__not_cached(process, "'%s' changed before the command began",
                                    prov__name_shown(input->name));
    }
    return PROV_OK;
}

int prov__clearing_begin(prov_process *process)
{
    prov__command *command = process->state;
    prov__clearing *clearing = &command->run.clearing;
    bool found_logs;
    int rc;

    if (command->plan.outputs.count == 0)
        return PROV_OK;
    clearing->hiding.process = process->node->id;
    if ((rc = prov__outputs_spare_streams(&found_logs, process)) < 0)
        return rc;
    if ((rc = check_inputs_in_outputs(process)) < 0)
        return rc;
    if ((rc = survey_outputs(process)) < 0)
        return rc;
    if ((rc = warn_of_unsaved(process)) < 0)
        return rc;
    if (clearing->hiding.count == 0 && clearing->exposed.count == 0)
        return PROV_OK;
    if ((rc = save_and_announce(process)) < 0)
        return rc;
    return prov__hiding_carry_out(&clearing->hiding, process->store);
}

void prov__clearing_clear(prov__clearing *clearing)
{
    prov__hiding_clear(&clearing->hiding);
    prov__tree_clear(&clearing->hidden);
    prov__tree_clear(&clearing->exposed);
    prov__tree_clear(&clearing->unsaved);
    prov__tree_clear(&clearing->behind_link);
    *clearing = (prov__clearing){0};
}
