#include "checkout/displaced.h"

#include <stdlib.h>

#include "base/array.h"
#include "base/error.h"
#include "checkout/placement.h"
#include "file/path.h"
#include "node/transaction.h"
#include "store/content_read.h"
#include "tree/contents.h"
#include "tree/scan.h"

int prov__displaced_save_contents(prov_store *store, prov__tree *files)
{
    int rc;

    if ((rc = prov__tree_settle(files)) < 0)
        return rc;
    if ((rc = prov__tree_keep(files, &store->core, INT64_MAX, PROV__CHECK_INTACT)) < 0)
        return rc;
    for (size_t i = 0; i < files->count; i++) {
        const prov__origin *origin = files->items[i].origin;

        if (origin && origin->changed)
            return prov__fail(PROV_EBUSY, "'%s' is being written by another program; wait for it",
                              origin->path);
    }
    return PROV_OK;
}

/* Names come in order, so the files of one output come together. */
static int add_to_output(prov__displaced *displaced, int64_t node, const prov__entry *entry)
{
    size_t count = displaced->outputs.count;
    int rc;

    if (count == 0 || displaced->outputs.items[count - 1].node != node) {
        if ((rc = PROV__RESERVE(&displaced->outputs)) < 0)
            return rc;
        displaced->outputs.items[count++] = (prov__displaced_output){.node = node};
        displaced->outputs.count = count;
    }
    return prov__tree_add(&displaced->outputs.items[count - 1].files, entry->name, entry);
}

static int sort_entry(prov__displaced *displaced, prov_store *store, const prov__entry *entry,
                      const char *name, const char *folder)
{
    const char *inner = prov__path_within(entry->name, name);
    int64_t placed_by = 0;
    char *path = NULL;

    /* An output folder with nothing in it: there is nothing to lose. */
    if (entry->kind == PROV__FOLDER && !*inner)
        return PROV_OK;

    int rc = prov__path_join(&path, folder, inner);
    if (rc == PROV_OK)
        rc = prov__placement_find(&placed_by, store, path, entry);
    free(path);
    if (rc < 0)
        return rc;
    if (!placed_by)
        return prov__tree_add(&displaced->users, entry->name, entry);
    if (entry->kept)
        displaced->has_new_contents = true;
    return add_to_output(displaced, placed_by, entry);
}

/* Contents that no transaction has written are dropped when their lock is released. Those of an
 * output get no new node, so there may be no other transaction. */
static int commit_new_contents(prov__displaced *displaced, prov_store *store)
{
    int rc;

    if (!displaced->has_new_contents)
        return PROV_OK;
    displaced->has_new_contents = false;
    if ((rc = prov__txn_begin(store, PROV__DURABLE)) < 0)
        return rc;
    return prov__txn_end(store, PROV_OK);
}

int prov__displaced_sort(prov__displaced *displaced, prov_store *store, const prov__tree *files,
                         const char *name, const char *path)
{
    size_t first;
    size_t count = prov__tree_range(&first, files, name);

    if (count == 0)
        return PROV_OK;

    /* One snapshot for all the look-ups, which would otherwise each take and drop a lock. */
    int rc = prov__txn_begin(store, PROV__READ);
    if (rc < 0)
        return rc;
    for (size_t i = first; i < first + count && rc == PROV_OK; i++)
        rc = sort_entry(displaced, store, &files->items[i], name, path);
    if ((rc = prov__txn_end(store, rc)) < 0)
        return rc;
    return commit_new_contents(displaced, store);
}

void prov__displaced_clear(prov__displaced *displaced)
{
    prov__tree_clear(&displaced->users);
    for (size_t i = 0; i < displaced->outputs.count; i++)
        prov__tree_clear(&displaced->outputs.items[i].files);
    free(displaced->outputs.items);
    *displaced = (prov__displaced){0};
}
