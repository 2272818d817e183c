#include "process/takeover.h"

#include <inttypes.h>
#include <prov/validity.h>
#include <stdio.h>
#include <string.h>

#include "store/lock.h"

bool prov__node_is_attended(const prov_node *node)
{
    return node->runner && prov__runner_is_alive(&node->store->core, node->runner);
}

int prov__node_caller(int64_t *out, const prov_node *node)
{
    int rc = prov__query_int(out, PROV__DB(node->store),
                             "SELECT source FROM link WHERE target = ?1 AND type >= 16",
                             PROV__ARGS(arg_int(node->id)));

    return rc < 0 ? rc : PROV_OK;
}

int prov__let_go(prov_process *process)
{
    int rc;

    process->node->runner = 0;
    if ((rc = prov__node_set_state(process->node, PROV_STATE_WAITING)) < 0 ||
        (rc = prov__txn_begin(process->store, PROV__DURABLE)) < 0)
        return rc;
    return prov__txn_end(process->store, prov__node_update(process->node));
}

int prov__claim(prov_node *node)
{
    prov__db *db = PROV__DB(node->store);
    int rc = prov__execute(
        db, "UPDATE node SET runner = ?3 WHERE id = ?1 AND sealed = 0 AND runner IS ?2",
        PROV__ARGS(arg_int(node->id), arg_id(node->runner), arg_int(node->store->core.runner)));

    if (rc == PROV_OK && sqlite3_changes(db->handle) == 0)
        return prov__fail(PROV_ESTATE, "node %" PRId64 " has just been taken up by another runner",
                          node->id);
    node->runner = node->store->core.runner;
    return rc;
}

static int find_abandoned(prov_node **out, const prov_process *process)
{
    prov__ids ids = {0};
    bool valid = false;
    int rc = prov__query_ids(
        &ids, PROV__DB(process->store),
        "SELECT id FROM node INDEXED BY node_unsealed WHERE hash = ?1 AND sealed = 0 "
        "AND iif(kind = 4, runner IS NULL,"
        " EXISTS (SELECT 1 FROM submission WHERE node = id AND request IS NOT "
        "NULL)) ORDER BY id DESC",
        PROV__ARGS(arg_digest(&process->node->hash)));

    for (size_t i = 0; i < ids.count && rc == PROV_OK && !*out; i++)
        if ((rc = prov_node_load_id(out, process->store, ids.items[i])) == PROV_OK &&
            ((rc = prov_node_valid_cache(&valid, *out)) < 0 || !valid ||
             prov__node_is_attended(*out))) {
            prov_node_free(*out);
            *out = NULL;
        }
    prov__ids_clear(&ids);
    return rc;
}

/* The record stays that of the first launch, apart from which outputs a command is asked for. */
static int become(prov_node *node, prov_node *orphan)
{
    json_t *outputs = json_object_get(node->attributes, "outputs"), *ours = node->attributes;
    int rc;

    if ((rc = prov__claim(orphan)) < 0 ||
        (outputs && (rc = prov__node_put(orphan, "outputs", json_incref(outputs))) < 0) ||
        (node->label && *node->label && (rc = prov_node_set_label(orphan, node->label)) < 0))
        return rc;
    node->attributes = orphan->attributes;
    orphan->attributes = ours;
    node->id = orphan->id;
    node->uuid = orphan->uuid;
    memcpy(node->uuid_text, orphan->uuid_text, sizeof node->uuid_text);
    node->created = orphan->created;
    node->user_id = orphan->user_id;
    node->tree_id = orphan->tree_id;
    prov__ports_clear(&node->incoming);
    return 1;
}

static int inherit(prov_node *heir, prov_node *orphan)
{
    char message[64];
    int rc;

    snprintf(message, sizeof message, "node %" PRId64 " took over its job", heir->id);
    if ((rc = prov__node_conclude(orphan, PROV_STATE_KILLED, 0, message)) < 0 ||
        (rc = prov__node_update(orphan)) < 0)
        return rc;
    return prov__execute(PROV__DB(heir->store), "UPDATE submission SET node = ?2 WHERE node = ?1",
                         PROV__ARGS(arg_int(orphan->id), arg_int(heir->id)));
}

int prov__store_or_take_over(prov_process *process)
{
    prov_node *node = process->node, *orphan = NULL;
    const prov__port *caller = prov__ports_find(&node->incoming, PROV_LINKS_CALL, NULL);
    bool may = node->kind == PROV_WORKFLOW ? !process->cache_disabled
                                           : process->submission && process->locked;
    int64_t its_caller = 0;
    int rc = may ? find_abandoned(&orphan, process) : PROV_OK;

    if (orphan && (rc = prov__node_caller(&its_caller, orphan)) == PROV_OK &&
        (!caller || caller->node->id == its_caller ||
         (process->detached && strcmp(caller->node->type, "workflow.pipeline") == 0)))
        rc = become(node, orphan);
    else if (rc == PROV_OK && (rc = prov__node_write(node)) == PROV_OK && orphan &&
             process->submission)
        rc = inherit(node, orphan);
    prov_node_free(orphan);
    return rc;
}

/* A job that is with a scheduler is left for the killer, who must cancel it first. */
int prov__check_not_killed(const prov_process *process)
{
    const prov__port *caller = prov__ports_find(&process->inputs, PROV_LINKS_CALL, NULL);
    int64_t id;
    int rc = prov__query_int(
        &id, PROV__DB(process->store),
        "SELECT id FROM node WHERE id IN (?1, ?2) AND sealed AND json_extract(attributes, "
        "'$.process_state') = 'killed'",
        PROV__ARGS(arg_int(process->node->id),
                   arg_int(caller && !process->recoverable ? caller->node->id : 0)));

    return rc > 0 ? prov__fail(PROV_ECANCELLED, "node %" PRId64 " was killed", id) : rc;
}
