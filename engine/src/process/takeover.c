#include "process/takeover.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include <prov/validity.h>

#include "base/strings.h"
#include "node/attributes.h"
#include "node/sql_names.h"
#include "node/state.h"
#include "node/transaction.h"
#include "node/write.h"
#include "store/lock.h"

bool prov__node_is_attended(const prov_node *node)
{
    return node->runner && prov__runner_is_alive(&node->store->core, node->runner);
}

int prov__node_caller(int64_t *out, const prov_node *node)
{
    return prov__query_integer(out, PROV__DB(node->store),
                               "SELECT source FROM link "
                               "WHERE target = ?1 AND type IN " PROV__SQL_CALLS,
                               PROV__ARGS(arg_int(node->id)));
}

int prov__process_leave_unattended(prov_process *process)
{
    int rc;

    process->node->runner = 0;
    if ((rc = prov__node_set_state(process->node, PROV_STATE_WAITING)) < 0)
        return rc;

    if ((rc = prov__txn_begin(process->store, PROV__DURABLE)) < 0)
        return rc;
    rc = prov__node_update(process->node);
    return prov__txn_end(process->store, rc);
}

/* ---- Finding an orphan ---- */

/* A calculation needs the lock on its hash, so that only one runner takes the orphan's work. */
static bool may_take_over(const prov_process *process)
{
    if (process->node->kind == PROV_WORKFLOW)
        return !process->cache_disabled;
    return process->kind->background_work && process->locked;
}

/* A workflow counts only if it was left on purpose, and a calculation only if it has work. */
static int is_orphan(bool *out, const prov_process *process, prov_node *candidate)
{
    const prov__background_work *background_work = process->kind->background_work;
    bool can_go_on = candidate->kind == PROV_WORKFLOW && !candidate->runner;
    bool valid;
    int rc;

    *out = false;
    if (background_work && (rc = background_work->is_pending(&can_go_on, candidate)) < 0)
        return rc;
    if (!can_go_on)
        return PROV_OK;

    if ((rc = prov_node_valid_cache(&valid, candidate)) < 0)
        return rc;
    *out = valid && !prov__node_is_attended(candidate);
    return PROV_OK;
}

/* Leaves *out NULL if the node is no orphan. */
static int load_if_orphan(prov_node **out, const prov_process *process, int64_t id)
{
    prov_node *candidate;
    bool found;
    int rc;

    if ((rc = prov_node_load_id(&candidate, process->store, id)) < 0)
        return rc;

    rc = is_orphan(&found, process, candidate);
    if (found)
        *out = candidate;
    else
        prov_node_free(candidate);
    return rc;
}

/* The newest orphan with the hash of the process, or NULL. */
static int find_orphan(prov_node **out, const prov_process *process)
{
    prov__ids ids = {0};
    int rc = prov__query_ids(&ids, PROV__DB(process->store),
                             "SELECT id FROM node INDEXED BY node_unsealed "
                             "WHERE hash = ?1 AND sealed = 0 "
                             "  AND (kind <> " PROV__SQL_WORKFLOW " OR runner IS NULL) "
                             "ORDER BY id DESC",
                             PROV__ARGS(arg_digest(&process->node->hash)));

    for (size_t i = 0; i < ids.count && rc == PROV_OK && !*out; i++)
        rc = load_if_orphan(out, process, ids.items[i]);
    prov__ids_clear(&ids);
    return rc;
}

/* ---- Taking it over ---- */

/* A node has one caller, so the process can be that node only if it needs no other. Each run of a
 * detached pipeline is a new caller, but only looks in on the same jobs. */
static int can_share_caller(bool *out, const prov_process *process, const prov_node *orphan)
{
    const prov__port *caller = prov__ports_find(&process->node->incoming, PROV_LINKS_CALL, NULL);
    int64_t orphans_caller;
    int rc;

    if ((rc = prov__node_caller(&orphans_caller, orphan)) < 0)
        return rc;

    if (!caller || caller->node->id == orphans_caller)
        *out = true;
    else
        *out = process->detached && strcmp(caller->node->type, "workflow.pipeline") == 0;
    return PROV_OK;
}

/* Turns an unstored node into the stored orphan. The record stays that of the first launch, apart
 * from the label and from which outputs a command is asked for. */
static int take_over_node(prov_node *node, prov_node *orphan)
{
    json_t *outputs = json_object_get(node->attributes, "outputs");
    int rc;

    if ((rc = prov__node_attend(orphan)) < 0)
        return rc;
    if (outputs && (rc = prov__node_put(orphan, "outputs", json_incref(outputs))) < 0)
        return rc;
    if (node->label && *node->label && (rc = prov_node_set_label(orphan, node->label)) < 0)
        return rc;

    json_t *unused_attributes = node->attributes;
    node->attributes = orphan->attributes;
    orphan->attributes = unused_attributes;

    node->id = orphan->id;
    node->uuid = orphan->uuid;
    memcpy(node->uuid_text, orphan->uuid_text, sizeof node->uuid_text);
    node->created = orphan->created;
    node->user_id = orphan->user_id;
    node->tree_id = orphan->tree_id;
    prov__ports_clear(&node->incoming);
    return PROV_OK;
}

static int store_as_heir(prov_process *process, prov_node *orphan)
{
    const prov__background_work *background_work = process->kind->background_work;
    prov_node *heir = process->node;
    char message[64];
    int rc;

    if ((rc = prov__node_write(heir)) < 0)
        return rc;
    if (!background_work)
        return PROV_OK;

    snprintf(message, sizeof message, "node %" PRId64 " took over its job", heir->id);
    if ((rc = prov__node_conclude(orphan, PROV_STATE_KILLED, 0, message)) < 0)
        return rc;
    if ((rc = prov__node_update(orphan)) < 0)
        return rc;
    return background_work->inherit(heir, orphan);
}

/* The look-up saw only that the orphan has not finished, which reads as if the work were repeated. */
static int reword_miss(prov_process *process, const prov_node *orphan)
{
    prov__reason reason = process->miss.reason;
    prov_node *node = process->node;

    if (reason != PROV__REASON_INTERRUPTED && reason != PROV__REASON_UNFINISHED)
        return PROV_OK;

    prov__string_set(&node->miss, NULL);
    return prov__string_printf(
        &node->miss, "%s: took over the job of node %" PRId64 ", and did not start another",
        prov__reason_word(reason), orphan->id);
}

int prov__process_store_or_take_over(bool *took_over, prov_process *process)
{
    prov_node *orphan = NULL;
    int rc;

    *took_over = false;
    if (may_take_over(process) && (rc = find_orphan(&orphan, process)) < 0)
        return rc;
    if (!orphan)
        return prov__node_write(process->node);

    if (process->kind->background_work && (rc = reword_miss(process, orphan)) < 0)
        goto done;
    if ((rc = can_share_caller(took_over, process, orphan)) < 0)
        goto done;
    if (*took_over)
        rc = take_over_node(process->node, orphan);
    else
        rc = store_as_heir(process, orphan);

done:
    prov_node_free(orphan);
    return rc;
}

/* ---- Being killed ---- */

int prov__process_check_not_killed(const prov_process *process)
{
    const prov__port *caller = prov__ports_find(&process->inputs, PROV_LINKS_CALL, NULL);
    int64_t killed;

    /* Whoever killed the caller must first cancel our background work, and then kills us too. */
    int64_t caller_id = caller && !process->recoverable ? caller->node->id : 0;

    int rc = prov__query_integer(&killed, PROV__DB(process->store),
                                 "SELECT id FROM node "
                                 "WHERE id IN (?1, ?2) AND sealed "
                                 "  AND json_extract(attributes, '$.process_state') = 'killed'",
                                 PROV__ARGS(arg_int(process->node->id), arg_int(caller_id)));
    if (rc == PROV_OK && killed)
        return prov__fail(PROV_ECANCELLED, "node %" PRId64 " was killed", killed);
    return rc;
}

bool prov__process_was_killed_alone(const prov_process *process)
{
    bool was_killed;
    int rc = prov__query_exists(
        &was_killed, PROV__DB(process->store),
        "SELECT 1 FROM node "
        "WHERE id = ?1 AND sealed "
        "  AND attributes ->> '$.process_state' = 'killed' "
        "  AND attributes ->> '$.process_status' GLOB '" PROV__KILLED_BY "*' "
        "  AND NOT EXISTS ("
        "    SELECT 1 FROM link JOIN node AS caller ON caller.id = link.source "
        "    WHERE link.target = ?1 AND link.type IN " PROV__SQL_CALLS "      AND caller.sealed)",
        PROV__ARGS(arg_int(process->node->id)));

    return rc == PROV_OK && was_killed;
}
