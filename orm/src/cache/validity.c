/* Invalidating and revalidating: which nodes a request reaches, and which of those it changes. */
#include <inttypes.h>
#include <prov/validity.h>

#include "base/arguments.h"
#include "base/clock.h"
#include "base/error.h"
#include "cache/deleted.h"
#include "cache/marks.h"
#include "graph/node_set.h"
#include "graph/remakes.h"
#include "graph/traverse.h"
#include "node/load.h"
#include "node/sql_names.h"
#include "node/transaction.h"
#include "node/user.h"
#include "text/utf8.h"

#define ALL_FLAGS (PROV_INVALIDATE_ONLY | PROV_INVALIDATE_DESCENDANTS | PROV_INVALIDATE_DRY_RUN)

typedef struct change {
    prov_store *store;
    bool banning;       /* false for revalidating */
    const char *reason; /* if it is banning */
    bool only;          /* these three are the flags */
    bool descendants;
    bool dry_run;
    prov__mark_origin origin;
    prov__node_set flipped; /* at first the nodes whose flag may flip; then those whose flag did */
} change;

/* ---- The targets ---- */

/* A workflow stands for all that it called, and data for the calculation that made it. */
static int add_represented(prov__node_set *targets, const prov_node *node)
{
    if (node->kind == PROV_WORKFLOW)
        return prov__set_close(targets, node->store, PROV_LINKS_CALL, 0);
    if (node->kind == PROV_DATA)
        return prov__set_close(targets, node->store, 0, PROV_LINK_CREATE);
    return PROV_OK;
}

/* What descends from a clone descends from the same result, so the twins are ancestors too. */
static int add_ancestor(prov__node_set *ancestors, const change *request, int64_t id)
{
    prov_node *node;
    int rc;

    if (request->only || prov__set_has(ancestors, id))
        return prov__set_put(ancestors, id);

    if ((rc = prov_node_load_id(&node, request->store, id)) < 0)
        return rc;
    rc = prov__set_add_twins(ancestors, node);
    prov_node_free(node);
    return rc;
}

/* Adds the calculations that depend on any of the targets. */
static int add_descendants(prov__node_set *targets, const change *request)
{
    prov__node_set family = {0};
    int rc = PROV_OK;

    for (size_t i = 0; i < targets->ids.count && rc == PROV_OK; i++)
        rc = add_ancestor(&family, request, targets->ids.items[i]);
    if (rc == PROV_OK)
        rc = prov__set_add_dependents(&family, request->store,
                                      PROV_LINK_CREATE | PROV_LINK_INPUT_CALC);

    for (size_t i = 0; i < family.ids.count && rc == PROV_OK; i++)
        rc = prov__set_add_rows(
            targets, PROV__DB(request->store),
            "SELECT id FROM node WHERE id = ?1 AND kind = " PROV__SQL_CALCULATION,
            PROV__ARGS(arg_int(family.ids.items[i])));
    prov__set_clear(&family);
    return rc;
}

static int find_targets(prov__node_set *targets, const change *request, const prov_node *node)
{
    int rc;

    if ((rc = prov__set_put(targets, node->id)) < 0)
        return rc;
    if (!request->only && (rc = add_represented(targets, node)) < 0)
        return rc;
    if (request->descendants)
        return add_descendants(targets, request);
    return PROV_OK;
}

/* Data that a calculation made, and workflows, are invalid only through their calculations, so that
 * revalidating those undoes it all. */
static int applies_to(bool *out, const change *request, const prov_node *target)
{
    *out = request->only || !request->banning || target->kind == PROV_CALCULATION;
    if (*out || target->kind != PROV_DATA)
        return PROV_OK;

    bool has_creator;
    int rc = prov__query_exists(&has_creator, PROV__DB(request->store),
                                "SELECT 1 FROM link WHERE target = ?1 AND type = " PROV__SQL_CREATE,
                                PROV__ARGS(arg_int(target->id)));
    *out = !has_creator;
    return rc;
}

/* ---- Changing one target ---- */

static int ban(prov_node *target, void *context)
{
    const change *request = context;
    bool applies;
    int rc = applies_to(&applies, request, target);

    if (rc < 0 || !applies)
        return rc;
    return prov__mark_add(target, !request->only, request->reason, &request->origin);
}

static int lift_ban(prov_node *target, void *context)
{
    const change *request = context;
    bool whole = !request->only || target->kind != PROV_CALCULATION;
    bool still_banned;
    int rc;

    if ((rc = prov__marks_lift(target, whole, &request->origin)) < 0)
        return rc;
    if (whole && (rc = prov__deleted_forget(target)) < 0)
        return rc;

    if ((rc = prov__marks_reach(&still_banned, target->store, target->id)) < 0)
        return rc;
    if (still_banned)
        return prov__fail(PROV_ESTATE,
                          "cannot revalidate node %" PRId64 " alone, as its whole execution is "
                          "invalid; revalidate that",
                          target->id);
    return PROV_OK;
}

static int report_change(prov_node *target, void *unused)
{
    (void)unused;
    return target->store->hooks->on_validity_changed(target);
}

/* ---- Which flags flip: those that are as requested after the change, and not before ---- */

static int add_reached(prov_node *target, void *context)
{
    change *request = context;
    bool applies;
    int rc = applies_to(&applies, request, target);

    if (rc < 0 || !applies || prov__set_has(&request->flipped, target->id))
        return rc;
    if (request->only || target->kind != PROV_CALCULATION)
        return prov__set_put(&request->flipped, target->id);
    return prov__set_add_twins(&request->flipped, target);
}

/* Revalidating also undoes a deletion's hold on the clones that outlived it. */
static int is_as_requested(bool *out, const change *request, int64_t id)
{
    bool banned;
    bool deleted = false;
    int rc = prov__marks_reach(&banned, request->store, id);

    if (rc == PROV_OK && !request->banning)
        rc = prov__query_exists(&deleted, PROV__DB(request->store),
                                "SELECT 1"
                                " FROM node CROSS JOIN deleted_result"
                                " WHERE id = ?1 AND execution = coalesce(cached_from, uuid)",
                                PROV__ARGS(arg_int(id)));
    *out = request->banning ? banned : !banned && !deleted;
    return rc;
}

/* Keeps the ids for which is_as_requested() gives `wanted`. */
static int keep_where(prov__ids *ids, const change *request, bool wanted)
{
    size_t kept = 0;

    for (size_t i = 0; i < ids->count; i++) {
        bool as_requested;
        int rc;

        if ((rc = is_as_requested(&as_requested, request, ids->items[i])) < 0)
            return rc;
        if (as_requested == wanted)
            ids->items[kept++] = ids->items[i];
    }
    ids->count = kept;
    return PROV_OK;
}

static int list_those_that_may_flip(change *request, const prov__ids *targets)
{
    int rc;

    if ((rc = prov__nodes_visit(request->store, targets, add_reached, request)) < 0)
        return rc;
    prov__set_sort(&request->flipped);
    return keep_where(&request->flipped.ids, request, false);
}

/* ---- The whole request ---- */

static int apply(change *request, const prov_node *node, bool listing)
{
    prov_node_fn *change_one = request->banning ? ban : lift_ban;
    prov__node_set targets = {0};
    int rc;

    if ((rc = find_targets(&targets, request, node)) < 0)
        goto done;
    if (listing && (rc = list_those_that_may_flip(request, &targets.ids)) < 0)
        goto done;
    if ((rc = prov__nodes_visit(request->store, &targets.ids, change_one, request)) < 0)
        goto done;
    if ((rc = keep_where(&request->flipped.ids, request, true)) < 0)
        goto done;
    if (!request->only && !request->dry_run)
        rc = prov__nodes_visit(request->store, &targets.ids, report_change, NULL);
done:
    prov__set_clear(&targets);
    return rc;
}

static int apply_in_transaction(change *request, const prov_node *node, bool listing)
{
    int rc;

    if ((rc = prov__txn_begin(request->store, PROV__DURABLE)) < 0)
        return rc;
    rc = apply(request, node, listing);

    /* A dry run is the real thing, rolled back, so the two cannot disagree. */
    if (rc == PROV_OK && request->dry_run) {
        (void)prov__txn_end(request->store, PROV_ECANCELLED);
        return PROV_OK;
    }
    return prov__txn_end(request->store, rc);
}

static int set_validity(change *request, prov_node *node, unsigned flags, prov_node_fn *visit,
                        void *context)
{
    int rc;

    request->store = node->store;
    request->only = flags & PROV_INVALIDATE_ONLY;
    request->descendants = flags & PROV_INVALIDATE_DESCENDANTS;
    request->dry_run = flags & PROV_INVALIDATE_DRY_RUN;
    request->origin.time = prov__now();

    if ((rc = prov__flags_check(flags, ALL_FLAGS, "the call")) < 0)
        return rc;
    if ((rc = prov__node_check_stored(node, "change its valid-cache flag")) < 0)
        return rc;
    if ((rc = prov__author(&request->origin.author, request->store)) < 0)
        return rc;

    int outcome = apply_in_transaction(request, node, visit != NULL);
    if (outcome == PROV_OK && visit)
        outcome = prov__nodes_visit(request->store, &request->flipped.ids, visit, context);
    prov__set_clear(&request->flipped);
    return outcome;
}

int prov_node_invalidate(prov_node *node, const char *reason, unsigned flags, prov_node_fn *visit,
                         void *context)
{
    change request = {.banning = true, .reason = reason ? reason : ""};
    int rc;

    if (!node)
        return prov__fail_null();
    if ((rc = prov__utf8_check(request.reason, "the reason")) < 0)
        return rc;
    return set_validity(&request, node, flags, visit, context);
}

int prov_node_revalidate(prov_node *node, unsigned flags, prov_node_fn *visit, void *context)
{
    change request = {.banning = false};

    if (!node)
        return prov__fail_null();
    return set_validity(&request, node, flags, visit, context);
}

int prov_node_set_valid_cache(prov_node *node, bool valid)
{
    if (valid)
        return prov_node_revalidate(node, PROV_INVALIDATE_ONLY, NULL, NULL);
    return prov_node_invalidate(node, NULL, PROV_INVALIDATE_ONLY, NULL, NULL);
}
