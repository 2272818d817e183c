/* `prov remote prune`: removing the oldest results from a remote, and then the contents that no
 * manifest names. Withdrawals and questions stay. */
#include <prov/remote.h>
#include <stdlib.h>

#include "base/arguments.h"
#include "base/clock.h"
#include "base/error.h"
#include "node/handle.h"
#include "share/connection.h"
#include "share/inventory.h"
#include "share/layout.h"
#include "value/json_print.h"

/* A younger content that no manifest names may be part of an upload that is under way. */
#define GRACE_PERIOD (3600 * PROV__SECOND)

typedef struct prune_state {
    prov_gc_options options;
    prov__remote remote;
    prov__inventory contents; /* each counts the manifests that name it */
    prov__inventory hashes;
    const prov__inventory_item *measured; /* the one of those that is being read */
    int64_t removed_manifests;
    int64_t bytes_in_use;
    int64_t bytes_freed;
} prune_state;

/* An object that may not be removed, such as another user's, is passed over. */
static void remove_object(const prune_state *prune, const char *name)
{
    const prov__remote *remote = &prune->remote;

    if (prune->options.flags & PROV_GC_DRY_RUN)
        return;
    if (remote->type->remove(remote->connection, name) < 0)
        prov__notice(&remote->store->core, "%s; it is left", prov_error_message());
}

/* A shelf is found only while the slots of its hash are taken, so those must go after it. */
static void outlast_shelf(prune_state *prune, const prov__digest *result_hash)
{
    prov__inventory_item *hash = prov__inventory_find(&prune->hashes, result_hash);

    if (hash && hash != prune->measured && hash->time <= prune->measured->time)
        hash->time = prune->measured->time + 1;
}

static int count_references(const char *name, const prov__digest *result_hash,
                            const prov__tree *files, void *context)
{
    prune_state *prune = context;

    (void)name;
    outlast_shelf(prune, result_hash);
    for (size_t i = 0; files && i < files->count; i++) {
        prov__inventory_item *content =
            prov__inventory_find(&prune->contents, &files->items[i].digest);

        if (content)
            content->references++;
    }
    return PROV_OK;
}

static int measure_use(prune_state *prune)
{
    int rc;

    for (size_t i = 0; i < prune->hashes.count; i++) {
        const prov__inventory_item *hash = &prune->hashes.items[i];

        prune->measured = hash;
        if ((rc = prov__inventory_each_manifest(&prune->remote, hash, count_references, prune)) < 0)
            return rc;
        prune->bytes_in_use += hash->size;
    }

    for (size_t i = 0; i < prune->contents.count; i++)
        if (prune->contents.items[i].references > 0)
            prune->bytes_in_use += prune->contents.items[i].size;
    return PROV_OK;
}

static void release_content(prune_state *prune, const prov__digest *digest)
{
    prov__inventory_item *content = prov__inventory_find(&prune->contents, digest);

    if (!content)
        return;
    content->references--;
    if (content->references == 0) {
        content->time = 0; /* its upload has ended, so it needs no grace period */
        prune->bytes_in_use -= content->size;
    }
}

static int remove_manifest(const char *name, const prov__digest *result_hash,
                           const prov__tree *files, void *context)
{
    prune_state *prune = context;

    (void)result_hash;
    for (size_t i = 0; files && i < files->count; i++)
        release_content(prune, &files->items[i].digest);

    remove_object(prune, name);
    prune->removed_manifests++;
    return PROV_OK;
}

static int compare_times(const void *left_item, const void *right_item)
{
    const prov__inventory_item *left = left_item;
    const prov__inventory_item *right = right_item;

    if (left->time == right->time)
        return 0;
    return left->time < right->time ? -1 : 1;
}

static bool is_over_size(const prune_state *prune)
{
    return (prune->options.flags & PROV_GC_LIMIT_SIZE) &&
           prune->bytes_in_use > prune->options.max_size;
}

/* All the manifests of a hash go together, since a reader stops at an empty slot. */
static int remove_oldest_manifests(prune_state *prune)
{
    prov__inventory *hashes = &prune->hashes;
    int rc;

    if (hashes->count > 1)
        qsort(hashes->items, hashes->count, sizeof *hashes->items, compare_times);

    for (size_t i = 0; i < hashes->count; i++) {
        const prov__inventory_item *hash = &hashes->items[i];

        if (hash->time >= prune->options.unused_since && !is_over_size(prune))
            break;
        if ((rc = prov__inventory_each_manifest(&prune->remote, hash, remove_manifest, prune)) < 0)
            return rc;
        prune->bytes_in_use -= hash->size;
        prune->bytes_freed += hash->size;
    }
    return PROV_OK;
}

static void remove_unnamed_contents(prune_state *prune)
{
    for (size_t i = 0; i < prune->contents.count; i++) {
        const prov__inventory_item *content = &prune->contents.items[i];
        char name[PROV__OBJECT_NAME_SIZE];

        if (content->references == 0 && content->time < prov__now() - GRACE_PERIOD) {
            remove_object(prune, prov__content_name(name, &content->digest));
            prune->bytes_freed += content->size;
        }
    }
}

static int read_options(prov_gc_options *out, const prov_gc_options *given)
{
    int rc;

    if ((rc = prov__sized_copy(out, sizeof *out, given, sizeof *out, "prov_gc_options")) < 0)
        return rc;
    return prov__flags_check(out->flags, PROV_GC_DRY_RUN | PROV_GC_LIMIT_SIZE, "prov_gc_options");
}

int prov_remote_prune(char **json, prov_store *store, const char *name,
                      const prov_gc_options *options)
{
    prune_state prune = {0};
    int rc;

    if (!json || !store || !name)
        return prov__fail_null();
    if ((rc = read_options(&prune.options, options)) < 0)
        goto done;

    if ((rc = prov__remote_open_named(&prune.remote, store, name)) < 0)
        goto done;
    if ((rc = prov__inventory_list(&prune.contents, &prune.remote, PROV__CONTENTS_FOLDER)) < 0)
        goto done;
    if ((rc = prov__inventory_list(&prune.hashes, &prune.remote, PROV__MANIFESTS_FOLDER)) < 0)
        goto done;
    if ((rc = measure_use(&prune)) < 0)
        goto done;

    if ((rc = remove_oldest_manifests(&prune)) < 0)
        goto done;
    remove_unnamed_contents(&prune);
done:
    rc = prov__remote_blame(&prune.remote, rc);
    prov__remote_close(&prune.remote);
    free(prune.contents.items);
    free(prune.hashes.items);

    json_t *report =
        json_pack("{sI sI sI}", "entries", (json_int_t)prune.removed_manifests, "freed_bytes",
                  (json_int_t)prune.bytes_freed, "bytes", (json_int_t)prune.bytes_in_use);
    return prov__value_hand_over(json, report, rc);
}
