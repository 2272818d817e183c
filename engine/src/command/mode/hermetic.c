#include "command/mode/hermetic.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/array.h"
#include "command/mode/sandbox.h"
#include "command/named_values.h"
#include "command/outputs/clearing.h"
#include "command/types.h"
#include "exec/environment.h"
#include "file/files.h"
#include "file/folders.h"
#include "file/path.h"
#include "node/attributes.h"
#include "store/settings.h"
#include "store/tmp_folder.h"

/* A mount costs more than copying a small file, and their number is limited. */
#define COPIED_BYTES_MAX (1 << 20)

static int start_key(prov_process *process)
{
    return prov__node_put(process->node, "mode", json_string("hermetic"));
}

const prov__key_rules prov__hermetic_key = {
    .start = start_key,
    .guesses_programs = true,
    .hashes_named_files = true,
    .needs_sure_programs = true,
    .trusts_guesses = true,
};

/* ---- The environment ---- */

static bool is_passed_on(const prov__request *request, const char *assignment)
{
    if (prov__named_contains(&request->env, assignment) ||
        prov__named_contains(&request->secrets, assignment) ||
        prov__named_contains(&request->unkeyed, assignment))
        return true;

    /* These are in the key too: as the locale, and through the programs that they lead to. */
    return prov__starts_with(assignment, "LC_") || prov__starts_with(assignment, "LANG=") ||
           prov__starts_with(assignment, "LANGUAGE=") || prov__starts_with(assignment, "PATH=");
}

static int reduce_environment(prov__command *command)
{
    prov__strings *environment = &command->plan.environment;
    prov__strings kept = {0};
    int rc = prov__strings_add(&kept, "HOME=/tmp");

    for (size_t i = 0; i < environment->count && rc == PROV_OK; i++)
        if (is_passed_on(&command->request, environment->items[i]))
            rc = prov__environment_put(&kept, environment->items[i]);

    prov__strings_clear(environment);
    *environment = kept;
    return rc;
}

static int set_up(prov_process *process)
{
    int rc;

    if ((rc = prov__sandbox_set_up(process)) < 0)
        return rc;
    return reduce_environment(process->state);
}

/* ---- The private root ---- */

typedef struct private_root {
    prov_process *process;
    const prov__plan *plan;
    prov__sandbox *sandbox;
    prov__strings system_folders; /* those that are mounted */
} private_root;

/* Where an absolute path of the command's is for us. */
static int path_inside(char **out, const prov__sandbox *sandbox, const char *path)
{
    return prov__path_join(out, sandbox->root, path + 1);
}

/* `make` is prov__make_folders() or prov__make_parents(). */
static int make_inside(const private_root *root, const char *path, int (*make)(const char *path))
{
    char *inside;
    int rc;

    if ((rc = path_inside(&inside, root->sandbox, path)) < 0)
        return rc;
    rc = make(inside);
    free(inside);
    return rc;
}

static int create_root(private_root *root)
{
    prov__sandbox *sandbox = root->sandbox;
    int rc;

    if ((rc = prov__core_scratch(&sandbox->root, &root->process->store->core)) < 0)
        return rc;
    if ((rc = make_inside(root, root->plan->folder, prov__make_folders)) < 0)
        return rc;
    if ((rc = make_inside(root, "/tmp", prov__make_folders)) < 0)
        return rc;
    return PROV__SANDBOX_ADD(sandbox, "--unshare-net", "--unshare-ipc", "--unshare-pid",
                             "--cap-drop", "ALL", "--bind", sandbox->root, "/");
}

static int mount_system_folder(private_root *root, const char *path)
{
    int rc;

    if ((rc = prov__strings_add(&root->system_folders, path)) < 0)
        return rc;
    return PROV__SANDBOX_ADD(root->sandbox, "--ro-bind-try", path, path);
}

static int mount_system(private_root *root)
{
    static const char *const usual[] = {"/usr",   "/bin", "/sbin", "/lib", "/lib32",
                                        "/lib64", "/etc", "/opt",  "/nix", "/sys"};
    json_t *more;
    int rc = prov__config_get(&more, &root->process->store->core, "run.system_paths");

    for (size_t i = 0; i < PROV__COUNT(usual) && rc == PROV_OK; i++)
        rc = mount_system_folder(root, usual[i]);

    for (size_t i = 0; i < json_array_size(more) && rc == PROV_OK; i++) {
        const char *path = json_string_value(json_array_get(more, i));

        if (path)
            rc = mount_system_folder(root, path);
    }
    json_decref(more);
    return rc;
}

/* The private project is mounted again, as it may lie inside one of the system's folders. */
static int mount_project(const private_root *root)
{
    const char *project = root->plan->project;
    char *inside;
    int rc;

    if (strcmp(project, "/") == 0)
        return PROV_OK;

    if ((rc = path_inside(&inside, root->sandbox, project)) < 0)
        return rc;
    rc = PROV__SANDBOX_ADD(root->sandbox, "--bind", inside, project);
    free(inside);
    return rc;
}

/* ---- The files in it ---- */

static bool is_in_system_folder(const private_root *root, const char *path)
{
    if (prov__path_within(path, root->plan->project))
        return false;

    for (size_t i = 0; i < root->system_folders.count; i++)
        if (prov__path_within(path, root->system_folders.items[i]))
            return true;
    return false;
}

static int mount_file(const private_root *root, const char *path)
{
    return PROV__SANDBOX_ADD(root->sandbox, "--ro-bind", path, path);
}

/* Fails with PROV_ENOTFOUND if the store does not have its contents. */
static int copy_from_store(const private_root *root, const prov__entry *entry, const char *path)
{
    prov__core *core = &root->process->store->core;
    prov__entry copy = *entry;
    prov__tree only_this = {.items = &copy, .count = 1};
    prov__restore restore = {0};
    char *inside;
    int rc;

    if ((rc = path_inside(&inside, root->sandbox, path)) < 0)
        return rc;

    prov__restore_target target = {.name = entry->name, .path = inside};
    if ((rc = prov__restore_plan(&restore, core, &only_this, &target)) < 0)
        goto done;
    if ((rc = prov__restore_stage(&restore, core)) < 0)
        goto done;
    rc = prov__restore_apply(&restore, core, 0);

done:
    prov__restore_clear(&restore);
    free(inside);
    return rc;
}

static int place_input(const private_root *root, const prov__entry *entry, const char *path)
{
    /* The command may write to one that lies in an output, so only a copy will do. */
    if (prov__output_covering(&root->plan->outputs, entry->name))
        return copy_from_store(root, entry, path);
    if (prov__entry_is_file(entry) && entry->size > COPIED_BYTES_MAX)
        return mount_file(root, path);

    /* The store lacks a file that is above run.copy_limit. */
    int rc = copy_from_store(root, entry, path);
    if (rc == PROV_ENOTFOUND)
        return mount_file(root, path);
    return rc;
}

static int place_inputs(const private_root *root)
{
    const prov__tree *inputs = &root->process->node->tree;

    for (size_t i = 0; i < inputs->count; i++) {
        const prov__entry *entry = &inputs->items[i];
        char *path;
        int rc;

        if (strcmp(entry->name, PROV__STDIN_NAME) == 0)
            continue;
        if ((rc = prov__path_join(&path, root->plan->project, prov__name_shown(entry->name))) < 0)
            return rc;
        if (!is_in_system_folder(root, path))
            rc = place_input(root, entry, path);
        free(path);
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

static int place_program_file(const private_root *root, const char *path)
{
    return is_in_system_folder(root, path) ? PROV_OK : mount_file(root, path);
}

static int place_programs(const private_root *root)
{
    const prov__tree *files = &root->plan->program_files;
    int rc;

    for (size_t i = 0; i < files->count; i++)
        if ((rc = place_program_file(root, files->items[i].origin->path)) < 0)
            return rc;

    /* With a code id, the program itself is not among those. */
    return place_program_file(root, root->plan->program);
}

/* The command finds the same folders ready for an output as it would outside. */
static int make_output_folders(const private_root *root, const prov__output *output)
{
    char *parent;
    int rc;

    if ((rc = prov__path_parent(&parent, output->place.path)) < 0)
        return rc;
    bool has_parent = access(parent, F_OK) == 0;
    free(parent);

    if (!has_parent)
        return PROV_OK;
    return make_inside(root, output->place.path,
                       output->premade ? prov__make_folders : prov__make_parents);
}

static int build_root(private_root *root)
{
    const prov__outputs *outputs = &root->plan->outputs;
    int rc;

    if ((rc = create_root(root)) < 0)
        return rc;
    if ((rc = mount_system(root)) < 0)
        return rc;
    if ((rc = mount_project(root)) < 0)
        return rc;
    if ((rc = PROV__SANDBOX_ADD(root->sandbox, "--dev", "/dev", "--proc", "/proc")) < 0)
        return rc;

    if ((rc = place_inputs(root)) < 0)
        return rc;
    if ((rc = place_programs(root)) < 0)
        return rc;
    for (size_t i = 0; i < outputs->count; i++)
        if ((rc = make_output_folders(root, &outputs->items[i])) < 0)
            return rc;
    return PROV_OK;
}

/* ---- The venue ---- */

static int confine(prov__launch *launch, prov_process *process)
{
    const prov__command *command = process->state;
    private_root root = {
        .process = process,
        .plan = &command->plan,
        .sandbox = command->run.sandbox,
    };
    int rc;

    if ((rc = prov__sandbox_begin(root.sandbox)) < 0)
        return rc;

    rc = build_root(&root);
    prov__strings_clear(&root.system_folders);
    if (rc < 0)
        return rc;
    return prov__sandbox_wrap(launch, process);
}

static int locate_output(char **path, const prov_process *process, const prov__output *output)
{
    const prov__command *command = process->state;

    return path_inside(path, command->run.sandbox, output->place.path);
}

const prov__venue prov__hermetic_venue = {
    .set_up = set_up,
    .make_room = prov__clearing_find_premade,
    .confine = confine,
    .locate_output = locate_output,
};
