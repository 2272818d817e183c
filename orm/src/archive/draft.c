#include "archive/draft.h"

#include <fcntl.h>
#include <prov/files.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/error.h"
#include "base/platform.h"
#include "file/files.h"
#include "file/path.h"
#include "file/scratch.h"

static int check_place_is_free(prov_store *store, const char *path, bool replace)
{
    struct stat info;
    int rc = prov_store_check_destination(store, path);

    if (rc < 0)
        return rc;
    if (lstat(path, &info) < 0)
        return PROV_OK;
    if (!S_ISREG(info.st_mode))
        return prov__fail(PROV_EEXISTS, "'%s' exists; choose another name", path);
    if (!replace)
        return prov__fail(PROV_EEXISTS,
                          "'%s' exists; choose another name, or replace it with --force", path);
    return PROV_OK;
}

static int name_draft(char **out, const char *path)
{
    char *folder;
    int rc;

    if ((rc = prov__path_parent(&folder, path)) < 0)
        return rc;

    if (access(folder, W_OK) < 0)
        rc = prov__fail_errno("cannot write '%s'", path);
    else
        rc = prov__scratch_name(out, folder);
    free(folder);
    return rc;
}

int prov__draft_begin(char **draft, prov_store *store, const char *path, bool replace)
{
    int rc;

    if ((rc = check_place_is_free(store, path, replace)) < 0)
        return rc;
    return name_draft(draft, path);
}

int prov__draft_publish(const char *draft, const char *path)
{
    int fd = open(draft, O_RDONLY | O_CLOEXEC);
    int rc = PROV_OK;

    if (fd < 0 || prov__sync(fd) < 0 || rename(draft, path) < 0)
        rc = prov__fail_errno("cannot write '%s'", path);
    prov__close(&fd);
    return rc;
}
