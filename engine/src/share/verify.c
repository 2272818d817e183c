/* Verifying a remote, and pruning it. */
#include "base/clock.h"
#include "base/error.h"
#include "share/inventory.h"
#include "value/value.h"
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define GRACE                                                                                      \
    (3600 * PROV__SECOND) /* a content that no entry names may be that of an upload under way */

typedef int entry_fn(prov__remote *remote, const char *name, const prov__tree *files,
                     void *context);

/* Gives `visit` the files of each entry with this hash; NULL for one that cannot be read. */
static int each_entry(prov__remote *remote, const prov__holding *hash, entry_fn *visit,
                      void *context)
{
    char name[PROV__NAME_SIZE];
    prov__buffer object = {0};
    int rc = PROV_OK;

    for (int slot = 0; slot < PROV__SLOTS_MAX && rc == PROV_OK; slot++) {
        prov__shared shared = {0};
        prov__tree files = {0};

        if ((rc = prov__object_read(&object, remote,
                                    prov__entry_name(name, &hash->digest, slot))) == 0 &&
            slot >= hash->slots)
            break;
        if (rc > 0 || rc == PROV_ELIMIT) {
            rc = rc < 0 || (rc = prov__entry_open(&shared, &object, &hash->digest)) < 0
                     ? rc
                     : prov__entry_files(&files, shared.body);
            rc = rc == PROV_ENOMEM ? rc : visit(remote, name, rc < 0 ? NULL : &files, context);
        }
        prov__shared_clear(&shared);
        prov__tree_clear(&files);
    }
    prov__buffer_clear(&object);
    return rc;
}

static int open_named(prov__remote *remote, prov_store *store, const char *name)
{
    int64_t id;
    int rc = prov__remote_find(&id, store, name);

    return rc < 0 ? rc : prov__remote_open(remote, store, id);
}

/* ---- Verifying ---- */

typedef struct verification {
    prov__remote remote;
    bool repair;
    json_t *problems, *checked;
    int64_t entries, unrepaired;
} verification;

static int report(verification *v, const char *kind, bool repaired, const char *name,
                  const char *problem)
{
    char message[PROV__MESSAGE_SIZE + PROV__NAME_SIZE + 8];

    snprintf(message, sizeof message, "%s: %s", name, problem);
    v->unrepaired += !repaired;
    return prov__value_append(v->problems,
                              json_pack("{ss so sb}", "kind", kind, "message",
                                        prov__value_text(message), "repaired", repaired));
}

static int verify_entry(prov__remote *remote, const char *name, const prov__tree *files,
                        void *context)
{
    verification *v = context;
    char content[PROV__NAME_SIZE];
    int rc = files ? PROV_OK : report(v, "entry", false, name, prov_error_message());

    v->entries++;
    for (size_t i = 0; files && i < files->count && rc >= 0; i++) {
        const prov__entry *file = &files->items[i];

        if (json_object_get(v->checked, file->name) ||
            (rc = prov__value_set(v->checked, file->name, json_true())) < 0 ||
            (rc = prov__content_check(remote, file)) != 0)
            continue;
        rc = v->repair ? prov__content_send(remote, file, true) : PROV_ENOTFOUND;
        if (rc == PROV_OK || rc == PROV_ENOTFOUND)
            rc = report(v, "content", rc == PROV_OK, prov__content_name(content, &file->digest),
                        "it is missing or damaged");
    }
    return rc < 0 ? rc : PROV_OK;
}

static int verify_ours(prov_node *node, void *context)
{
    verification *v = context;
    char name[32];
    int rc = prov__result_is_there(&v->remote, node);

    if (rc != 0 ||
        (v->repair && (rc = prov__result_send(&v->remote, node)) < 0 && rc != PROV_ENOTFOUND))
        return rc < 0 ? rc : PROV_OK;
    snprintf(name, sizeof name, "node %" PRId64, node->id);
    return report(v, "result", rc > 0, name, "it was sent, and is no longer there");
}

int prov_remote_verify(char **json, prov_store *store, const char *name, unsigned flags)
{
    verification v = {.repair = flags & PROV_VERIFY_REPAIR};
    prov__inventory hashes = {0};
    prov__ids ours = {0};
    int rc;

    if (!json || !store || !name)
        return prov__fail_null();
    v.problems = json_array();
    v.checked = json_object();
    if ((rc = prov__flags_check(flags, PROV_VERIFY_REPAIR, __func__)) == PROV_OK &&
        (rc = open_named(&v.remote, store, name)) == PROV_OK)
        rc = prov__inventory_of_hashes(&hashes, &v.remote, true);
    for (size_t i = 0; i < hashes.count && rc == PROV_OK; i++)
        rc = each_entry(&v.remote, &hashes.items[i], verify_entry, &v);
    if (rc == PROV_OK &&
        (rc = prov__query_ids(&ours, PROV__DB(store),
                              "SELECT id FROM sharing CROSS JOIN node ON id = node WHERE remote = "
                              "?1 AND unsent = 0 AND rank IS NOT NULL"
                              " AND attributes -> '$.outcome.signed_by' IS NULL AND uuid NOT IN "
                              "(SELECT node FROM invalidation WHERE lifted IS NULL)",
                              PROV__ARGS(arg_int(v.remote.id)))) == PROV_OK)
        rc = prov__nodes_visit(store, &ours, verify_ours, &v);
    rc = prov__value_hand_over(json,
                               json_pack("{sI sI sI so}", "entries", (json_int_t)v.entries,
                                         "contents", (json_int_t)json_object_size(v.checked),
                                         "unrepaired", (json_int_t)v.unrepaired, "problems",
                                         v.problems),
                               prov__remote_blame(&v.remote, rc));
    prov__remote_close(&v.remote);
    prov__ids_clear(&ours);
    json_decref(v.checked);
    free(hashes.items);
    return rc;
}

/* ---- Pruning ---- */

typedef struct pruning {
    prov_gc_options options;
    prov__inventory contents;
    int64_t change; /* to the number of users of each content that is visited */
    int64_t entries, bytes, freed;
} pruning;

/* What may not be removed, such as another user's, is passed over. */
static void drop(prov__remote *remote, const pruning *p, const char *name)
{
    if (!(p->options.flags & PROV_GC_DRY_RUN) && remote->type->remove(remote->connection, name) < 0)
        prov__notice(&remote->store->core, "%s; it is left", prov_error_message());
}

static int count_users(prov__remote *remote, const char *name, const prov__tree *files,
                       void *context)
{
    pruning *p = context;

    for (size_t i = 0; files && i < files->count; i++) {
        prov__holding *content = prov__inventory_find(&p->contents, &files->items[i].digest);

        if (content && (content->users += p->change) == 0) {
            content->time = 0;
            p->bytes -= content->size;
        }
    }
    if (p->change < 0) {
        drop(remote, p, name);
        p->entries++;
    }
    return PROV_OK;
}

static int compare_ages(const void *a, const void *b)
{
    const prov__holding *left = a, *right = b;

    return (left->time > right->time) - (left->time < right->time);
}

/* All the entries of a hash go together, since readers stop at an empty slot. Withdrawals stay. */
static int prune(pruning *p, prov__remote *remote, prov__inventory *hashes)
{
    char name[PROV__NAME_SIZE];
    int rc = PROV_OK;

    p->change = 1;
    for (size_t i = 0; i < hashes->count && rc == PROV_OK; i++) {
        rc = each_entry(remote, &hashes->items[i], count_users, p);
        p->bytes += hashes->items[i].size;
    }
    for (size_t i = 0; i < p->contents.count; i++)
        p->bytes += p->contents.items[i].users ? p->contents.items[i].size : 0;
    if (hashes->count > 1)
        qsort(hashes->items, hashes->count, sizeof *hashes->items, compare_ages);
    p->change = -1;
    for (size_t i = 0; i < hashes->count && rc == PROV_OK &&
                       (hashes->items[i].time < p->options.unused_since ||
                        (p->options.flags & PROV_GC_LIMIT_SIZE && p->bytes > p->options.max_size));
         i++) {
        rc = each_entry(remote, &hashes->items[i], count_users, p);
        p->bytes -= hashes->items[i].size;
        p->freed += hashes->items[i].size;
    }
    for (size_t i = 0; i < p->contents.count && rc == PROV_OK; i++)
        if (p->contents.items[i].users == 0 && p->contents.items[i].time < prov__now() - GRACE) {
            drop(remote, p, prov__content_name(name, &p->contents.items[i].digest));
            p->freed += p->contents.items[i].size;
        }
    return rc;
}

int prov_remote_prune(char **json, prov_store *store, const char *name,
                      const prov_gc_options *options)
{
    prov__inventory hashes = {0};
    prov__remote remote = {0};
    pruning p = {0};
    int rc;

    if (!json || !store || !name)
        return prov__fail_null();
    if ((rc = prov__sized_copy(&p.options, sizeof p.options, options, sizeof p.options,
                               "prov_gc_options")) == PROV_OK &&
        (rc = prov__flags_check(p.options.flags, PROV_GC_DRY_RUN | PROV_GC_LIMIT_SIZE,
                                "prov_gc_options")) == PROV_OK &&
        (rc = open_named(&remote, store, name)) == PROV_OK &&
        (rc = prov__inventory_list(&p.contents, &remote, "contents")) == PROV_OK &&
        (rc = prov__inventory_list(&hashes, &remote, "entries")) == PROV_OK)
        rc = prune(&p, &remote, &hashes);
    rc = prov__remote_blame(&remote, rc);
    prov__remote_close(&remote);
    free(p.contents.items);
    free(hashes.items);
    return prov__value_hand_over(json,
                                 json_pack("{sI sI sI}", "entries", (json_int_t)p.entries,
                                           "freed_bytes", (json_int_t)p.freed, "bytes",
                                           (json_int_t)p.bytes),
                                 rc);
}
