#include "cluster/moved_store.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cluster/submission_table.h"
#include "file/path.h"
#include "node/transaction.h"

static int move_folder(prov__submission *submission, const char *inside)
{
    prov_store *store = submission->process->store;
    char *folder;
    int rc;

    if ((rc = prov__core_path(&folder, &store->core, inside)) < 0)
        return rc;
    free(submission->folder);
    submission->folder = folder;
    submission->is_borrowed = false;

    if ((rc = prov__txn_begin(store, PROV__WRITE)) < 0)
        return rc;
    return prov__txn_end(store, prov__submission_set_folder(submission->process->node, folder));
}

int prov__submission_follow_store(prov__submission *submission, const json_t *recorded)
{
    const prov__core *core = &submission->process->store->core;
    const json_t *place = json_object_get(recorded, "store");
    struct stat info;
    int rc;

    if (!place)
        return PROV_OK;
    prov__string_set(&submission->former_store, NULL);
    if ((rc = prov_json_to_bytes(&submission->former_store, place)) < 0)
        return rc;

    bool exists = stat(submission->former_store, &info) == 0;
    if (exists && info.st_dev == core->device && info.st_ino == core->inode)
        return prov__string_set(&submission->former_store, NULL);
    submission->is_borrowed = exists && !prov__path_within(submission->folder, core->path);

    /* While the original's folder is there, the job may still be at work in it. */
    const char *inside = prov__path_within(submission->folder, submission->former_store);
    if (inside && prov__site_is_local(&submission->site) && access(submission->folder, F_OK) < 0)
        return move_folder(submission, inside);
    return PROV_OK;
}
