#include "store/locate.h"

#include <stdlib.h>

#include "base/error.h"
#include "file/path.h"
#include "store/folder.h"

/* The nearest store from `start` upward, or else the place for a new one in `start`. */
static int find_nearest(char **out, const char *start)
{
    char *project;
    int rc;

    if ((rc = prov__path_find_upward(&project, start, PROV__STORE_NAME)) < 0)
        return rc;
    rc = prov__path_join(out, project ? project : start, PROV__STORE_NAME);
    free(project);
    return rc;
}

int prov__core_locate(char **out, const char *given)
{
    char *start;
    int rc;

    *out = NULL;
    if (given && !*given)
        return prov__fail(PROV_EINVAL, "the store's path is empty; name a folder");
    if (!given)
        given = getenv("PROV_STORE");

    bool named = given && *given;
    if ((rc = prov__path_absolute(&start, NULL, named ? given : ".")) < 0)
        return rc;

    /* What was named is the store itself, unless it is a project that holds one. */
    if (named && (prov__folder_holds(start, PROV__DATABASE_NAME) ||
                  !prov__folder_holds(start, PROV__STORE_NAME))) {
        *out = start;
        return PROV_OK;
    }
    rc = find_nearest(out, start);
    free(start);
    return rc;
}
