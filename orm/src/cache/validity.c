/* Invalidation. Marks name UUIDs, so one row reaches every clone: past, future and imported. */
#include <inttypes.h>
#include <prov/validity.h>

#include "base/clock.h"
#include "base/error.h"
#include "cache/deleted.h"
#include "graph/traverse.h"
#include "text/utf8.h"
#include "value/value.h"

#define ALL_FLAGS (PROV_INVALIDATE_ONLY | PROV_INVALIDATE_DESCENDANTS | PROV_INVALIDATE_DRY_RUN)

typedef struct change {
    prov_store *store;
    bool banning, only;
    const char *reason, *author;
    int64_t time;
    prov__node_set reached; /* nodes whose flag may flip */
} change;

const char *prov_node_cached_from(const prov_node *node)
{
    return node && node->cached_from_text[0] ? node->cached_from_text : NULL;
}

static int is_banned(bool *out, prov_store *store, int64_t id)
{
    return prov__query_exists(out, PROV__DB(store),
                              "SELECT 1"
                              " FROM node CROSS JOIN invalidation AS mark"
                              " WHERE node.id = ?1 AND mark.node IN (node.uuid, node.cached_from)"
                              "  AND mark.lifted IS NULL AND (mark.whole OR mark.node = node.uuid)",
                              PROV__ARGS(arg_int(id)));
}

int prov_node_valid_cache(bool *out, prov_node *node)
{
    bool banned;

    if (!out || !node)
        return prov__fail_null();

    int rc = is_banned(&banned, node->store, node->id);
    *out = rc == PROV_OK && !banned;
    return rc;
}

/* The nodes to be marked: `node` alone, or the calculations that it stands for. */
static int find_targets(prov__node_set *targets, prov_node *node, unsigned flags)
{
    prov__db *db = PROV__DB(node->store);
    bool only = flags & PROV_INVALIDATE_ONLY;
    prov__node_set below = {0};
    int rc = prov__set_add(targets, node->id);

    if (rc >= 0 && !only && node->kind == PROV_WORKFLOW)
        rc = prov__set_close(targets, node->store, PROV_LINKS_CALL, 0);
    if (rc >= 0 && !only && node->kind == PROV_DATA)
        rc = prov__set_close(targets, node->store, 0, PROV_LINK_CREATE);
    for (size_t i = 0; flags & PROV_INVALIDATE_DESCENDANTS && i < targets->ids.count && rc >= 0;
         i++) {
        prov_node *target;

        if (only || prov__set_has(&below, targets->ids.items[i]))
            rc = prov__set_add(&below, targets->ids.items[i]);
        else if ((rc = prov_node_load_id(&target, node->store, targets->ids.items[i])) == PROV_OK) {
            rc = prov__set_add_twins(&below, target);
            prov_node_free(target);
        }
    }
    if (rc >= 0)
        rc = prov__set_close(&below, node->store, PROV_LINK_CREATE | PROV_LINK_INPUT_CALC, 0);
    for (size_t i = 0; i < below.ids.count && rc >= 0; i++)
        rc = prov__set_add_rows(targets, db, "SELECT id FROM node WHERE id = ?1 AND kind = 2",
                                PROV__ARGS(arg_int(below.ids.items[i])));
    prov__set_clear(&below);
    return rc < 0 ? rc : PROV_OK;
}

/* Data that a calculation made, and workflows, are invalid only through their calculations, so that
 * revalidating those undoes it all. */
static int takes_a_mark(const change *c, prov_node *node)
{
    int rc;

    if (c->only || !c->banning || node->kind != PROV_DATA)
        return c->only || !c->banning || node->kind == PROV_CALCULATION;
    rc = prov__query_int(NULL, PROV__DB(c->store),
                         "SELECT 1 FROM link WHERE target = ?1 AND type = 4",
                         PROV__ARGS(arg_int(node->id)));
    return rc < 0 ? rc : !rc;
}

static int note_reach(prov_node *node, void *context)
{
    change *c = context;
    int rc = takes_a_mark(c, node);

    if (rc <= 0 || prov__set_has(&c->reached, node->id))
        return rc < 0 ? rc : PROV_OK;
    rc = c->only || node->kind != PROV_CALCULATION ? prov__set_add(&c->reached, node->id)
                                                   : prov__set_add_twins(&c->reached, node);
    return rc < 0 ? rc : PROV_OK;
}

static int add_mark(prov_node *node, void *context)
{
    change *c = context;
    int rc = takes_a_mark(c, node);

    if (rc <= 0)
        return rc;
    return prov__execute(
        PROV__DB(c->store),
        "INSERT OR IGNORE INTO invalidation SELECT ?1, ?2, ?3, ?4, ?5, NULL, NULL "
        "WHERE NOT EXISTS (SELECT 1 FROM invalidation WHERE node = ?1 AND whole = ?2"
        " AND lifted IS NULL AND ?5 IN ('', reason))",
        PROV__ARGS(arg_uuid(c->only ? &node->uuid : prov__node_execution(node)), arg_int(!c->only),
                   arg_int(c->time), arg_text(c->author), arg_text(c->reason)));
}

static int lift_marks(prov_node *node, void *context)
{
    const change *request = context;
    bool spares_execution = request->only && node->kind == PROV_CALCULATION;
    const prov__uuid *execution = spares_execution ? NULL : prov__node_execution(node);
    bool banned;
    int rc = prov__execute(PROV__DB(node->store),
                           "UPDATE invalidation"
                           " SET lifted = ?3, lifted_by = ?4"
                           " WHERE lifted IS NULL"
                           "  AND ((node = ?1 AND NOT whole) OR (node = ?2 AND whole))",
                           PROV__ARGS(arg_uuid(&node->uuid), arg_uuid(execution),
                                      arg_int(request->time), arg_text(request->author)));

    if (rc < 0)
        return rc;
    if (execution && (rc = prov__deleted_forget(node)) < 0)
        return rc;

    if ((rc = is_banned(&banned, node->store, node->id)) < 0)
        return rc;
    if (banned)
        return prov__fail(PROV_ESTATE,
                          "cannot revalidate node %" PRId64 " alone, as its whole execution is "
                          "invalid; revalidate that",
                          node->id);
    return PROV_OK;
}

/* Whether a node is as the change would leave it. Revalidating also undoes a deletion's hold on the
 * clones that outlived it. */
static int is_changed(bool *out, const change *request, int64_t id)
{
    bool banned;
    bool deleted = false;
    int rc = is_banned(&banned, request->store, id);

    if (rc == PROV_OK && !request->banning)
        rc = prov__query_exists(&deleted, PROV__DB(request->store),
                                "SELECT 1"
                                " FROM node CROSS JOIN deleted_result"
                                " WHERE id = ?1 AND execution = coalesce(cached_from, uuid)",
                                PROV__ARGS(arg_int(id)));
    *out = request->banning ? banned : !banned && !deleted;
    return rc;
}

/* Keeps the ids for which is_changed() gives `wanted`. */
static int keep_where(prov__ids *ids, const change *request, bool wanted)
{
    size_t kept = 0;

    for (size_t i = 0; i < ids->count; i++) {
        bool changed;
        int rc = is_changed(&changed, request, ids->items[i]);

        if (rc < 0)
            return rc;
        if (changed == wanted)
            ids->items[kept++] = ids->items[i];
    }
    ids->count = kept;
    return PROV_OK;
}

/* Of a shared result, the remotes are to hear. */
static int note_for_remotes(prov_node *node, void *context)
{
    change *c = context;
    int rc =
        prov__execute(PROV__DB(c->store),
                      "UPDATE sharing SET unsent = unsent + 1 WHERE node = (SELECT id FROM node "
                      "WHERE uuid = ?1) AND remote IN (SELECT id FROM remote WHERE upload)",
                      PROV__ARGS(arg_uuid(prov__node_execution(node))));

    c->store->has_unsent |= rc == PROV_OK && sqlite3_changes(PROV__DB(c->store)->handle) > 0;
    return rc;
}

/* Notes the nodes that the change may flip. */
static int list_unchanged(change *request, const prov__ids *targets)
{
    int rc = prov__nodes_visit(request->store, targets, note_reach, request);

    if (rc < 0)
        return rc;
    prov__set_sort(&request->reached);
    return keep_where(&request->reached.ids, request, false);
}

static int apply(change *request, prov_node *node, unsigned flags, bool listing)
{
    prov_node_fn *change_one = request->banning ? add_mark : lift_marks;
    prov__node_set targets = {0};
    int rc;

    if ((rc = find_targets(&targets, node, flags)) < 0)
        goto done;
    if (listing && (rc = list_unchanged(request, &targets.ids)) < 0)
        goto done;
    if ((rc = prov__nodes_visit(request->store, &targets.ids, change_one, request)) < 0)
        goto done;
    if ((rc = keep_where(&request->reached.ids, request, true)) < 0)
        goto done;
    if (!request->only && !(flags & PROV_INVALIDATE_DRY_RUN))
        rc = prov__nodes_visit(request->store, &targets.ids, note_for_remotes, request);
done:
    prov__set_clear(&targets);
    return rc;
}

static int set_validity(change c, prov_node *node, unsigned flags, prov_node_fn *visit,
                        void *context)
{
    const int dry_run = PROV_ECANCELLED;
    int rc;

    c.store = node->store;
    c.only = flags & PROV_INVALIDATE_ONLY;
    c.time = prov__now();
    if ((rc = prov__flags_check(flags, ALL_FLAGS, "the call")) < 0 ||
        (rc = prov__node_check_stored(node, "change its valid-cache flag")) < 0 ||
        (rc = prov__author(&c.author, c.store)) < 0 ||
        (rc = prov__txn_begin(c.store, PROV__DURABLE)) < 0)
        return rc;
    /* A dry run is the real thing, rolled back, so the two cannot disagree. */
    rc = apply(&c, node, flags, visit != NULL);
    rc = prov__txn_end(c.store, rc == PROV_OK && flags & PROV_INVALIDATE_DRY_RUN ? dry_run : rc);
    if (rc == PROV_OK || rc == dry_run)
        rc = visit ? prov__nodes_visit(c.store, &c.reached.ids, visit, context) : PROV_OK;
    prov__set_clear(&c.reached);
    return rc;
}

int prov_node_invalidate(prov_node *node, const char *reason, unsigned flags, prov_node_fn *visit,
                         void *context)
{
    int rc = node ? prov__utf8_check(reason ? reason : "", "the reason") : prov__fail_null();

    if (rc < 0)
        return rc;
    return set_validity((change){.banning = true, .reason = reason ? reason : ""}, node, flags,
                        visit, context);
}

int prov_node_revalidate(prov_node *node, unsigned flags, prov_node_fn *visit, void *context)
{
    return node ? set_validity((change){0}, node, flags, visit, context) : prov__fail_null();
}

int prov_node_set_valid_cache(prov_node *node, bool valid)
{
    return valid ? prov_node_revalidate(node, PROV_INVALIDATE_ONLY, NULL, NULL)
                 : prov_node_invalidate(node, NULL, PROV_INVALIDATE_ONLY, NULL, NULL);
}

int prov_node_invalidations(char **json, prov_node *node)
{
    char text[PROV_UUID_SIZE];
    prov__uuid uuid = {{0}};
    prov__rows rows;
    json_t *list;
    int rc;

    if (!json || !node)
        return prov__fail_null();
    list = json_array();
    rows =
        prov__query(PROV__DB(node->store),
                    "SELECT node, whole, author, time, reason, lifted_by, lifted FROM invalidation "
                    "WHERE node = ?1 OR (node = ?2 AND whole) ORDER BY time",
                    PROV__ARGS(arg_uuid(&node->uuid), arg_uuid(prov__node_execution(node))));
    while ((rc = prov__next(&rows)) > 0) {
        prov__column_blob(&uuid, sizeof uuid, &rows, 0);
        rc = prov__value_append(
            list, json_pack("{ss ss so so so so so}", "node", prov__uuid_format(text, &uuid),
                            "scope", prov__column_int(&rows, 1) ? "execution" : "node", "by",
                            prov__value_text(prov__column_text(&rows, 2)), "time",
                            prov__value_time(prov__column_int(&rows, 3)), "reason",
                            prov__value_text(prov__column_text(&rows, 4)), "lifted_by",
                            prov__value_text(prov__column_text(&rows, 5)), "lifted",
                            prov__value_time(prov__column_int(&rows, 6))));
        if (rc < 0)
            break;
    }
    prov__finish(&rows);
    return prov__value_hand_over(json, list, rc);
}
