#include "store/draft.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "base/platform.h"
#include "base/strings.h"
#include "file/files.h"
#include "file/folders.h"
#include "file/path.h"
#include "store/tmp_folder.h"

static int fail_writing(const prov__draft *draft)
{
    return prov__fail_errno("cannot write to the store '%s'", draft->core->path);
}

int prov__draft_open(prov__draft *draft)
{
    int rc;

    if ((rc = prov__core_scratch(&draft->path, draft->core)) < 0)
        return rc;

    draft->fd = open(draft->path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0400);
    if (draft->fd < 0)
        return fail_writing(draft);
    (void)fchmod(draft->fd, draft->core->folder_mode & 0444);
    return PROV_OK;
}

/* Some file systems report a failed write only when the file is closed. */
int prov__draft_close(prov__draft *draft)
{
    int fd = draft->fd;

    if (prov__sync(fd) < 0)
        return fail_writing(draft);
    draft->fd = -1;
    if (close(fd) < 0)
        return fail_writing(draft);
    return PROV_OK;
}

/* Gives the two folders above an object. Free both, even after a failure. */
static int folders_above(char **subfolder, char **objects, const char *path)
{
    int rc;

    *objects = NULL;
    if ((rc = prov__path_parent(subfolder, path)) < 0)
        return rc;
    return prov__path_parent(objects, *subfolder);
}

static int make_folders_above(const prov__core *core, const char *path)
{
    char *subfolder = NULL;
    char *objects = NULL;
    bool is_new;
    int rc;

    if ((rc = folders_above(&subfolder, &objects, path)) < 0)
        goto done;
    if ((rc = prov__core_make_folder(&is_new, core, objects)) < 0)
        goto done;
    if (is_new && (rc = prov__sync_folder(core->path)) < 0)
        goto done;
    rc = prov__core_make_folder(NULL, core, subfolder);
done:
    free(objects);
    free(subfolder);
    return rc;
}

int prov__draft_rename(prov__draft *draft, const char *path)
{
    int rc;

    if ((rc = make_folders_above(draft->core, path)) < 0)
        return rc;

    /* Replacing is safe, as the bytes are the same, and it mends a copy that is damaged. */
    if (rename(draft->path, path) < 0)
        return prov__fail_errno("cannot write '%s'", path);
    prov__string_set(&draft->path, NULL);
    return PROV_OK;
}

int prov__draft_sync_name(const char *path)
{
    char *subfolder = NULL;
    char *objects = NULL;
    int rc = folders_above(&subfolder, &objects, path);

    if (rc == PROV_OK)
        rc = prov__sync_folder(subfolder);
    if (rc == PROV_OK)
        rc = prov__sync_folder(objects);
    free(objects);
    free(subfolder);
    return rc;
}

void prov__draft_clear(prov__draft *draft)
{
    prov__close(&draft->fd);
    if (draft->path)
        unlink(draft->path);
    prov__string_set(&draft->path, NULL);
}
