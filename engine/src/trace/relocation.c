#include "trace/relocation.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/array.h"
#include "base/error.h"
#include "exec/environment.h"
#include "file/path.h"
#include "file/real_path.h"
#include "identity/known.h"
#include "trace/spelling.h"
#include "trace/state.h"
#include "value/json_bytes.h"
#include "value/value.h"

/* ---- Where a run takes place ---- */

/* NULL if the variable names no folder. */
static int folder_of_variable(char **out, const prov__trace_scope *scope, const char *name,
                              const char *fallback)
{
    const char *value = prov__environment_get(scope->environment, name);

    *out = NULL;
    if (!value || *value != '/')
        value = fallback;
    return value ? prov__real_target(out, value) : PROV_OK;
}

int prov__home_folder(char **out, const prov__trace_scope *scope)
{
    return folder_of_variable(out, scope, "HOME", NULL);
}

static int temporary_folder(char **out, const prov__trace_scope *scope)
{
    return folder_of_variable(out, scope, "TMPDIR", "/tmp");
}

int prov__origin_of(json_t **out, const prov__trace_scope *scope)
{
    char *home = NULL;
    char *temporary = NULL;
    int rc = prov__home_folder(&home, scope);

    *out = NULL;
    if (rc == PROV_OK)
        rc = temporary_folder(&temporary, scope);
    if (rc == PROV_OK)
        *out = json_pack("{so so so}", "project", prov__value_text(scope->project), "home",
                         prov__value_text(home), "temporary", prov__value_text(temporary));
    free(home);
    free(temporary);
    return rc < 0 || *out ? rc : prov__fail_memory();
}

static int note_move(prov__moved_folder *out, const json_t *then, const char *now)
{
    int rc;

    if (!json_is_string(then) || !now)
        return PROV_OK;
    if ((rc = prov_json_to_bytes(&out->then, then)) < 0)
        return rc;
    if (strcmp(out->then, now) == 0 || out->then[0] != '/' || strcmp(out->then, "/") == 0)
        return prov__string_set(&out->then, NULL);
    out->old_one_exists = access(out->then, X_OK) == 0;
    return prov__string_set(&out->now, now);
}

static int note_moves(prov__relocation *out, const json_t *origin, const prov__trace_scope *scope)
{
    char *home = NULL;
    char *temporary = NULL;
    int rc = note_move(&out->project, json_object_get(origin, "project"), scope->project);

    if (rc == PROV_OK)
        rc = prov__home_folder(&home, scope);
    if (rc == PROV_OK)
        rc = note_move(&out->home, json_object_get(origin, "home"), home);
    if (rc == PROV_OK)
        rc = temporary_folder(&temporary, scope);
    if (rc == PROV_OK)
        rc = note_move(&out->temporary, json_object_get(origin, "temporary"), temporary);
    if (rc == PROV_OK && json_is_string(json_object_get(origin, "home")))
        rc = prov_json_to_bytes(&out->old_home, json_object_get(origin, "home"));
    free(home);
    free(temporary);
    return rc;
}

/* ---- The folders that a request names ---- */

/* One that holds a whole project or home says nothing of how a path below it came about. */
static bool is_too_wide(const prov__relocation *relocation, const char *folder)
{
    const char *wide[] = {relocation->project.then, relocation->old_home,
                          relocation->temporary.then};

    for (size_t i = 0; i < PROV__COUNT(wide); i++)
        if (wide[i] && prov__path_within(wide[i], folder))
            return true;
    return false;
}

/* Programs find their own files beside their "bin" or "lib", so the folder above that is named. */
static int add_named(prov__relocation *relocation, const char *text, size_t length)
{
    char *real = NULL;

    if (*text != '/')
        return PROV_OK;

    char *path = strndup(text, length);
    if (!path)
        return prov__fail_memory();

    int rc = prov__real_target(&real, path);
    free(path);
    if (rc < 0)
        return rc == PROV_ENOMEM ? rc : PROV_OK;

    char *last_slash = strrchr(real, '/');
    bool is_part_of_installation =
        strcmp(last_slash, "/bin") == 0 || strcmp(last_slash, "/lib") == 0;
    if (is_part_of_installation && last_slash > real) {
        *last_slash = '\0';
        if (is_too_wide(relocation, real))
            *last_slash = '/';
    }
    if (!is_too_wide(relocation, real))
        return prov__strings_adopt(&relocation->named, real);
    free(real);
    return PROV_OK;
}

static int add_named_list(prov__relocation *relocation, const char *list)
{
    int rc = PROV_OK;

    while (list && *list && rc == PROV_OK) {
        size_t length = strcspn(list, ":");

        rc = add_named(relocation, list, length);
        list += list[length] ? length + 1 : length;
    }
    return rc;
}

static int add_search_paths(prov__relocation *relocation, const prov__trace_scope *scope)
{
    static const prov__fact facts[] = {PROV__FACT_PROGRAM_PATH, PROV__FACT_LIBRARY_PATH,
                                       PROV__FACT_MODULE_PATH};
    int rc = PROV_OK;

    for (size_t i = 0; i < PROV__COUNT(facts); i++)
        for (const prov__known_fact *fact = prov__known_first(facts[i]); fact && rc == PROV_OK;
             fact = prov__known_next(fact))
            rc = add_named_list(relocation, prov__environment_get(scope->environment, fact->text));
    return rc;
}

static int add_link_targets(prov__relocation *relocation, json_t *paths)
{
    const char *key;
    json_t *state;

    json_object_foreach (paths, key, state) {
        const char *text = json_string_value(state);
        int rc;

        if (!text || !prov__starts_with(text, "link /"))
            continue;
        text += strlen("link ");
        if ((rc = add_named(relocation, text, strlen(text))) < 0)
            return rc;
    }
    return PROV_OK;
}

static int find_named(prov__relocation *relocation, const json_t *record,
                      const prov__trace_scope *scope)
{
    int rc = add_search_paths(relocation, scope);

    if (rc == PROV_OK && scope->program)
        rc = add_named(relocation, scope->program,
                       (size_t)(prov__path_leaf(scope->program) - scope->program));
    for (size_t i = 0; i < scope->arguments->count && rc == PROV_OK; i++)
        rc = add_named(relocation, scope->arguments->items[i], strlen(scope->arguments->items[i]));
    if (rc < 0)
        return rc;
    return add_link_targets(relocation, json_object_get(record, "paths"));
}

/* ---- Folders that the run spells out ---- */

static void cut_last_part(char *path)
{
    char *slash = strrchr(path, '/');

    if (slash)
        *slash = '\0';
}

/* Cuts a path that is gone down to the highest of its folders that is gone too. */
static void cut_to_highest_gone(char *path)
{
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (access(path, X_OK) < 0)
            return;
        *slash = '/';
    }
}

static bool has_absolute_path_in(const json_t *record, const char *folder)
{
    const char *key;
    json_t *state;

    json_object_foreach (json_object_get(record, "paths"), key, state)
        if (prov__path_within(key, folder))
            return true;
    return json_object_get(record, "project") != NULL;
}

/* Each at the place where it is likeliest to be now. */
static int list_files_read(prov__strings *out, const prov__relocation *relocation,
                           const json_t *record, const prov__trace_scope *scope)
{
    const char *key;
    json_t *state;

    json_object_foreach (json_object_get(record, "paths"), key, state) {
        prov__strings places = {0};
        prov__digest digest;
        char *recorded;

        /* The system's files know nothing of a project. */
        if (!prov__state_digest(&digest, json_string_value(state)) ||
            prov__path_within(key, "/usr"))
            continue;

        int rc = prov__key_to_bytes(&recorded, key);
        if (rc == PROV_OK)
            rc = prov__relocation_apply(&places, relocation, scope, recorded);
        if (rc == PROV_OK)
            rc = prov__strings_add(out, places.items[0]);
        prov__strings_clear(&places);
        free(recorded);
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

/* Takes `folder`, and gives it back in *out only if the run spells it out. */
static int keep_if_spelled_out(char **out, char *folder, const prov__relocation *relocation,
                               const json_t *record, const prov__trace_scope *scope)
{
    prov__strings files = {0};
    bool is_spelled_out = false;
    int rc = list_files_read(&files, relocation, record, scope);

    if (rc == PROV_OK)
        rc = prov__is_spelled_out(&is_spelled_out, folder, record, scope, &files);
    if (is_spelled_out)
        *out = folder;
    else
        free(folder);
    prov__strings_clear(&files);
    return rc;
}

static int find_lost_folder(prov__relocation *relocation, const json_t *record,
                            const prov__trace_scope *scope)
{
    if (relocation->project.old_one_exists)
        return PROV_OK;

    char *folder = strdup(relocation->project.then);
    if (!folder)
        return prov__fail_memory();
    cut_to_highest_gone(folder);

    if (has_absolute_path_in(record, folder))
        return keep_if_spelled_out(&relocation->lost_folder, folder, relocation, record, scope);
    free(folder);
    return PROV_OK;
}

/* Cuts the old project's path down to the highest of its folders that does not hold the new one. */
static void cut_to_what_was_copied(char *then, const char *now)
{
    for (char *slash = strchr(then + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (!prov__path_within(now, then))
            return;
        *slash = '/';
    }
}

static bool wrote_by_absolute_path_in(const json_t *record, const char *folder)
{
    const char *key;
    json_t *state;

    json_object_foreach (json_object_get(record, "absolute"), key, state)
        if (json_is_string(state))
            return true;
    json_object_foreach (json_object_get(record, "left"), key, state)
        if (prov__path_within(key, folder))
            return true;
    return false;
}

static int find_written_original(prov__relocation *relocation, const json_t *record,
                                 const prov__trace_scope *scope)
{
    char *folder = strdup(relocation->project.then);

    if (!folder)
        return prov__fail_memory();
    cut_to_what_was_copied(folder, relocation->project.now);

    if (wrote_by_absolute_path_in(record, folder))
        return keep_if_spelled_out(&relocation->written_original, folder, relocation, record,
                                   scope);
    free(folder);
    return PROV_OK;
}

int prov__relocation_find(prov__relocation *out, const json_t *record,
                          const prov__trace_scope *scope)
{
    const json_t *origin = json_object_get(record, "origin");
    int rc;

    if (!origin)
        return PROV_OK;
    if ((rc = note_moves(out, origin, scope)) < 0)
        return rc;
    out->is_needed = out->project.then || out->home.then || out->temporary.then;
    if (!out->is_needed)
        return PROV_OK;
    if ((rc = find_named(out, record, scope)) < 0)
        return rc;
    if (!out->project.then)
        return PROV_OK;
    if ((rc = find_lost_folder(out, record, scope)) < 0)
        return rc;
    return find_written_original(out, record, scope);
}

/* ---- One path ---- */

/* The folders on the way to one that is named are reached by that name too. */
static bool is_named(const prov__relocation *relocation, const char *path)
{
    for (size_t i = 0; i < relocation->named.count; i++)
        if (prov__path_within(path, relocation->named.items[i]) ||
            prov__path_within(relocation->named.items[i], path))
            return true;
    return false;
}

static int add_once(prov__strings *out, const char *folder, const char *rest)
{
    char *path;
    int rc = prov__path_join(&path, *folder ? folder : "/", rest);

    if (rc == PROV_OK && !prov__strings_contain(out, path))
        rc = prov__strings_add(out, path);
    free(path);
    return rc;
}

/* Climbs from both projects in step, until the old one's folder holds the path. A path that shares
 * only the root with the project is not near it. */
static int add_near_project(prov__strings *out, bool *old_place_exists,
                            const prov__moved_folder *project, const char *path)
{
    char *then = strdup(project->then);
    char *now = strdup(project->now);
    int rc = then && now ? PROV_OK : prov__fail_memory();

    while (rc == PROV_OK && *then && !prov__path_within(path, then)) {
        cut_last_part(then);
        cut_last_part(now);
    }
    if (rc == PROV_OK && *then) {
        rc = add_once(out, now, prov__path_within(path, then));
        *old_place_exists |= access(then, X_OK) == 0;
    }
    free(then);
    free(now);
    return rc;
}

static int relocate(prov__strings *out, const prov__relocation *relocation, const char *path)
{
    const prov__moved_folder *home = &relocation->home;
    const prov__moved_folder *temporary = &relocation->temporary;
    const char *in_home =
        relocation->old_home ? prov__path_within(path, relocation->old_home) : NULL;
    const char *in_temporary =
        temporary->then && !in_home ? prov__path_within(path, temporary->then) : NULL;
    bool is_dot_file = in_home && *in_home == '.';
    bool old_place_exists = false;
    int rc = PROV_OK;

    if (in_home && home->then) {
        rc = add_once(out, home->now, in_home);
        old_place_exists = home->old_one_exists && !is_dot_file;
    }
    if (rc == PROV_OK && in_temporary) {
        rc = add_once(out, temporary->now, in_temporary);
        old_place_exists = temporary->old_one_exists;
    }
    if (rc == PROV_OK && relocation->project.then && !is_dot_file)
        rc = add_near_project(out, &old_place_exists, &relocation->project, path);

    bool is_lost = relocation->lost_folder && prov__path_within(path, relocation->lost_folder);
    if (rc == PROV_OK && (old_place_exists || (is_lost && !is_dot_file) || out->count == 0))
        rc = add_once(out, "", path);
    return rc;
}

int prov__relocation_apply(prov__strings *out, const prov__relocation *relocation,
                           const prov__trace_scope *scope, const char *recorded)
{
    char *path;
    int rc;

    if (*recorded == '/' && relocation->is_needed && !is_named(relocation, recorded))
        return relocate(out, relocation, recorded);

    /* The project's path is a real one, so ".." means what it seems to. */
    if (prov__starts_with(recorded, ".."))
        rc = prov__path_absolute(&path, scope->project, recorded);
    else
        rc = prov__path_join(&path, scope->project, recorded);
    if (rc < 0)
        return rc;
    return prov__strings_adopt(out, path);
}

void prov__relocation_clear(prov__relocation *relocation)
{
    prov__moved_folder *folders[] = {&relocation->project, &relocation->home,
                                     &relocation->temporary};

    for (size_t i = 0; i < PROV__COUNT(folders); i++) {
        free(folders[i]->then);
        free(folders[i]->now);
    }
    free(relocation->old_home);
    free(relocation->lost_folder);
    free(relocation->written_original);
    prov__strings_clear(&relocation->named);
    *relocation = (prov__relocation){0};
}
