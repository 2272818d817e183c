#include "command/mode/sandbox.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "exec/capture.h"
#include "exec/environment.h"
#include "file/files.h"
#include "file/path.h"
#include "store/settings.h"
#include "value/value.h"

/* A mount costs more than copying a small file, and their number is limited. */
#define COPIED_BYTES_MAX (1 << 20)

#define ADD(s, ...) add_words(s, (const char *const[]){__VA_ARGS__, NULL})

static int add_words(prov__sandbox *s, const char *const *words)
{
    int rc = PROV_OK;

    for (; *words && rc == PROV_OK; words++)
        rc = prov__strings_add(&s->arguments, *words);
    return rc;
}

int prov__sandbox_new(prov__sandbox **out, const prov__command *c)
{
    prov__program_search search = {.environment = &c->environment, .folder = c->folder};
    int rc;

    if (!(*out = calloc(1, sizeof **out)))
        return prov__fail_memory();
    rc = prov__program_find(&(*out)->bwrap, &search, "bwrap");
    return rc == PROV_ENOMEM ? rc : PROV_OK; /* a hit needs none */
}

void prov__sandbox_free(prov__sandbox *s)
{
    if (!s)
        return;
    if (s->root)
        (void)prov__remove_tree(s->root);
    prov__strings_clear(&s->arguments);
    free(s->root);
    free(s->bwrap);
    free(s);
}

static bool keep_complaint(int stream, const void *bytes, size_t size, void *complaint)
{
    (void)stream;
    prov__buffer_add(complaint, bytes, size);
    return true;
}

/* A trial comes first, as bubblewrap's own failure would otherwise pass for the command's. */
static int wrap(prov__launch *launch, const prov__command *c)
{
    prov__sandbox *s = c->sandbox;
    prov__launch trial = *launch;
    prov__buffer complaint = {0};
    prov__exit end = {0};
    size_t count;
    int rc = ADD(s, "--chdir", c->folder, "--", "/bin/sh", "-c", ":");

    if (rc < 0)
        return rc;
    count = s->arguments.count - 3;
    trial.program = launch->program = s->bwrap;
    trial.arguments = s->arguments.items;
    trial.streams[0] = -1;
    if ((rc = prov__capture(&end, trial, keep_complaint, &complaint)) == PROV_OK &&
        (end.start_error || end.status || end.signal))
        rc =
            prov__fail(PROV_EUNSUPPORTED,
                       "cannot confine the command, so it was not run (%.*s); ask for unprivileged "
                       "user namespaces to be allowed, or use --trace",
                       complaint.size ? (int)strcspn(complaint.bytes, "\n") : 0,
                       complaint.size ? complaint.bytes : "");
    prov__buffer_clear(&complaint);
    while (s->arguments.count > count)
        prov__string_set(&s->arguments.items[--s->arguments.count], NULL);
    if (rc == PROV_OK && (rc = ADD(s, c->program)) == PROV_OK)
        rc = add_words(s, (const char *const *)c->final_arguments.items + 1);
    launch->arguments = s->arguments.items;
    return rc;
}

static int begin(prov__sandbox *s)
{
    if (!s->bwrap)
        return prov__fail(PROV_EUNSUPPORTED,
                          "cannot confine the command, so it was not run: 'bwrap' "
                          "is not on PATH; install bubblewrap");
    return ADD(s, "bwrap");
}

int prov__sandbox_protect(prov__launch *launch, prov_process *process)
{
    const prov__command *c = process->state;
    int rc;

    if ((rc = begin(c->sandbox)) < 0 ||
        (rc = ADD(c->sandbox, "--ro-bind", "/", "/", "--dev", "/dev", "--proc", "/proc", "--bind",
                  c->project, c->project)) < 0)
        return rc;
    return wrap(launch, c);
}

/* ---- Hermetic runs ---- */

static bool is_passed_on(const prov__command *c, const char *variable)
{
    const prov__strings *lists[] = {&c->env, &c->secrets, &c->unkeyed};
    size_t length = strcspn(variable, "=");

    for (size_t i = 0; i < PROV__COUNT(lists); i++)
        for (size_t k = 0; k < lists[i]->count; k++)
            if (strcspn(lists[i]->items[k], "=") == length &&
                memcmp(lists[i]->items[k], variable, length) == 0)
                return true;
    /* These are in the key too: as the locale, and through the programs that they lead to. */
    return prov__starts_with(variable, "LC_") || prov__starts_with(variable, "LANG=") ||
           prov__starts_with(variable, "LANGUAGE=") || prov__starts_with(variable, "PATH=");
}

int prov__hermetic_environment(prov__command *c)
{
    prov__strings kept = {0};
    int rc = prov__strings_add(&kept, "HOME=/tmp");

    for (size_t i = 0; i < c->environment.count && rc == PROV_OK; i++)
        if (is_passed_on(c, c->environment.items[i]))
            rc = prov__environment_put(&kept, c->environment.items[i]);
    prov__strings_clear(&c->environment);
    c->environment = kept;
    return rc;
}

static int mount_system(prov__strings *mounted, prov__sandbox *s, prov__core *core)
{
    static const char *const usual[] = {"/usr",   "/bin", "/sbin", "/lib", "/lib32",
                                        "/lib64", "/etc", "/opt",  "/nix", "/sys"};
    json_t *more;
    int rc = prov__config_get(&more, core, "run.system_paths");

    for (size_t i = 0; i < PROV__COUNT(usual) + json_array_size(more) && rc == PROV_OK; i++) {
        const char *path = i < PROV__COUNT(usual)
                               ? usual[i]
                               : json_string_value(json_array_get(more, i - PROV__COUNT(usual)));

        if (path && (rc = prov__strings_add(mounted, path)) == PROV_OK)
            rc = ADD(s, "--ro-bind-try", path, path);
    }
    json_decref(more);
    return rc;
}

static bool is_system(const prov__command *c, const prov__strings *mounted, const char *path)
{
    for (size_t i = 0; i < mounted->count && !prov__path_within(path, c->project); i++)
        if (prov__path_within(path, mounted->items[i]))
            return true;
    return false;
}

static int make_inside(const prov__sandbox *s, const char *path, bool only_parents)
{
    char *inside;
    int rc = prov__path_join(&inside, s->root, path + 1);

    if (rc == PROV_OK)
        rc = only_parents ? prov__make_parents(inside) : prov__make_folders(inside);
    free(inside);
    return rc;
}

static int place_input(prov_process *process, const prov__entry *entry, const char *path)
{
    const prov__command *c = process->state;
    prov__core *core = &process->store->core;
    prov__tree one = {.items = (prov__entry *)entry, .count = 1};
    prov__restore plan = {0};
    char *inside = NULL;
    int rc;

    if (prov__entry_is_file(entry) &&
        !(entry->size <= COPIED_BYTES_MAX || prov__output_covering(c, entry->name)))
        return ADD(c->sandbox, "--ro-bind", path, path);
    if ((rc = prov__path_join(&inside, c->sandbox->root, path + 1)) == PROV_OK &&
        (rc = prov__restore_plan(&plan, core, &one,
                                 &(prov__restore_target){.name = entry->name, .path = inside})) ==
            PROV_OK &&
        (rc = prov__restore_stage(&plan, core)) == PROV_OK)
        rc = prov__restore_apply(&plan, core, 0);
    if (rc == PROV_ENOTFOUND && !prov__output_covering(c, entry->name))
        rc = ADD(c->sandbox, "--ro-bind", path, path); /* above run.copy_limit */
    prov__restore_clear(&plan);
    free(inside);
    return rc;
}

static int place_files(prov_process *process, const prov__strings *mounted)
{
    const prov__command *c = process->state;
    const prov__tree *inputs = &process->node->tree;
    int rc = PROV_OK;

    for (size_t i = 0; i < inputs->count && rc == PROV_OK; i++) {
        char *path = NULL;

        if (strcmp(inputs->items[i].name, PROV__STDIN_NAME) != 0 &&
            (rc = prov__path_join(&path, c->project, prov__name_shown(inputs->items[i].name))) ==
                PROV_OK &&
            !is_system(c, mounted, path))
            rc = place_input(process, &inputs->items[i], path);
        free(path);
    }
    for (size_t i = 0; i <= c->watched.count && rc == PROV_OK; i++) {
        const char *path = i < c->watched.count ? c->watched.items[i].origin->path : c->program;

        if (!is_system(c, mounted, path))
            rc = ADD(c->sandbox, "--ro-bind", path, path);
    }
    for (size_t i = 0; i < c->outputs.count && rc == PROV_OK; i++) {
        const prov__output *output = &c->outputs.items[i];
        char *parent;

        if ((rc = prov__path_parent(&parent, output->place.path)) == PROV_OK &&
            access(parent, F_OK) == 0)
            rc = make_inside(c->sandbox, output->place.path, !output->premade);
        free(parent);
    }
    return rc;
}

int prov__hermetic_enter(prov__launch *launch, prov_process *process)
{
    const prov__command *c = process->state;
    prov__sandbox *s = c->sandbox;
    prov__strings mounted = {0};
    char *project = NULL;
    int rc;

    /* The project is mounted again, as it may lie inside one of the system's folders. */
    if ((rc = begin(s)) == PROV_OK &&
        (rc = prov__core_scratch(&s->root, &process->store->core)) == PROV_OK &&
        (rc = make_inside(s, c->folder, false)) == PROV_OK &&
        (rc = make_inside(s, "/tmp", false)) == PROV_OK &&
        (rc = prov__path_join(&project, s->root, c->project + 1)) == PROV_OK &&
        (rc = ADD(s, "--unshare-net", "--unshare-ipc", "--unshare-pid", "--cap-drop", "ALL",
                  "--bind", s->root, "/")) == PROV_OK &&
        (rc = mount_system(&mounted, s, &process->store->core)) == PROV_OK &&
        (rc = c->project[1] ? ADD(s, "--bind", project, c->project) : PROV_OK) == PROV_OK &&
        (rc = ADD(s, "--dev", "/dev", "--proc", "/proc")) == PROV_OK &&
        (rc = place_files(process, &mounted)) == PROV_OK)
        rc = wrap(launch, c);
    prov__strings_clear(&mounted);
    free(project);
    return rc;
}
