/* Setting aside a file that the caller is about to replace. */
#include <prov/aside.h>
#include <stdlib.h>

#include "base/error.h"
#include "checkout/displaced.h"
#include "checkout/set_aside.h"
#include "file/path.h"
#include "file/real_path.h"
#include "store/lock.h"
#include "tree/scan.h"

static int keep(prov_store *store, const char *path, const prov__aside_cause *cause)
{
    const prov__scan scan = {.flags = PROV__SCAN_EVERYTHING};
    prov__tree files = {0};
    int rc;

    if ((rc = prov__contents_hold(&store->core)) < 0)
        return rc;
    rc = prov__tree_scan(&files, &store->core, prov__path_leaf(path), path, &scan);
    if (rc == PROV_OK)
        rc = prov__displaced_save_contents(store, &files);
    if (rc == PROV_OK)
        rc = prov__set_aside(store, &files, cause);
    prov__contents_release(&store->core);
    prov__tree_clear(&files);
    return rc;
}

int prov_aside_add(prov_store *store, const char *path, const char *cause)
{
    char *parent = NULL;
    char *folder = NULL;

    if (!store || !path || !cause)
        return prov__fail_null();

    int rc = prov__path_parent(&parent, path);
    if (rc == PROV_OK)
        rc = prov__real_target(&folder, parent);
    if (rc == PROV_OK)
        rc = keep(store, path, &(prov__aside_cause){.folder = folder, .words = cause});
    free(folder);
    free(parent);
    return rc;
}
