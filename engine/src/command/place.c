/* Paths, the names that stand for them in a key, and the labels that stand for names in links. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "command/command.h"
#include "file/path.h"
#include "value/value.h"

int prov__project_of(char **out, const char *folder)
{
    static const char *const marks[] = {PROV__STORE_NAME, "prov.json", ".git"};
    int rc = PROV_OK;

    *out = NULL;
    for (size_t i = 0; i < PROV__COUNT(marks) && rc == PROV_OK && !*out; i++)
        rc = prov__path_find_upward(out, folder, marks[i]);
    return rc < 0 || *out ? rc : prov__string_set(out, folder);
}

static const char *recall(const prov__command *c, const char *topic, const char *path)
{
    return json_string_value(json_object_get(json_object_get(c->findings, topic), path));
}

static void remember(const prov__command *c, const char *topic, const char *path, const char *found)
{
    if (!c->findings)
        return;
    if (!json_object_get(c->findings, topic))
        (void)json_object_set_new(c->findings, topic, json_object());
    (void)json_object_set_new_nocheck(json_object_get(c->findings, topic), path,
                                      json_string_nocheck(found));
}

char *prov__real_folder(const prov__command *c, const char *path)
{
    const char *known = recall(c, "real", path);
    char *real = known ? strdup(known) : realpath(path, NULL);

    if (real && !known)
        remember(c, "real", path, real);
    return real;
}

int prov__command_find_project(prov__command *c)
{
    const char *known = recall(c, "project", c->folder);
    int rc =
        known ? prov__string_set(&c->project, known) : prov__project_of(&c->project, c->folder);

    if (rc == PROV_OK && !known)
        remember(c, "project", c->folder, c->project);
    return rc;
}

/* A path may reach the project through a link, as $PWD often does. */
static int resolve_into_project(char **path, const char *project)
{
    char *full = *path;

    for (char *end = full; end;) {
        char *real, *rest;
        bool found;

        if ((end = strchr(end + 1, '/')))
            *end = '\0';
        real = realpath(full, NULL);
        found = real && prov__path_within(real, project);
        if (end)
            *end = '/';
        if (found && (end || strcmp(real, project) == 0)) {
            int rc = prov__path_join(&rest, real, end ? end + 1 : "");

            free(real);
            free(full);
            *path = rest;
            return rc;
        }
        end = real ? end : NULL;
        free(real);
    }
    return PROV_OK;
}

int prov__place_of(prov__place *out, const char *project, const char *folder, const char *path)
{
    const char *inside;
    int rc;

    *out = (prov__place){0};
    if ((rc = prov__path_absolute(&out->path, folder, path)) < 0 ||
        (!prov__path_within(out->path, project) &&
         (rc = resolve_into_project(&out->path, project)) < 0))
        return rc;
    inside = prov__path_within(out->path, project);
    rc = inside ? prov__string_set(&out->name, inside)
                : prov__path_join(&out->name, PROV__OUTSIDE, out->path + 1);
    if (rc < 0)
        prov__place_clear(out);
    return rc;
}

void prov__place_clear(prov__place *place)
{
    free(place->path);
    free(place->name);
    *place = (prov__place){0};
}

int prov__name_label(char out[128], json_t *taken, const char *prefix, const char *name)
{
    size_t length = (size_t)snprintf(out, 128, "%s", prefix), stem;
    json_int_t repeats;

    name = strcmp(name, PROV__STDIN_NAME) == 0 ? "stdin" : prov__name_shown(name);
    for (name += strlen(name) > 80 ? strlen(name) - 80 : 0; *name; name++) {
        bool plain =
            (*name >= '0' && *name <= '9') || ((*name | 0x20) >= 'a' && (*name | 0x20) <= 'z');

        if (plain || out[length - 1] != '_')
            out[length++] = (char)(plain ? *name : '_');
    }
    if (length == strlen(prefix))
        out[length++] = '0';
    out[stem = length - (out[length - 1] == '_')] = '\0';
    if ((repeats = json_integer_value(json_object_get(taken, out))) > 0) {
        json_t *count = json_object_get(taken, out);

        do
            snprintf(out + stem, 128 - stem, "_%lld", (long long)++repeats);
        while (json_object_get(taken, out));
        json_integer_set(count, repeats);
    }
    return prov__value_set(taken, out, json_integer(1));
}
