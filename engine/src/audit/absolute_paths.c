#include "audit/absolute_paths.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/error.h"
#include "checkout/names.h"
#include "file/path.h"
#include "store/reading.h"
#include "trace/record.h"
#include "trace/state.h"
#include "value/json_bytes.h"
#include "value/value.h"

int prov__find_origin(char **out, const json_t *record, const char *present)
{
    const json_t *origin = json_object_get(json_object_get(record, "origin"), "project");

    *out = NULL;
    if (json_is_string(origin))
        return prov_json_to_bytes(out, origin);
    return prov__string_set(out, present);
}

int prov__add_project(prov__strings *projects, const char *project)
{
    char *real = realpath(project, NULL);
    struct stat info;

    if (!real)
        return errno == ENOMEM ? prov__fail_memory() : PROV_OK;
    if (strcmp(real, "/") == 0 || stat(real, &info) < 0 || !S_ISDIR(info.st_mode)) {
        free(real);
        return PROV_OK;
    }

    int rc = prov__strings_adopt(projects, real);
    prov__strings_sort(projects);
    return rc;
}

/* ---- Outputs ---- */

/* Whether `text` begins with `name`, or with a folder above it, as a whole path. */
static bool leads_to(const char *text, const char *name)
{
    size_t length = strcspn(text, PROV__PATH_DELIMITERS);

    if (prov__text_begins_with_path(text, name))
        return true;
    if (length > 0 && text[length - 1] == '/')
        length--;
    return length > 0 && strncmp(text, name, length) == 0 && name[length] == '/';
}

static bool names_below(const char *argument, const char *folder, const char *name)
{
    for (const char *at = strstr(argument, folder); at; at = strstr(at + 1, folder)) {
        const char *rest = at + strlen(folder);

        if (leads_to(*rest == '/' ? rest + 1 : rest, name))
            return true;
    }
    return false;
}

static bool is_in_arguments(const prov_node *command, const json_t *record, const char *name)
{
    const char *origin =
        json_string_value(json_object_get(json_object_get(record, "origin"), "project"));
    const json_t *argument;
    size_t i;

    json_array_foreach (json_object_get(command->attributes, "arguments"), i, argument) {
        const char *text = json_is_string(argument) ? json_string_value(argument) : "";

        if (names_below(text, PROV__PROJECT_PLACEHOLDER, name))
            return true;
        if (origin && *origin && names_below(text, origin, name))
            return true;
    }
    return false;
}

static const char *find_written(const prov_node *command, const json_t *record,
                                const json_t *changed)
{
    const char *key;
    json_t *value;

    json_object_foreach (json_object_get(record, "absolute"), key, value) {
        bool is_changed = json_is_string(value) || json_object_get(changed, key);

        if (is_changed && !is_in_arguments(command, record, key))
            return key;
    }
    json_object_foreach (json_object_get(record, "declared"), key, value)
        if (json_object_get(value, "absolute") && !is_in_arguments(command, record, key))
            return key;
    return NULL;
}

int prov__find_absolute_output(char **out, const prov_node *command, const json_t *record)
{
    json_t *changed;
    int rc = prov__record_changed_paths(&changed, record);
    const char *key = rc == PROV_OK ? find_written(command, record, changed) : NULL;

    *out = NULL;
    if (key)
        rc = prov__key_to_bytes(out, prov__name_shown(key));
    json_decref(changed);
    return rc;
}

/* ---- Inputs ---- */

int prov__list_absolute_inputs(prov__tree *out, const json_t *record)
{
    const json_t *paths = json_object_get(record, "paths");
    json_t *chosen = json_object();
    const char *key;
    json_t *value;
    int rc = PROV_OK;

    json_object_foreach (json_object_get(record, "absolute"), key, value)
        if (rc == PROV_OK && json_object_get(paths, key))
            rc = prov__value_set(chosen, key, json_incref(json_object_get(paths, key)));

    if (rc == PROV_OK)
        rc = prov__record_files(out, chosen, false);
    json_decref(chosen);
    return rc;
}

static int has_contents(bool *out, prov__core *core, const char *project, const prov__entry *file)
{
    prov__reading reading;
    char *path;
    int rc = prov__path_join(&path, project, file->name);

    *out = rc == PROV_OK && prov__file_identify(&reading, core, path) == PROV_OK &&
           prov__digest_equal(&reading.digest, &file->digest);
    free(path);
    return rc;
}

int prov__find_changed_absolute_input(char **out, prov__core *core, const char *project,
                                      const json_t *record)
{
    prov__tree inputs = {0};
    int rc = prov__list_absolute_inputs(&inputs, record);

    *out = NULL;
    for (size_t i = 0; i < inputs.count && rc == PROV_OK && !*out; i++) {
        bool is_same;

        rc = has_contents(&is_same, core, project, &inputs.items[i]);
        if (rc == PROV_OK && !is_same)
            rc = prov__string_set(out, inputs.items[i].name);
    }
    prov__tree_clear(&inputs);
    return rc;
}

/* ---- A second run ---- */

/* The path's name in the innermost one that holds it, or NULL. */
static const char *name_in_projects(const prov__strings *projects, const char *path)
{
    const char *name = NULL;

    for (size_t i = projects->count; i > 0 && !name; i--)
        name = prov__path_within(path, projects->items[i - 1]);
    return name;
}

/* A folder that is only passed through tells the run nothing. A list of states is for a write. */
static bool is_as_in_scratch(const json_t *state, const prov__tree *inputs, const char *name)
{
    if (!json_is_string(state))
        return false;
    if (strcmp(json_string_value(state), "folder") == 0)
        return true;
    return prov__state_allows(state, prov__tree_find(inputs, name));
}

/* With `inputs`, the values of `part` are states. Without, they are listings. */
static int find_use_in(char **out, const prov__strings *projects, json_t *part,
                       const prov__tree *inputs)
{
    const char *key;
    json_t *value;

    json_object_foreach (part, key, value) {
        int rc;

        if ((rc = prov__key_to_bytes(out, key)) < 0)
            return rc;

        const char *name = name_in_projects(projects, *out);
        if (name && inputs && !is_as_in_scratch(value, inputs, name))
            return PROV_OK;
        if (name && !inputs && !json_object_get(value, "modules"))
            return PROV_OK;
        prov__string_set(out, NULL);
    }
    return PROV_OK;
}

int prov__find_used_original(char **out, const prov__strings *projects, const json_t *record,
                             const prov__tree *inputs)
{
    *out = NULL;

    int rc = find_use_in(out, projects, json_object_get(record, "paths"), inputs);
    if (rc < 0 || *out)
        return rc;
    return find_use_in(out, projects, json_object_get(record, "listings"), NULL);
}
