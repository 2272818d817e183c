#include "audit/rerun_command.h"

#include <prov/command.h>
#include <stdlib.h>
#include <string.h>

#include "audit/absolute_paths.h"
#include "audit/recorded_variables.h"
#include "base/error.h"
#include "checkout/names.h"
#include "cluster/options.h"
#include "command/in_audit.h"
#include "command/observed/trace.h"
#include "command/place.h"
#include "file/files.h"
#include "file/folders.h"
#include "file/path.h"
#include "node/attributes.h"
#include "node/node.h"
#include "node/output_paths.h"
#include "node/repository.h"
#include "store/reading.h"
#include "trace/record.h"
#include "tree/restore.h"
#include "value/json_bytes.h"
#include "value/value.h"

typedef struct rerun {
    prov_node *original;
    json_t *record; /* of what that was seen to use; NULL if it was not watched */
    char *project;  /* the one that we are in */
    const char *scratch;
    bool confined;

    /* The parts of the new request, as in prov_command. */
    prov__strings arguments;
    prov__strings inputs;
    prov__strings outputs;
    prov__strings env;
    prov__strings secrets;
    prov__strings unkeyed;
    char *folder;
    char *stdin_path;
} rerun;

static void rerun_clear(rerun *run)
{
    json_decref(run->record);
    free(run->project);
    prov__strings_clear(&run->arguments);
    prov__strings_clear(&run->inputs);
    prov__strings_clear(&run->outputs);
    prov__strings_clear(&run->env);
    prov__strings_clear(&run->secrets);
    prov__strings_clear(&run->unkeyed);
    free(run->folder);
    free(run->stdin_path);
}

static json_t *recorded(const rerun *run, const char *attribute)
{
    return json_object_get(run->original->attributes, attribute);
}

/* ---- Arguments ---- */

static int add_argument(rerun *run, const json_t *argument, const char *project_prefix,
                        const char *scratch_prefix)
{
    char *text;
    int rc;

    if ((rc = prov_json_to_bytes(&text, argument)) < 0)
        return rc;
    if ((rc = prov__string_replace(&text, project_prefix, PROV__PROJECT_PLACEHOLDER)) < 0)
        return rc;
    if ((rc = prov__string_replace(&text, PROV__PROJECT_PLACEHOLDER, scratch_prefix)) < 0)
        return rc;
    return prov__strings_adopt(&run->arguments, text);
}

/* Paths into the project are made to lead into the scratch folder. */
static int read_arguments(rerun *run)
{
    char *project_prefix = NULL;
    char *scratch_prefix = NULL;
    json_t *argument;
    size_t i;
    int rc;

    if ((rc = prov__string_printf(&project_prefix, "%s/", run->project)) < 0)
        goto done;
    if ((rc = prov__string_printf(&scratch_prefix, "%s/", run->scratch)) < 0)
        goto done;

    json_array_foreach (recorded(run, "arguments"), i, argument)
        if ((rc = add_argument(run, argument, project_prefix, scratch_prefix)) < 0)
            goto done;

done:
    free(project_prefix);
    free(scratch_prefix);
    return rc;
}

/* ---- Variables ---- */

/* The values of secrets are not recorded, so they come from our own environment. */
static int read_secrets(rerun *run)
{
    const char *name;
    json_t *value;
    int rc;

    json_object_foreach (recorded(run, "secrets"), name, value)
        if ((rc = prov__strings_add(&run->secrets, name)) < 0)
            return rc;
    return PROV_OK;
}

static int read_environment(rerun *run)
{
    int rc;

    if ((rc = prov__recorded_variables(&run->env, recorded(run, "env"))) < 0)
        return rc;
    if ((rc = read_secrets(run)) < 0)
        return rc;
    if ((rc = prov__recorded_variables(&run->unkeyed, recorded(run, "unkeyed"))) < 0)
        return rc;

    if (prov_node_computer(run->original))
        return PROV_OK;
    return prov__recorded_locale(&run->env, run->original->attributes);
}

/* ---- Inputs ---- */

static bool is_outside(const prov__entry *entry, void *unused)
{
    (void)unused;
    return prov__starts_with(entry->name, PROV__OUTSIDE);
}

/* An input outside the project is used where it is, so it must be as it was. */
static int check_outside_input(const rerun *run, const prov__entry *entry)
{
    const char *path = prov__name_shown(entry->name);
    prov__reading reading;

    if (!prov__entry_is_file(entry))
        return PROV_OK;

    int rc = prov__file_identify(&reading, &run->original->store->core, path);
    if (rc < 0 || !prov__digest_equal(&reading.digest, &entry->digest))
        return prov__fail(PROV_ENOTFOUND, "its input '%s', outside the project, has changed", path);
    return PROV_OK;
}

static int declare_input(rerun *run, const prov__entry *entry)
{
    char *path;
    int rc;

    if (is_outside(entry, NULL))
        return check_outside_input(run, entry);
    if (strcmp(entry->name, PROV__STDIN_NAME) == 0)
        return prov__path_join(&run->stdin_path, run->scratch, entry->name);
    if (entry->kind == PROV__LINK)
        return PROV_OK;

    if ((rc = prov__path_join(&path, run->scratch, entry->name)) < 0)
        return rc;
    return prov__strings_adopt(&run->inputs, path);
}

/* Appends what a trace found, unless it was declared too: a declared input is recorded through its
 * links, as a plain file, and the trace's entry would clash with that. */
static int add_traced_inputs(prov__tree *files, const prov__tree *declared, const json_t *record)
{
    prov__tree traced = {0};
    int rc = prov__trace_inputs(&traced, record, true);

    for (size_t i = 0; i < traced.count && rc == PROV_OK; i++) {
        const prov__entry *entry = &traced.items[i];
        size_t first;

        if (prov__tree_range(&first, declared, entry->name) == 0)
            rc = prov__tree_add(files, entry->name, entry);
    }
    prov__tree_clear(&traced);
    return rc;
}

/* Declares the inputs of the new run, and gives those that belong in the scratch folder. */
static int read_inputs(prov__tree *files, rerun *run)
{
    const prov__tree *declared;
    int rc;

    if ((rc = prov__node_tree(&declared, run->original)) < 0)
        return rc;
    if ((rc = prov__tree_add_part(files, declared, "")) < 0)
        return rc;
    if ((rc = add_traced_inputs(files, declared, run->record)) < 0)
        return rc;

    for (size_t i = 0; i < files->count; i++) {
        bool is_traced = i >= declared->count;

        /* Such a folder need only be there. Declaring it would declare all that is in it. */
        if (is_traced && files->items[i].kind == PROV__FOLDER)
            continue;
        if ((rc = declare_input(run, &files->items[i])) < 0)
            return rc;
    }
    prov__tree_drop(files, 0, is_outside, NULL);
    return PROV_OK;
}

static int lay_out_inputs(rerun *run)
{
    const prov__entry folder = {.kind = PROV__FOLDER};
    prov__core *core = &run->original->store->core;
    prov__tree files = {0};
    prov__restore plan = {0};
    int rc;

    if ((rc = read_inputs(&files, run)) < 0)
        goto done;

    /* A folder of this name makes the scratch folder a project. */
    if ((rc = prov__tree_add(&files, PROV__STORE_NAME, &folder)) < 0)
        goto done;
    if ((rc = prov__tree_settle(&files)) < 0)
        goto done;

    if ((rc = prov__restore_plan(&plan, core, &files,
                                 &(prov__restore_target){.name = "", .path = run->scratch})) < 0)
        goto done;
    if ((rc = prov__restore_stage(&plan, core)) < 0)
        goto done;
    rc = prov__restore_apply(&plan, core, 0);

done:
    prov__restore_clear(&plan);
    prov__tree_clear(&files);
    /* A damaged input, like a missing one, is a reason to skip the audit. */
    return rc == PROV_ECORRUPT ? PROV_ENOTFOUND : rc;
}

/* ---- Outputs ---- */

/* Makes the folders that the command found ready: those above the output, and the output itself if
 * it is a folder that the user had made. */
static int make_output_folders(const rerun *run, const char *name, const char *path)
{
    bool premade;
    int rc;

    if ((rc = prov__output_paths_was_always_premade(&premade, run->original->store, name)) < 0)
        return rc;
    if (premade)
        return prov__make_folders(path);
    return prov__make_parents(path);
}

static int declare_output(rerun *run, const char *key)
{
    char *name = NULL;
    char *path;
    int rc;

    if (!prov__path_is_plain(key))
        return prov__fail(PROV_ENOTFOUND, "its output '%s' lies outside the project", key);

    if ((rc = prov__key_to_bytes(&name, key)) < 0)
        goto done;
    if ((rc = prov__path_join(&path, run->scratch, name)) < 0)
        goto done;
    if ((rc = prov__strings_adopt(&run->outputs, path)) < 0)
        goto done;
    rc = make_output_folders(run, name, path);

done:
    free(name);
    return rc;
}

static int read_outputs(rerun *run)
{
    const char *key;
    json_t *label;
    int rc;

    json_object_foreach (recorded(run, "outputs"), key, label)
        if ((rc = declare_output(run, key)) < 0)
            return rc;
    return PROV_OK;
}

/* ---- The user's own files ---- */

/* Folders do not count, as Open MPI and others make sure of all those above $TMPDIR. */
static const char *find_left_outside(const rerun *run)
{
    const char *path;
    json_t *state;

    json_object_foreach (json_object_get(run->record, "left"), path, state) {
        bool is_folder = json_is_string(state) && strcmp(json_string_value(state), "folder") == 0;

        if (!is_folder && !prov__record_path_is_inside(path))
            return path;
    }
    return NULL;
}

static int check_is_harmless(const rerun *run)
{
    const char *outside = find_left_outside(run);
    char *output;

    if (outside)
        return prov__fail(PROV_ENOTFOUND, "its output '%s' lies outside the project", outside);

    int rc = prov__find_absolute_output(&output, run->original, run->record);
    if (output)
        rc = prov__fail(
            PROV_ENOTFOUND,
            "it wrote '%s' by an absolute path, so unconfined it could change your file", output);
    free(output);
    return rc;
}

static int list_projects(prov__strings *out, const json_t *record)
{
    char *present = NULL;
    char *origin = NULL;

    int rc = prov__project_here(&present);
    if (rc == PROV_OK)
        rc = prov__find_origin(&origin, record, present);
    if (rc == PROV_OK)
        rc = prov__add_project(out, origin);
    if (rc == PROV_OK)
        rc = prov__add_project(out, present);
    free(present);
    free(origin);
    return rc;
}

/* A command that was not watched may have found its programs in the project, and the scratch folder
 * lacks those. So the project stays in its sight, and its search paths stay as they are. */
static int turn_to_scratch(prov_process *process, const rerun *run)
{
    prov__strings projects = {0};
    int rc = list_projects(&projects, run->record);

    if (rc == PROV_OK && run->record)
        rc = prov__command_guard_projects(process, &projects);
    if (rc == PROV_OK && !(run->record && run->confined))
        rc = prov__command_replace_projects(process, &projects, run->record != NULL);
    prov__strings_clear(&projects);
    return rc;
}

int prov__rerun_command_check(prov_node *second, prov_node *first)
{
    prov__strings projects = {0};
    const prov__tree *inputs;
    json_t *first_record = NULL;
    json_t *record = NULL;
    char *used = NULL;
    int rc;

    if ((rc = prov__trace_of_node(&record, second)) < 0 || !record)
        goto done;
    if ((rc = prov__trace_of_node(&first_record, first)) < 0)
        goto done;
    if ((rc = list_projects(&projects, first_record)) < 0)
        goto done;
    if ((rc = prov__node_tree(&inputs, second)) < 0)
        goto done;

    rc = prov__find_used_original(&used, &projects, record, inputs);
    if (used)
        rc = prov__fail(PROV_ENOTFOUND, "unconfined, it used '%s' in place of the scratch folder's",
                        used);

done:
    prov__strings_clear(&projects);
    json_decref(first_record);
    json_decref(record);
    free(used);
    return rc;
}

/* ---- The new command ---- */

static int load_record(rerun *run)
{
    bool was_watched;
    int rc;

    if ((rc = prov__trace_of_node(&run->record, run->original)) < 0)
        return rc;
    if ((rc = prov__was_watched(&was_watched, run->original)) < 0)
        return rc;
    if (was_watched && !run->record)
        return prov__fail(PROV_ENOTFOUND, "the record of the files that it used is gone");
    return run->confined ? PROV_OK : check_is_harmless(run);
}

/* Fills in the request, and sets the scratch folder up for it. */
static int read_record(rerun *run)
{
    const char *folder = prov__node_text(run->original, "folder");
    int rc;

    if (!folder || (strcmp(folder, ".") != 0 && !prov__path_is_plain(folder)))
        return prov__fail(PROV_ENOTFOUND, "its working folder is not recorded");

    if ((rc = load_record(run)) < 0)
        return rc;
    if ((rc = prov__project_here(&run->project)) < 0)
        return rc;
    if ((rc = read_arguments(run)) < 0)
        return rc;
    if ((rc = read_environment(run)) < 0)
        return rc;
    if ((rc = lay_out_inputs(run)) < 0)
        return rc;
    if ((rc = read_outputs(run)) < 0)
        return rc;

    if ((rc = prov__path_join(&run->folder, run->scratch, folder)) < 0)
        return rc;
    return prov__make_folders(run->folder);
}

/* Unconfined, only watching keeps it from the user's files. */
static unsigned choose_mode(const rerun *run)
{
    const char *mode = prov__node_text(run->original, "mode");

    if (mode && strcmp(mode, "hermetic") == 0)
        return PROV_COMMAND_HERMETIC;
    return run->record && !run->confined ? 0 : PROV_COMMAND_NO_TRACE;
}

static int new_command(prov_process **out, const rerun *run)
{
    const prov_command request = {
        PROV_COMMAND_INIT,
        .flags = choose_mode(run),
        .arguments = (const char *const *)run->arguments.items,
        .folder = run->folder,
        .inputs = (const char *const *)run->inputs.items,
        .outputs = (const char *const *)run->outputs.items,
        .env = (const char *const *)run->env.items,
        .secrets = (const char *const *)run->secrets.items,
        .unkeyed = (const char *const *)run->unkeyed.items,
        .stdin_path = run->stdin_path,
        .computer = prov_node_computer(run->original),
    };

    return prov_command_new(out, run->original->store, &request);
}

/* Sets what a request cannot ask for. */
static int adjust_command(prov_process *process, const rerun *run)
{
    int rc;

    prov__command_set_for_audit(process, run->confined);
    prov__unset_recorded_variables(process, recorded(run, "env"));

    if (prov_node_computer(run->original))
        return prov__options_copy(process->node, run->original);
    if ((rc = turn_to_scratch(process, run)) < 0)
        return rc;

    /* Its temporary files go with the scratch folder. */
    return prov__command_set_temporary_folder(process, PROV__STORE_NAME);
}

int prov__rerun_command_new(prov_process **out, prov_node *node, const char *scratch, bool confined)
{
    rerun run = {.original = node, .scratch = scratch, .confined = confined};
    int rc;

    *out = NULL;
    if ((rc = read_record(&run)) < 0)
        goto done;
    if ((rc = new_command(out, &run)) < 0)
        goto done;
    rc = adjust_command(*out, &run);

done:
    rerun_clear(&run);
    return rc;
}
