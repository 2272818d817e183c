#include "cache/source.h"

#include <inttypes.h>
#include <prov/text.h>
#include <string.h>

#include "base/error.h"
#include "cache/accepted.h"
#include "cache/deleted.h"
#include "cache/fingerprint.h"
#include "cache/served_by.h"
#include "node/attributes.h"
#include "node/hash.h"
#include "node/link.h"
#include "node/neighbours.h"
#include "node/recipe.h"
#include "node/repository.h"
#include "node/sql_names.h"
#include "node/state.h"
#include "node/write.h"
#include "tree/tree_table.h"
#include "value/value.h"

void prov__source_clear(prov__source *source)
{
    prov_node_free(source->node);
    source->node = NULL;
    prov__ports_clear(&source->outputs);
}

/* ---- The rules ----
 * Each check fills in the verdict if it rejects the source, and otherwise leaves it alone. */

static int check_state(prov__verdict *verdict, prov_node *node)
{
    prov_state state = prov_node_state(node);
    const char *not_cached = prov__node_text(node, "not_cached");
    int status = prov_node_exit_status(node);

    if (node->kind != PROV_CALCULATION)
        return prov__reject(verdict, PROV__REASON_NOT_CALCULATION,
                            "only calculations are cached, and this is %s",
                            node->kind == PROV_DATA ? "data" : "a workflow");

    if (!node->id)
        return prov__reject(verdict, PROV__REASON_UNFINISHED, "it has not been run");
    if (state == PROV_STATE_DIED)
        return prov__reject(verdict, PROV__REASON_INTERRUPTED,
                            "the runner of node %" PRId64 " died", node->id);
    if (state == PROV_STATE_KILLED)
        return prov__reject(verdict, PROV__REASON_INTERRUPTED, "node %" PRId64 " was killed",
                            node->id);
    if (state == PROV_STATE_EXCEPTED)
        return prov__reject(verdict, PROV__REASON_FAILED, "node %" PRId64 " stopped with an error",
                            node->id);
    if (state != PROV_STATE_FINISHED || !node->sealed)
        return prov__reject(verdict, PROV__REASON_UNFINISHED, "node %" PRId64 " has not finished",
                            node->id);

    if (status != 0 && !json_is_true(json_object_get(node->attributes, "reusable")))
        return prov__reject(verdict, PROV__REASON_FAILED,
                            "node %" PRId64 " failed with exit status %d", node->id, status);
    if (not_cached)
        return prov__reject(verdict, PROV__REASON_NOT_CACHED, "node %" PRId64 " was not cached: %s",
                            node->id, not_cached);
    if (node->rank)
        return PROV_OK;

    prov__reject(verdict, PROV__REASON_CLEARED, "node %" PRId64 " was cleared from the cache",
                 node->id);
    return prov__accepted_explain_miss(verdict, node);
}

/* The columns of the query in check_marks(). */
enum {
    MARK_WHOLE,
    MARK_AUTHOR,
    MARK_TIME,
    MARK_REASON
};

static void reject_as_invalid(prov__verdict *verdict, const prov__rows *mark,
                              const prov_node *source, const char *output)
{
    const char *author = prov__column_text(mark, MARK_AUTHOR);
    const char *reason = prov__column_text(mark, MARK_REASON);
    char time[PROV_TIME_SIZE];

    prov_time_format(time, prov__column_int(mark, MARK_TIME));
    if (!reason)
        reason = "";

    const char *colon = *reason ? ": " : "";
    if (output)
        prov__reject(verdict, PROV__REASON_INVALID,
                     "the output '%s' of node %" PRId64 " was invalidated by %s on %.10s%s%s",
                     output, source->id, author, time, colon, reason);
    else
        prov__reject(verdict, PROV__REASON_INVALID,
                     "node %" PRId64 " was invalidated by %s on %.10s%s%s", source->id, author,
                     time, colon, reason);
}

/* Rejects `source` if an invalidation reaches `node`, which is either the source or one of its
 * outputs. `output` is the label of that output, or NULL for the source itself. */
static int check_marks(prov__verdict *verdict, const prov_node *source, const prov_node *node,
                       const char *output)
{
    const prov__uuid *original = node->cached_from_text[0] ? &node->execution : NULL;
    prov__rows rows = prov__query(PROV__DB(node->store),
                                  "SELECT whole, author, time, reason"
                                  " FROM invalidation"
                                  " WHERE node = ?1 AND lifted IS NULL"
                                  " UNION ALL"
                                  " SELECT whole, author, time, reason"
                                  " FROM invalidation"
                                  " WHERE node = ?2 AND whole AND lifted IS NULL",
                                  PROV__ARGS(arg_uuid(&node->uuid), arg_uuid(original)));
    bool bans_execution = false;

    while (prov__rows_next(&rows)) {
        /* Other clones may still serve, unless some mark bans the source's whole execution. A mark
         * on an output never does, as each clone has outputs of its own. */
        if (!output && prov__column_int(&rows, MARK_WHOLE))
            bans_execution = true;
        verdict->node_only = !bans_execution;
        reject_as_invalid(verdict, &rows, source, output);
    }
    return prov__rows_finish(&rows, PROV_OK);
}

/* Rejects a source that was deleted, or that has a mark on itself or on an output. */
static int check_validity(prov__verdict *verdict, const prov__source *source)
{
    const prov_node *node = source->node;
    int rc;

    if ((rc = prov__deleted_check(verdict, node->store, prov__node_execution(node))) < 0)
        return rc;
    if (verdict->reason)
        return PROV_OK;

    if ((rc = check_marks(verdict, node, node, NULL)) < 0)
        return rc;
    for (size_t i = 0; i < source->outputs.count && !verdict->reason; i++) {
        const prov__port *output = &source->outputs.items[i];

        if ((rc = check_marks(verdict, node, output->node, output->label)) < 0)
            return rc;
    }
    return PROV_OK;
}

int prov__source_check_contents(prov__verdict *verdict, prov__source *source, prov__check check)
{
    for (size_t i = 0; i < source->outputs.count && !verdict->reason; i++) {
        prov_node *output = source->outputs.items[i].node;
        const prov__entry *missing;
        const prov__tree *tree;
        int rc;

        if ((rc = prov__node_tree(&tree, output)) < 0)
            return rc;
        if ((rc = prov__tree_find_missing(&missing, &output->store->core, tree, check)) < 0)
            return rc;
        if (missing)
            prov__reject(verdict, PROV__REASON_EVICTED,
                         "the contents of '%s' from node %" PRId64 " are gone or damaged",
                         missing->name, source->node->id);
    }
    return PROV_OK;
}

/* Applies the rules in turn, until one rejects the source. Loads its outputs on the way. */
static int examine(prov__verdict *verdict, prov__source *source, prov__source_test *test,
                   void *context)
{
    prov_node *node = source->node;
    int rc;

    verdict->reason = PROV__REASON_NONE;
    verdict->node_only = false;

    rc = check_state(verdict, node);
    if (rc < 0 || verdict->reason)
        return rc;

    rc = node->store->hooks->check_origin(verdict, node);
    if (rc < 0 || verdict->reason)
        return rc;

    if ((rc = prov__node_ports(&source->outputs, node, PROV_OUTGOING, PROV_LINK_CREATE)) < 0)
        return rc;
    rc = check_validity(verdict, source);
    if (rc < 0 || verdict->reason || !test)
        return rc;

    return test(verdict, source, context);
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

/* Gives the reason why the latest run with the hash of `node` is no source, if there was one. */
static int explain_last_attempt(prov__verdict *verdict, const prov_node *node)
{
    prov_node *attempt;
    int64_t id;
    int rc = prov__query_integer(&id, PROV__DB(node->store),
                                 "SELECT max(id)"
                                 " FROM node"
                                 " WHERE hash = ?1 AND rank IS NULL",
                                 PROV__ARGS(arg_digest(&node->hash)));

    if (rc < 0 || !id)
        return rc;

    rc = prov_node_load_id(&attempt, node->store, id);
    if (rc == PROV_ENOTFOUND)
        return PROV_OK; /* deleted just now */
    if (rc < 0)
        return rc;

    rc = check_state(verdict, attempt);
    prov_node_free(attempt);
    return rc;
}

/* With no candidate at all, the reason is in the latest attempt or deletion, if there was one. */
static int explain_absence(prov__verdict *verdict, const prov_node *node)
{
    int rc = explain_last_attempt(verdict, node);

    if (rc < 0 || verdict->reason)
        return rc;

    rc = prov__deleted_explain_miss(verdict, node);
    if (rc < 0 || verdict->reason)
        return rc;

    return prov__reject(verdict, PROV__REASON_NEW, "no earlier calculation has this hash");
}

int prov__execution_last_used(int64_t *id, const prov_node *node)
{
    return prov__query_integer(id, PROV__DB(node->store),
                               "SELECT max(id)"
                               " FROM node"
                               " WHERE hash = ?1 AND rank IS ?2",
                               PROV__ARGS(arg_digest(&node->hash), arg_id(node->rank)));
}

/* It steps from rank to rank, and so asks one node of each execution, however many clones it has. */
int prov__any_source_has_output(bool *out, const prov_node *node, const char *label)
{
    return prov__query_exists(
        out, PROV__DB(node->store),
        "WITH RECURSIVE execution (rank) AS ("
        "  SELECT min(rank) FROM node WHERE hash = ?1"
        "  UNION ALL"
        "  SELECT (SELECT min(rank) FROM node WHERE hash = ?1 AND rank > execution.rank)"
        "  FROM execution WHERE rank IS NOT NULL)"
        " SELECT 1 FROM execution CROSS JOIN link"
        " WHERE link.source = (SELECT id FROM node WHERE hash = ?1 AND rank = execution.rank)"
        "  AND link.type = " PROV__SQL_CREATE " AND link.label = ?2",
        PROV__ARGS(arg_digest(&node->hash), arg_text(label)));
}

/* A walk over the nodes with one hash: the newest execution first, and its nodes by id. */
typedef struct search {
    prov_node *node;        /* for which a source is wanted */
    int64_t rank;           /* it goes on at this rank, or a lower one */
    int64_t after_id;       /* and within this rank, after this id */
    prov__ids out_of_use;   /* the nodes that it has passed over as out of use */
    size_t from_newer_runs; /* how many of those belong to executions that it has left behind */
    int64_t last_used;      /* the newest node of the execution that the verdict is about */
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

    if ((rc = prov__execution_last_used(&used, candidate)) < 0)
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

/* Leaves the first candidate that can serve in `found`, whose node is NULL if none can. */
static int try_candidates(prov__source *found, prov__verdict *verdict, search *walk,
                          prov__source_test *test, void *context)
{
    for (;;) {
        prov__verdict latest;
        int rc;

        if ((rc = next_candidate(&found->node, walk)) < 0)
            return rc;
        if (!found->node)
            return PROV_OK;

        if ((rc = examine(&latest, found, test, context)) < 0)
            return rc;
        if (!latest.reason && (rc = check_not_replaced(&latest, found->node, walk)) < 0)
            return rc;
        if (!latest.reason) {
            verdict->reason = PROV__REASON_NONE;
            return PROV_OK;
        }

        if ((rc = pass_over(verdict, walk, found->node, &latest)) < 0)
            return rc;
        prov__source_clear(found);
    }
}

int prov__source_find(prov__source *out, prov__verdict *verdict, prov_node *node,
                      prov__source_test *test, void *context)
{
    search walk = {.node = node, .rank = INT64_MAX};

    verdict->reason = PROV__REASON_NONE;
    int rc = try_candidates(out, verdict, &walk, test, context);
    prov__ids_clear(&walk.out_of_use);
    if (rc == PROV_OK && out->node)
        return PROV_OK;

    prov__source_clear(out);
    if (rc == PROV_OK && verdict->reason == PROV__REASON_CHANGED)
        return prov__accepted_add_revocation(verdict, node, walk.last_used);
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

    json_object_foreach (source->attributes, key, value) {
        bool is_result = prov__attribute_is_updatable(key) && strcmp(key, "process_label") != 0;

        if (is_result && rc == PROV_OK)
            rc = prov__node_put(node, key, json_incref(value));
    }

    /* Files that are not hashed may differ from the source's, which are the ones that were used. */
    bool files_are_hashed = !json_object_get(node->recipe, PROV__IGNORED_REPOSITORY);
    bool theirs_are_hashed = !json_object_get(source->recipe, PROV__IGNORED_REPOSITORY);
    if (!files_are_hashed)
        prov__tree_clear(&node->tree);
    if (!files_are_hashed || theirs_are_hashed)
        node->tree_id = source->tree_id;

    node->sealed = true;
    node->rank = source->rank;
    node->duration = source->duration;
    node->execution = *prov__node_execution(source);
    prov__uuid_format(node->cached_from_text, &node->execution);
    return rc;
}

int prov__outputs_clone(prov_node *node, const prov__ports *outputs)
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
    rc = check_validity(verdict, source);
    if (rc < 0 || verdict->reason)
        return rc;

    if ((rc = take_result(node, source->node)) < 0)
        return rc;
    if ((rc = prov__node_write(node)) < 0)
        return rc;
    if ((rc = prov__served_by_record(node, source->node)) < 0)
        return rc;
    return prov__outputs_clone(node, &source->outputs);
}
