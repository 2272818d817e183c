#include "reproduce/originals.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "command/place.h"
#include "exec/environment.h"
#include "file/path.h"

static int holds(bool *out, const char *folder, const char *name)
{
    char *path;
    int rc = prov__path_join(&path, folder, name);

    *out = rc == PROV_OK && access(path, F_OK) == 0;
    free(path);
    return rc;
}

static int add_if_it_holds(prov__strings *out, const char *path, const char *name)
{
    char *project = NULL;
    bool is_original = false;

    int rc = prov__path_find_upward(&project, path, PROV__STORE_NAME);
    if (project)
        rc = holds(&is_original, project, name);
    if (is_original)
        rc = prov__add_project(out, project);
    free(project);
    return rc;
}

static int search_variable(prov__strings *out, const char *assignment, const char *name)
{
    int rc = PROV_OK;

    for (const char *at = strpbrk(assignment, "=:"); at && rc == PROV_OK;
         at = strpbrk(at + 1, "=:")) {
        if (at[1] != '/')
            continue;

        char *path = strndup(at + 1, strcspn(at + 1, ":"));
        rc = path ? add_if_it_holds(out, path, name) : prov__fail_memory();
        free(path);
    }
    return rc;
}

/* A crate does not say where it was made. But its reader may have a project with the step's file,
 * and be in that, or have a variable that leads there. */
static int search_for_crate(prov__strings *out, const char *name)
{
    prov__strings environment = {0};
    char *here = NULL;

    int rc = prov__project_here(&here);
    if (rc == PROV_OK)
        rc = add_if_it_holds(out, here, name);
    if (rc == PROV_OK)
        rc = prov__environment_inherit(&environment);
    for (size_t i = 0; i < environment.count && rc == PROV_OK; i++)
        rc = search_variable(out, environment.items[i], name);

    prov__strings_clear(&environment);
    free(here);
    return rc;
}

int prov__originals_list(prov__strings *out, const prov_lineage *lineage,
                         const prov__lineage_step *step)
{
    char *clue;
    int rc = prov__fact_bytes(&clue, step, lineage->project ? "origin" : "absolute_input");

    if (rc < 0 || !clue)
        return rc;

    if (!lineage->project)
        rc = search_for_crate(out, clue);
    else if ((rc = prov__add_project(out, clue)) == PROV_OK)
        rc = prov__add_project(out, lineage->project);
    free(clue);
    return rc;
}
