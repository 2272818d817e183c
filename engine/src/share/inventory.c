#include "share/inventory.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/error.h"
#include "db/db.h"
#include "file/path.h"
#include "node/handle.h"
#include "node/load.h"
#include "node/node.h"
#include "share/layout.h"
#include "share/manifest.h"
#include "share/objects.h"
#include "share/shelf.h"

/* An item begins with its digest, so either argument may be an item or a digest. */
static int compare_digests(const void *left, const void *right)
{
    return memcmp(left, right, sizeof(prov__digest));
}

static int add_item(prov__inventory *inventory, const prov__inventory_item *item)
{
    int rc;

    if ((rc = PROV__RESERVE(inventory)) < 0)
        return rc;
    inventory->items[inventory->count++] = *item;
    return PROV_OK;
}

/* An object's name ends in DIGEST or in HASH.SLOT. Any other object is not prov's. */
static int add_listed_object(const char *name, int64_t size, int64_t time, void *inventory)
{
    prov__inventory_item item = {.size = size, .time = time};
    const char *leaf = prov__path_leaf(name);
    char hex[PROV_HASH_SIZE];

    snprintf(hex, sizeof hex, "%s", leaf);
    if (!prov__digest_parse(&item.digest, hex))
        return PROV_OK;

    const char *suffix = leaf + strlen(hex);
    if (suffix[0] == '.') {
        unsigned long slot = (unsigned long)strtol(suffix + 1, NULL, 10);

        item.slot_count = (int)(slot % PROV__SLOTS_MAX) + 1;
    }
    return add_item(inventory, &item);
}

static void merge_item(prov__inventory_item *into, const prov__inventory_item *other)
{
    into->size += other->size;
    if (other->time > into->time)
        into->time = other->time;
    if (other->slot_count > into->slot_count)
        into->slot_count = other->slot_count;
}

static void sort_and_merge(prov__inventory *inventory)
{
    prov__inventory_item *items = inventory->items;
    size_t kept = 0;

    if (inventory->count > 1)
        qsort(items, inventory->count, sizeof *items, compare_digests);

    for (size_t i = 0; i < inventory->count; i++) {
        if (kept > 0 && compare_digests(&items[kept - 1], &items[i]) == 0)
            merge_item(&items[kept - 1], &items[i]);
        else
            items[kept++] = items[i];
    }
    inventory->count = kept;
}

int prov__inventory_list(prov__inventory *out, prov__remote *remote, const char *folder)
{
    if (!remote->type->list)
        return prov__fail(
            PROV_EUNSUPPORTED,
            "it cannot be listed from here; fetch with 'prov pull --pipeline', or add its "
            "folder as a remote on its server");

    int rc = remote->type->list(remote->connection, folder, add_listed_object, out);
    sort_and_merge(out);
    return rc;
}

static int add_hash_and_shelf(prov_node *node, void *inventory)
{
    prov__inventory_item shelf = {0};
    bool has_shelf;
    int rc;

    if ((rc = add_item(inventory, &(prov__inventory_item){.digest = node->hash})) < 0)
        return rc;
    if ((rc = prov__shelf_of(&has_shelf, &shelf.digest, node)) < 0 || !has_shelf)
        return rc;
    return add_item(inventory, &shelf);
}

int prov__inventory_of_hashes(prov__inventory *out, prov__remote *remote)
{
    prov__ids shared = {0};
    int rc = prov__query_ids(&shared, PROV__DB(remote->store),
                             "SELECT node FROM sharing WHERE remote = ?1",
                             PROV__ARGS(arg_int(remote->id)));

    if (rc == PROV_OK)
        rc = prov__nodes_visit(remote->store, &shared, add_hash_and_shelf, out);
    prov__ids_clear(&shared);
    if (rc < 0)
        return rc;
    sort_and_merge(out);

    if (!remote->type->list)
        return PROV_OK;
    return prov__inventory_list(out, remote, PROV__MANIFESTS_FOLDER);
}

prov__inventory_item *prov__inventory_find(const prov__inventory *inventory,
                                           const prov__digest *digest)
{
    if (inventory->count == 0)
        return NULL;
    return bsearch(digest, inventory->items, inventory->count, sizeof *inventory->items,
                   compare_digests);
}

static int read_manifest_files(prov__tree *out, prov__digest *result_hash,
                               const prov__buffer *object, const prov__digest *hash)
{
    prov__manifest manifest = {0};
    int rc = prov__manifest_open(&manifest, object, hash);

    if (rc == PROV_OK) {
        *result_hash = prov__manifest_result_hash(&manifest);
        rc = prov__manifest_files(out, manifest.body);
    }
    prov__manifest_clear(&manifest);
    return rc;
}

int prov__inventory_each_manifest(prov__remote *remote, const prov__inventory_item *hash,
                                  prov__manifest_fn *visit, void *context)
{
    prov__buffer object = {0};
    int rc = PROV_OK;

    for (int slot = 0; slot < PROV__SLOTS_MAX && rc == PROV_OK; slot++) {
        char name[PROV__OBJECT_NAME_SIZE];
        prov__digest result_hash = hash->digest;
        prov__tree files = {0};
        bool found;

        prov__manifest_name(name, &hash->digest, slot);
        rc = prov__object_read(&found, &object, remote, name);

        /* Unlike a look-up, this goes on past an empty slot if a later one was listed. */
        if (!found && slot >= hash->slot_count)
            break;
        if (!found)
            continue;

        if (rc == PROV_OK)
            rc = read_manifest_files(&files, &result_hash, &object, &hash->digest);
        if (rc != PROV_ENOMEM)
            rc = visit(name, &result_hash, rc == PROV_OK ? &files : NULL, context);
        prov__tree_clear(&files);
    }
    prov__buffer_clear(&object);
    return rc;
}
