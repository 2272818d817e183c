/* The state of a process, which lives in its updatable attributes. */
#include <inttypes.h>
#include <string.h>

#include "base/clock.h"
#include "base/error.h"
#include "node/node.h"
#include "store/lock.h"
#include "value/value.h"

static const char *const state_names[] = {NULL,       "created",  "running", "waiting",
                                          "finished", "excepted", "killed",  "died"};

/* Part of the hash scheme: AiiDA's names, so that its archives hash sensibly, and then ours. */
bool prov__attribute_is_updatable(const char *key)
{
    static const char *const keys[] = {
        "process_state", "sealed", "exit_status", "exit_message", "exception",  "process_status",
        "process_label", "paused", "checkpoints", "reusable",     "not_cached", "outcome"};

    for (size_t i = 0; i < PROV__COUNT(keys); i++)
        if (strcmp(key, keys[i]) == 0)
            return true;
    return false;
}

const char *prov_state_name(prov_state state)
{
    return (size_t)state < PROV__COUNT(state_names) ? state_names[state] : NULL;
}

prov_state prov_node_state(const prov_node *node)
{
    const char *name;
    int64_t runner;

    if (!node || node->kind == PROV_DATA)
        return PROV_STATE_NONE;
    /* A runner that has gone since this snapshot may well have finished first. */
    if (node->runner && !node->sealed && !prov__runner_is_alive(&node->store->core, node->runner) &&
        prov__query_int(&runner, PROV__DB(node->store), "SELECT runner FROM node WHERE id = ?1",
                        PROV__ARGS(arg_int(node->id))) > 0 &&
        runner == node->runner)
        return PROV_STATE_DIED;
    name = prov__node_text(node, "process_state");
    for (prov_state state = PROV_STATE_CREATED; name && state < PROV_STATE_DIED; state++)
        if (strcmp(name, state_names[state]) == 0)
            return state;
    return PROV_STATE_CREATED;
}

int prov_node_exit_status(const prov_node *node)
{
    json_t *status = node ? json_object_get(node->attributes, "exit_status") : NULL;

    if (prov_node_state(node) != PROV_STATE_FINISHED || !json_is_integer(status))
        return -1;
    return (int)json_integer_value(status);
}

bool prov_node_is_sealed(const prov_node *node)
{
    return node && node->sealed;
}

double prov_node_duration(const prov_node *node)
{
    return node ? (double)node->duration / 1e6 : 0;
}

int prov__node_set_state(prov_node *node, prov_state state)
{
    return prov__node_put(node, "process_state", json_string_nocheck(state_names[state]));
}

/* The time, unless the clock has gone back: a later execution must outrank every earlier one. */
static int choose_rank(prov_node *node)
{
    int64_t highest, now = prov__now();
    int rc = prov__query_int(&highest, PROV__DB(node->store),
                             "SELECT rank FROM node WHERE hash = ?1 ORDER BY rank DESC",
                             PROV__ARGS(arg_digest(&node->hash)));

    node->rank = highest < now ? now : highest + 1;
    return rc < 0 ? rc : PROV_OK;
}

int prov__node_conclude(prov_node *node, prov_state state, int exit_status, const char *message)
{
    bool finished = state == PROV_STATE_FINISHED;
    const char *message_key = finished                       ? "exit_message"
                              : state == PROV_STATE_EXCEPTED ? "exception"
                                                             : "process_status";
    int rc;

    json_object_del(node->attributes, "exit_status");
    if ((rc = prov__node_set_state(node, state)) < 0 ||
        (finished && (rc = prov__node_put(node, "exit_status", json_integer(exit_status))) < 0) ||
        (message && (rc = prov__node_put(node, message_key, prov_json_from_bytes(message))) < 0) ||
        (rc = prov__node_put(node, "sealed", json_true())) < 0)
        return rc;
    node->sealed = true;
    node->runner = node->rank = 0;
    if (node->kind == PROV_CALCULATION && finished &&
        !json_object_get(node->attributes, "not_cached") &&
        (exit_status == 0 || json_is_true(json_object_get(node->attributes, "reusable"))))
        return choose_rank(node);
    return PROV_OK;
}

int prov_node_seal(prov_node *node, prov_state state, int exit_status, const char *message)
{
    json_t *before;
    int rc;

    if (!node)
        return prov__fail_null();
    if (node->kind == PROV_DATA)
        return prov__fail(PROV_ETYPE, "node %s is data; only a process is sealed", node->uuid_text);
    if (state < PROV_STATE_FINISHED || state > PROV_STATE_KILLED || exit_status < 0)
        return prov__fail(PROV_EINVAL, "a process ends as finished, excepted or killed, and its "
                                       "exit status is not negative");
    if ((rc = prov__node_check_stored(node, "seal the process")) < 0)
        return rc;
    if (node->sealed)
        return prov__fail(PROV_EIMMUTABLE, "process %" PRId64 " is sealed already", node->id);
    if (!strstr(node->type, ".manual"))
        return prov__fail(PROV_ETYPE, "process %" PRId64 " is run by prov, which seals it itself",
                          node->id);
    if (!(before = json_copy(node->attributes)))
        return prov__fail_memory();
    if ((rc = prov__txn_begin(node->store, PROV__WRITE)) == PROV_OK) {
        rc = prov__node_conclude(node, state, exit_status, message);
        rc = prov__txn_end(node->store, rc < 0 ? rc : prov__node_update(node));
    }
    json_decref(rc < 0 ? node->attributes : before);
    if (rc < 0) {
        node->attributes = before;
        node->sealed = false;
        node->rank = 0;
    }
    return rc;
}
