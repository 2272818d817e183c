#include "cluster/tar.h"

#include <fcntl.h>

#include "base/error.h"
#include "cluster/site.h"
#include "file/files.h"
#include "file/folders.h"
#include "node/node.h"
#include "process/registry.h"
#include "store/tmp_folder.h"

int prov__tar_create(prov__tar *tar, prov_store *store)
{
    int rc;

    if ((rc = prov__core_scratch(&tar->path, &store->core)) < 0)
        return rc;

    tar->fd = open(tar->path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (tar->fd < 0)
        return prov__fail_errno("cannot write '%s'", tar->path);
    return PROV_OK;
}

/* Runs a shell line on this machine, with the folder as $1 and the tar file as $2. The site is
 * made by hand, so that the store gains no computer for it. */
static int run_here(prov_store *store, const char *line, const char *folder, const prov__tar *tar)
{
    const prov__plugin *local;
    int rc;

    if ((rc = prov__plugin_find(&local, PROV_PLUGIN_TRANSPORT, "local")) < 0)
        return rc;

    prov_site here = {.store = store, .name = PROV__THIS_MACHINE, .transport = &local->transport};
    return prov_site_run(NULL, NULL, &here, line, (const char *[]){folder, tar->path, NULL});
}

int prov__tar_pack(const prov__tar *tar, prov_store *store, const char *folder)
{
    return run_here(store, "cd \"$1\" && tar -cf - */*/_prov_* > \"$2\"", folder, tar);
}

int prov__tar_unpack(const prov__tar *tar, prov_store *store, const char *folder)
{
    return run_here(store,
                    "mkdir \"$1\" && cd \"$1\" && { test ! -s \"$2\" || tar -xmof - < \"$2\"; }",
                    folder, tar);
}

void prov__tar_discard(prov__tar *tar)
{
    prov__close(&tar->fd);
    prov__discard(tar->path);
    tar->path = NULL;
}
