#include "checkout/destination.h"

#include <prov/files.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "file/path.h"
#include "file/real_path.h"
#include "node/handle.h"

static int holds(bool *out, const char *folder, const char *name)
{
    char *path;
    int rc = prov__path_join(&path, folder, name);

    *out = rc == PROV_OK && access(path, F_OK) == 0;
    free(path);
    return rc;
}

static int is_store(bool *out, const char *folder)
{
    int rc = holds(out, folder, PROV__DATABASE_NAME);

    if (rc < 0 || !*out || strcmp(prov__path_leaf(folder), PROV__STORE_NAME) == 0)
        return rc;
    /* A copy of the database alone does not make a store of the user's folder. */
    return holds(out, folder, "lock");
}

int prov__path_within_a_store(const char **out, const prov__core *core, const char *path)
{
    *out = prov__path_within(path, core->path);
    if (*out)
        return PROV_OK;

    char *folder = strdup(path);
    int rc = folder ? PROV_OK : prov__fail_memory();
    while (rc == PROV_OK && *folder && !*out) {
        bool found;

        rc = is_store(&found, folder);
        if (found)
            *out = prov__path_within(path, folder);
        *strrchr(folder, '/') = '\0';
    }
    free(folder);
    return rc;
}

static int check_outside_stores(const prov__core *core, const char *real, const char *path)
{
    const char *inside;
    int rc = prov__path_within_a_store(&inside, core, real);

    if (rc == PROV_OK && inside)
        return prov__fail(PROV_EINVAL, "'%s' lies in a prov store; choose another place to write",
                          path);
    return rc;
}

int prov_store_check_destination(prov_store *store, const char *path)
{
    char *location = NULL;
    char *target = NULL;

    if (!store || !path)
        return prov__fail_null();

    /* A writer may replace a link, or write through it. */
    int rc = prov__real_location(&location, path);
    if (rc == PROV_OK)
        rc = check_outside_stores(&store->core, location, path);
    if (rc == PROV_OK)
        rc = prov__real_target(&target, path);
    if (rc == PROV_OK)
        rc = check_outside_stores(&store->core, target, path);
    free(location);
    free(target);
    return rc;
}
