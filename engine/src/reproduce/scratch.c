#include "reproduce/scratch.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/signals.h"
#include "file/folders.h"
#include "file/path.h"
#include "node/transaction.h"
#include "store/lock.h"
#include "tree/restore.h"

static int open_store(prov__scratch *scratch)
{
    prov_store_options options = PROV_STORE_OPTIONS_INIT;
    char *path;
    int rc;

    if (scratch->defers_signals)
        options.flags = PROV_STORE_DEFER_SIGNALS;
    if ((rc = prov__path_join(&path, scratch->folder, "store")) < 0)
        return rc;
    rc = prov_store_open(&scratch->store, path, &options);
    free(path);
    return rc;
}

int prov__scratch_open(prov__scratch *out, bool defer_signals)
{
    int rc;

    *out = (prov__scratch){.defers_signals = defer_signals};
    if (defer_signals)
        prov__signals_defer();

    if ((rc = prov__make_temporary_folder(&out->folder, "prov-reproduce")) < 0)
        return rc;
    if ((rc = open_store(out)) < 0)
        return rc;

    /* No node names most of its contents, so nothing may free them. */
    if ((rc = prov__contents_hold(&out->store->core)) < 0)
        return rc;
    out->holds_contents = true;
    return PROV_OK;
}

void prov__scratch_close(prov__scratch *scratch)
{
    if (scratch->holds_contents)
        prov__contents_release(&scratch->store->core);
    prov_store_close(scratch->store);
    prov__discard(scratch->folder);
    if (scratch->defers_signals)
        prov__signals_end_deferral();
}

int prov__scratch_check_signals(const prov__scratch *scratch)
{
    if (scratch->defers_signals && prov__signals_noted_count() > 0)
        return prov__fail(PROV_ECANCELLED, "interrupted by signal %d", prov__signals_latest());
    return PROV_OK;
}

int prov__scratch_commit(prov__scratch *scratch)
{
    int rc;

    if ((rc = prov__txn_begin(scratch->store, PROV__WRITE)) < 0)
        return rc;
    return prov__txn_end(scratch->store, PROV_OK);
}

int prov__scratch_lay_out(prov__scratch *scratch, const prov__tree *files, const char *folder)
{
    const prov__restore_target target = {.name = "", .path = folder, .follow = true};
    prov__core *core = &scratch->store->core;
    prov__restore plan = {0};

    int rc = prov__make_folders(folder);
    if (rc == PROV_OK)
        rc = prov__restore_plan(&plan, core, files, &target);
    if (rc == PROV_OK)
        rc = prov__restore_stage(&plan, core);
    if (rc == PROV_OK)
        rc = prov__restore_apply(&plan, core, 0);
    prov__restore_clear(&plan);
    return rc;
}

int prov__check_folder_is_free(const char *path)
{
    DIR *folder = opendir(path);
    bool is_empty = folder != NULL;

    if (!*path)
        return prov__fail(PROV_EINVAL, "the folder's name is empty");
    if (!folder && errno == ENOENT)
        return PROV_OK;

    while (is_empty) {
        const struct dirent *entry = readdir(folder);

        if (!entry)
            break;
        is_empty = strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0;
    }
    if (folder)
        closedir(folder);

    if (!is_empty)
        return prov__fail(PROV_EEXISTS, "'%s' exists, and is no empty folder; choose another name",
                          path);
    return PROV_OK;
}
