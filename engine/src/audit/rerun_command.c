#include "audit/rerun_command.h"

#include <prov/command.h>
#include <stdlib.h>
#include <string.h>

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

/* What stands for the project's folder, with its last slash, in recorded arguments. */
#define PROJECT_PLACEHOLDER "{{/}}"

typedef struct rerun {
    prov_node *original;
    const char *scratch;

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
    if ((rc = prov__string_replace(&text, project_prefix, PROJECT_PLACEHOLDER)) < 0)
        return rc;
    if ((rc = prov__string_replace(&text, PROJECT_PLACEHOLDER, scratch_prefix)) < 0)
        return rc;
    return prov__strings_adopt(&run->arguments, text);
}

/* The project's folder, with a last slash. It is not recorded, so we take the one we are in. */
static int find_project_prefix(char **out)
{
    char *project;
    int rc;

    if ((rc = prov__project_here(&project)) < 0)
        return rc;
    rc = prov__string_printf(out, "%s/", project);
    free(project);
    return rc;
}

/* Paths into the project are made to lead into the scratch folder. */
static int read_arguments(rerun *run)
{
    char *project_prefix = NULL;
    char *scratch_prefix = NULL;
    json_t *argument;
    size_t i;
    int rc;

    if ((rc = find_project_prefix(&project_prefix)) < 0)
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

/* Leaves `out` empty if the command was not traced. */
static int load_traced_inputs(prov__tree *out, prov_node *command)
{
    json_t *record;
    int rc = prov__trace_of_node(&record, command);

    if (record)
        rc = prov__trace_inputs(out, record, true);
    json_decref(record);
    return rc;
}

/* Appends what a trace found, unless it was declared too: a declared input is recorded through its
 * links, as a plain file, and the trace's entry would clash with that. */
static int add_traced_inputs(prov__tree *files, const prov__tree *declared, prov_node *command)
{
    prov__tree traced = {0};
    int rc = load_traced_inputs(&traced, command);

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
    if ((rc = add_traced_inputs(files, declared, run->original)) < 0)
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

/* ---- The new command ---- */

/* Fills in the request, and sets the scratch folder up for it. */
static int read_record(rerun *run)
{
    const char *folder = prov__node_text(run->original, "folder");
    int rc;

    if (!folder || (strcmp(folder, ".") != 0 && !prov__path_is_plain(folder)))
        return prov__fail(PROV_ENOTFOUND, "its working folder is not recorded");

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

static int new_command(prov_process **out, const rerun *run)
{
    const char *mode = prov__node_text(run->original, "mode");
    bool hermetic = mode && strcmp(mode, "hermetic") == 0;
    const prov_command request = {
        PROV_COMMAND_INIT,
        .flags = hermetic ? PROV_COMMAND_HERMETIC : PROV_COMMAND_NO_TRACE,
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
static int adjust_command(prov_process *process, const rerun *run, bool confined)
{
    prov__command_set_for_audit(process, confined);
    prov__unset_recorded_variables(process, recorded(run, "env"));

    if (prov_node_computer(run->original))
        return prov__options_copy(process->node, run->original);

    /* Its temporary files go with the scratch folder. */
    return prov__command_set_temporary_folder(process, PROV__STORE_NAME);
}

int prov__rerun_command_new(prov_process **out, prov_node *node, const char *scratch, bool confined)
{
    rerun run = {.original = node, .scratch = scratch};
    int rc;

    *out = NULL;
    if ((rc = read_record(&run)) < 0)
        goto done;
    if ((rc = new_command(out, &run)) < 0)
        goto done;
    rc = adjust_command(*out, &run, confined);

done:
    rerun_clear(&run);
    return rc;
}
