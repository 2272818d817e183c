#include "cache/source.h"

#include <inttypes.h>
#include <prov/text.h>
#include <string.h>

#include "base/error.h"
#include "cache/deleted.h"
#include "cache/fingerprint.h"
#include "cache/served_by.h"
#include "node/hash.h"
#include "value/value.h"

void prov__source_clear(prov__source *source)
{
    prov_node_free(source->node);
    source->node = NULL;
    prov__ports_clear(&source->outputs);
}

/* ---- The rules ---- */

static int check_state(prov__verdict *v, prov_node *node)
{
    prov_state state = prov_node_state(node);
    const char *not_cached = prov__node_text(node, "not_cached");
    int status = prov_node_exit_status(node);

    if (node->kind != PROV_CALCULATION)
        return prov__reject(v, PROV__REASON_NOT_CALCULATION,
                            "only calculations are cached, and this is %s",
                            node->kind == PROV_DATA ? "data" : "a workflow");
    if (!node->id)
        return prov__reject(v, PROV__REASON_UNFINISHED, "it has not been run");
    if (state == PROV_STATE_DIED)
        return prov__reject(v, PROV__REASON_INTERRUPTED, "the runner of node %" PRId64 " died",
                            node->id);
    if (state == PROV_STATE_KILLED)
        return prov__reject(v, PROV__REASON_INTERRUPTED, "node %" PRId64 " was killed", node->id);
    if (state == PROV_STATE_EXCEPTED)
        return prov__reject(v, PROV__REASON_FAILED, "node %" PRId64 " stopped with an error",
                            node->id);
    if (state != PROV_STATE_FINISHED || !node->sealed)
        return prov__reject(v, PROV__REASON_UNFINISHED, "node %" PRId64 " has not finished",
                            node->id);
    if (status != 0 && !json_is_true(json_object_get(node->attributes, "reusable")))
        return prov__reject(v, PROV__REASON_FAILED, "node %" PRId64 " failed with exit status %d",
                            node->id, status);
    if (not_cached)
        return prov__reject(v, PROV__REASON_NOT_CACHED, "node %" PRId64 " was not cached: %s",
                            node->id, not_cached);
    if (!node->rank)
        return prov__reject(v, PROV__REASON_CLEARED, "node %" PRId64 " was cleared from the cache",
                            node->id);
    return PROV_OK;
}

/* `output` is the label under which `source` made `node`, or NULL for the source itself. */
static int check_marks(prov__verdict *v, const prov_node *source, const prov_node *node,
                       const char *output)
{
    prov__rows rows = prov__query(
        PROV__DB(node->store),
        "SELECT whole, author, time, reason FROM invalidation WHERE node = ?1 AND lifted IS NULL "
        "UNION ALL SELECT whole, author, time, reason FROM invalidation "
        "WHERE node = ?2 AND whole AND lifted IS NULL",
        PROV__ARGS(arg_uuid(&node->uuid),
                   arg_uuid(node->cached_from_text[0] ? &node->execution : NULL)));
    char time[PROV_TIME_SIZE];
    int rc;

    while ((rc = prov__next(&rows)) > 0) {
        const char *reason = prov__column_text(&rows, 3);

        v->node_only = (!v->reason || v->node_only) && (output || !prov__column_int(&rows, 0));
        prov__reject(
            v, PROV__REASON_INVALID, "%s%s%snode %" PRId64 " was invalidated by %s on %.10s%s%s",
            output ? "the output '" : "", output ? output : "", output ? "' of " : "", source->id,
            prov__column_text(&rows, 1), prov_time_format(time, prov__column_int(&rows, 2)),
            reason && *reason ? ": " : "", reason ? reason : "");
    }
    prov__finish(&rows);
    return rc;
}

static int check_validity(prov__verdict *verdict, const prov__source *source)
{
    const prov_node *node = source->node;
    const prov__ports *outputs = &source->outputs;
    int rc = prov__deleted_check(verdict, node->store, prov__node_execution(node));

    if (rc == PROV_OK && !verdict->reason)
        rc = check_marks(verdict, node, node, NULL);
    for (size_t i = 0; i < outputs->count && rc == PROV_OK && !verdict->reason; i++)
        rc = check_marks(verdict, node, outputs->items[i].node, outputs->items[i].label);
    return rc;
}

int prov__source_check_contents(prov__verdict *verdict, prov__source *source, prov__check check)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < source->outputs.count && rc == PROV_OK && !verdict->reason; i++) {
        prov_node *output = source->outputs.items[i].node;
        const prov__entry *missing;
        const prov__tree *tree;

        if ((rc = prov__node_tree(&tree, output)) == PROV_OK &&
            (rc = prov__tree_find_missing(&missing, &output->store->core, tree, check)) ==
                PROV_OK &&
            missing)
            prov__reject(verdict, PROV__REASON_EVICTED,
                         "the contents of '%s' from node %" PRId64 " are gone or damaged",
                         missing->name, source->node->id);
    }
    return rc;
}

static int examine(prov__verdict *v, prov__source *source, prov__source_test *test, void *context)
{
    int rc;

    v->reason = PROV__REASON_NONE;
    v->node_only = false;
    if ((rc = check_state(v, source->node)) < 0 || v->reason ||
        (rc = source->node->store->hooks->check_origin(v, source->node)) < 0 || v->reason ||
        (rc = prov__node_ports(&source->outputs, source->node, PROV_OUTGOING, PROV_LINK_CREATE)) <
            0 ||
        (rc = check_validity(v, source)) < 0 || v->reason)
        return rc;
    return test ? test(v, source, context) : PROV_OK;
}

static int test_outside_a_call(prov__verdict *verdict, prov__source *source, void *unused)
{
    int rc = prov__source_check_contents(verdict, source, PROV__CHECK_PRESENT);

    (void)unused;
    if (rc < 0 || verdict->reason)
        return rc;
    return source->node->store->hooks->judge_source(verdict, source->node);
}

static int judge(prov__verdict *verdict, prov_node *node, prov__source_test *test)
{
    prov__source source = {.node = prov_node_retain(node)};
    int rc = examine(verdict, &source, test, NULL);

    prov__source_clear(&source);
    return rc;
}

int prov__source_judge(prov__verdict *verdict, prov_node *node)
{
    return judge(verdict, node, test_outside_a_call);
}

int prov__source_judge_validity(prov__verdict *verdict, prov_node *node)
{
    return judge(verdict, node, NULL);
}

/* ---- The search ---- */

/* With no candidate at all, the reason is in the latest attempt or deletion, if there was one. */
static int explain_absence(prov__verdict *verdict, prov_node *node)
{
    prov_node *attempt = NULL;
    int64_t id;
    int rc = prov__query_integer(&id, PROV__DB(node->store),
                                 "SELECT max(id) FROM node WHERE hash = ?1 AND rank IS NULL",
                                 PROV__ARGS(arg_digest(&node->hash)));

    if (rc == PROV_OK && id)
        rc = prov_node_load_id(&attempt, node->store, id);
    if (attempt)
        rc = check_state(verdict, attempt);
    prov_node_free(attempt);
    if (rc < 0 && rc != PROV_ENOTFOUND)
        return rc;

    if (!verdict->reason && (rc = prov__deleted_explain_miss(verdict, node)) < 0)
        return rc;
    if (!verdict->reason)
        prov__reject(verdict, PROV__REASON_NEW, "no earlier calculation has this hash");
    return PROV_OK;
}

int prov__execution_last_used(int64_t *id, const prov_node *node, int64_t before)
{
    int rc =
        prov__query_int(id, PROV__DB(node->store),
                        "SELECT max(id) FROM node WHERE hash = ?1 AND rank IS ?2 AND id < ?3",
                        PROV__ARGS(arg_digest(&node->hash), arg_id(node->rank), arg_int(before)));

    return rc < 0 ? rc : PROV_OK;
}

/* A walk over the nodes with one hash: the newest execution first, and its nodes by id. */
typedef struct search {
    prov_node *node;
    int64_t rank, after_id; /* where it goes on */
    prov__ids out_of_use;   /* nodes that it has passed over for being so */
    size_t from_newer_runs; /* how many of those belong to executions that it has left behind */
    int64_t last_used;      /* of the execution that the verdict is about */
} search;

/* *out is NULL at the end. */
static int next_candidate(prov_node **out, search *walk)
{
    prov_store *store = walk->node->store;
    int rc;

    *out = NULL;
    do {
        int64_t id;

        rc = prov__query_integer(&id, PROV__DB(store),
                                 "SELECT id"
                                 " FROM node"
                                 " WHERE hash = ?1 AND rank <= ?2 AND (rank < ?2 OR id > ?3)"
                                 " ORDER BY rank DESC, id",
                                 PROV__ARGS(arg_digest(&walk->node->hash), arg_int(walk->rank),
                                            arg_int(walk->after_id)));
        if (rc < 0 || !id)
            return rc;
        rc = prov_node_load_id(out, store, id);
    } while (rc == PROV_ENOTFOUND); /* deleted just now */

    if (rc == PROV_OK && (*out)->rank != walk->rank)
        walk->from_newer_runs = walk->out_of_use.count;
    return rc;
}

/* The user who ran a calculation again, and got other outputs, has moved on from the old ones. They
 * must not come back merely because the new ones are freed, invalidated or deleted. */
static int check_not_replaced(prov__verdict *verdict, const prov_node *source, const search *walk)
{
    json_t *older = NULL;
    int rc = prov__deleted_check_replaced(verdict, source);

    if (rc == PROV_OK && walk->from_newer_runs > 0)
        rc = prov__fingerprint_load(&older, source->store, source->id);

    for (size_t i = 0; i < walk->from_newer_runs && rc == PROV_OK && !verdict->reason; i++) {
        int64_t id = walk->out_of_use.items[i];
        json_t *newer;

        rc = prov__fingerprint_load(&newer, source->store, id);
        if (rc == PROV_OK && prov__fingerprint_replaces(newer, older))
            prov__reject(verdict, PROV__REASON_SUPERSEDED,
                         "node %" PRId64 " was replaced by node %" PRId64
                         ", which had other outputs and is out of use",
                         source->id, id);
        json_decref(newer);
    }
    json_decref(older);
    return rc;
}

/* Moves past a candidate that was rejected. The verdict that is kept is on the execution that was
 * used last, since that is what the user compares with. */
static int pass_over(prov__verdict *kept, search *walk, const prov_node *candidate,
                     const prov__verdict *verdict)
{
    int64_t used;
    int rc;

    if ((rc = prov__execution_last_used(&used, candidate, INT64_MAX)) < 0)
        return rc;
    if (used > walk->last_used || !kept->reason) {
        *kept = *verdict;
        walk->last_used = used;
    }

    /* The nodes of one execution share a rank, so one step in the index passes over all of them. */
    if (candidate->rank)
        walk->rank = verdict->node_only ? candidate->rank : candidate->rank - 1;
    walk->after_id = verdict->node_only ? candidate->id : 0;

    if (prov__verdict_is_out_of_use(verdict) &&
        (rc = prov__ids_add(&walk->out_of_use, candidate->id)) < 0)
        return rc;
    if (!verdict->node_only)
        walk->from_newer_runs = walk->out_of_use.count;
    return PROV_OK;
}

int prov__source_find(prov__source *out, prov__verdict *verdict, prov_node *node,
                      prov__source_test *test, void *context)
{
    search walk = {.node = node, .rank = INT64_MAX};
    int rc;

    verdict->reason = PROV__REASON_NONE;
    while ((rc = next_candidate(&out->node, &walk)) == PROV_OK && out->node) {
        prov__verdict latest;

        if ((rc = examine(&latest, out, test, context)) < 0)
            break;
        if (!latest.reason && (rc = check_not_replaced(&latest, out->node, &walk)) < 0)
            break;
        if (!latest.reason) {
            verdict->reason = PROV__REASON_NONE;
            prov__ids_clear(&walk.out_of_use);
            return PROV_OK;
        }
        if ((rc = pass_over(verdict, &walk, out->node, &latest)) < 0)
            break;
        prov__source_clear(out);
    }
    prov__source_clear(out);
    prov__ids_clear(&walk.out_of_use);

    if (rc < 0 || verdict->reason)
        return rc;
    return explain_absence(verdict, node);
}

/* ---- Cloning ---- */

/* The result is the source's. The label, the inputs and the unhashed settings stay the caller's. */
static int take_result(prov_node *node, const prov_node *source)
{
    const char *key;
    json_t *value;
    int rc = PROV_OK;

    json_object_foreach (source->attributes, key, value)
        if (rc == PROV_OK && prov__attribute_is_updatable(key) && strcmp(key, "process_label") != 0)
            rc = prov__node_put(node, key, json_incref(value));
    if (json_object_get(node->recipe, PROV__IGNORED_REPOSITORY))
        prov__tree_clear(&node->tree);
    node->tree_id = source->tree_id;
    node->sealed = true;
    node->rank = source->rank;
    node->duration = source->duration;
    node->execution = *prov__node_execution(source);
    prov__uuid_format(node->cached_from_text, &node->execution);
    return rc;
}

static int clone_outputs(prov_node *node, const prov__ports *outputs)
{
    for (size_t i = 0; i < outputs->count; i++) {
        const prov__port *output = &outputs->items[i];
        int rc;

        if (output->node->id)
            prov__node_renew(output->node);
        if ((rc = prov__node_write(output->node)) < 0)
            return rc;
        rc = prov__link_insert(node->store, node->id, PROV_LINK_CREATE, output->label,
                               output->node->id);
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

int prov__source_clone(prov__verdict *verdict, prov_node *node, prov__source *source)
{
    bool still_cached;
    int rc = prov__query_exists(&still_cached, PROV__DB(node->store),
                                "SELECT 1 FROM node WHERE id = ?1 AND rank IS NOT NULL",
                                PROV__ARGS(arg_int(source->node->id)));

    verdict->reason = PROV__REASON_NONE;
    if (rc < 0)
        return rc;
    if (!still_cached)
        return prov__reject(verdict, PROV__REASON_CLEARED,
                            "node %" PRId64 " has just been deleted or cleared", source->node->id);
    if ((rc = check_validity(verdict, source)) < 0 || verdict->reason)
        return rc;

    if ((rc = take_result(node, source->node)) < 0)
        return rc;
    if ((rc = prov__node_write(node)) < 0)
        return rc;
    if ((rc = prov__served_by_record(node, source->node)) < 0)
        return rc;
    return clone_outputs(node, &source->outputs);
}
