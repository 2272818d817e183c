#include "command/place.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/strings.h"
#include "checkout/names.h"
#include "file/path.h"

int prov__project_of(char **out, const char *folder)
{
    static const char *const marks[] = {PROV__STORE_NAME, "prov.json", ".git"};
    int rc;

    *out = NULL;
    for (size_t i = 0; i < PROV__COUNT(marks); i++) {
        if ((rc = prov__path_find_upward(out, folder, marks[i])) < 0)
            return rc;
        if (*out)
            return PROV_OK;
    }
    return prov__string_set(out, folder);
}

int prov__project_here(char **out)
{
    char *folder;
    int rc;

    *out = NULL;
    if ((rc = prov__path_absolute(&folder, NULL, ".")) < 0)
        return rc;
    rc = prov__project_of(out, folder);
    free(folder);
    return rc;
}

/* realpath() of the first `length` bytes. The path is changed meanwhile. */
static char *real_prefix(char *path, size_t length)
{
    char next = path[length];

    path[length] = '\0';
    char *real = realpath(path, NULL);
    path[length] = next;
    return real;
}

/* A path may reach the project through a link, as $PWD often does. This resolves the shortest start
 * of it that does. *out is NULL if there is none. */
static int resolve_into_project(char **out, char *path, const char *project)
{
    size_t length = 0;
    int rc = PROV_OK;

    *out = NULL;
    while (path[length] && !*out && rc == PROV_OK) {
        length += 1 + strcspn(path + length + 1, "/");

        char *real = real_prefix(path, length);
        if (!real)
            break;

        /* A link at the very end keeps its own name, unless it leads to the project itself. */
        if (path[length] && prov__path_within(real, project))
            rc = prov__path_join(out, real, path + length + 1);
        else if (strcmp(real, project) == 0)
            rc = prov__path_join(out, real, "");
        free(real);
    }
    return rc;
}

static int find_path(prov__place *place, const char *project, const char *folder, const char *path)
{
    char *resolved;
    int rc;

    if ((rc = prov__path_absolute(&place->path, folder, path)) < 0)
        return rc;
    if (prov__path_within(place->path, project))
        return PROV_OK;

    if ((rc = resolve_into_project(&resolved, place->path, project)) < 0)
        return rc;
    if (resolved) {
        free(place->path);
        place->path = resolved;
    }
    return PROV_OK;
}

static int find_name(prov__place *place, const char *project)
{
    const char *inside = prov__path_within(place->path, project);

    if (inside)
        return prov__string_set(&place->name, inside);
    return prov__path_join(&place->name, PROV__OUTSIDE, place->path + 1);
}

int prov__place_of(prov__place *out, const char *project, const char *folder, const char *path)
{
    *out = (prov__place){0};

    int rc = find_path(out, project, folder, path);
    if (rc == PROV_OK)
        rc = find_name(out, project);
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
