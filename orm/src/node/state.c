#include "node/state.h"

#include <string.h>

#include "base/array.h"
#include "base/clock.h"
#include "base/host_state.h"
#include "node/attributes.h"
#include "node/node.h"
#include "store/lock.h"

static const char *const state_names[] = {
    [PROV_STATE_NONE] = NULL,           [PROV_STATE_CREATED] = "created",
    [PROV_STATE_RUNNING] = "running",   [PROV_STATE_WAITING] = "waiting",
    [PROV_STATE_FINISHED] = "finished", [PROV_STATE_EXCEPTED] = "excepted",
    [PROV_STATE_KILLED] = "killed",     [PROV_STATE_DIED] = "died",
};

/* This list is part of the hash scheme. */
static const char *const updatable_keys[] = {
    /* AiiDA's, so that its archives hash sensibly. */
    "process_state",
    "sealed",
    "exit_status",
    "exit_message",
    "exception",
    "process_status",
    "process_label",
    "paused",
    "checkpoints",
    /* Ours. */
    "reusable",
    "not_cached",
    "outcome",
};

bool prov__attribute_is_updatable(const char *key)
{
    for (size_t i = 0; i < PROV__COUNT(updatable_keys); i++)
        if (strcmp(key, updatable_keys[i]) == 0)
            return true;
    return false;
}

/* ---- Reading ---- */

const char *prov_state_name(prov_state state)
{
    return (size_t)state < PROV__COUNT(state_names) ? state_names[state] : NULL;
}

static bool has_died(const prov_node *node)
{
    if (!node->runner || node->sealed || prov__runner_is_alive(&node->store->core, node->runner))
        return false;

    /* The runner is gone, but it may have finished the process since this node was loaded. */
    int64_t stored_runner;
    int rc =
        prov__query_integer(&stored_runner, PROV__DB(node->store),
                            "SELECT runner FROM node WHERE id = ?1", PROV__ARGS(arg_int(node->id)));
    return rc == PROV_OK && stored_runner == node->runner;
}

/* "died" is never stored, so it is not looked for. */
static prov_state recorded_state(const prov_node *node)
{
    const char *name = prov__node_text(node, "process_state");

    if (!name)
        return PROV_STATE_CREATED;
    for (prov_state state = PROV_STATE_CREATED; state < PROV_STATE_DIED; state++)
        if (strcmp(name, state_names[state]) == 0)
            return state;
    return PROV_STATE_CREATED;
}

prov_state prov_node_state(const prov_node *node)
{
    if (!node || node->kind == PROV_DATA)
        return PROV_STATE_NONE;
    if (has_died(node))
        return PROV_STATE_DIED;
    return recorded_state(node);
}

int prov_node_exit_status(const prov_node *node)
{
    if (prov_node_state(node) != PROV_STATE_FINISHED)
        return -1;

    const json_t *status = json_object_get(node->attributes, "exit_status");
    return json_is_integer(status) ? (int)json_integer_value(status) : -1;
}

bool prov_node_is_sealed(const prov_node *node)
{
    return node && node->sealed;
}

double prov_node_duration(const prov_node *node)
{
    PROV__SET_HOST_ASIDE(host);
    return node ? (double)node->duration / (double)PROV__SECOND : 0;
}

/* ---- Changing ---- */

int prov__node_set_state(prov_node *node, prov_state state)
{
    return prov__node_put(node, "process_state", json_string_nocheck(state_names[state]));
}

/* The attribute in which AiiDA keeps the message of a process that ended this way. */
static const char *message_key(prov_state state)
{
    if (state == PROV_STATE_FINISHED)
        return "exit_message";
    if (state == PROV_STATE_EXCEPTED)
        return "exception";
    return "process_status";
}

static int record_ending(prov_node *node, prov_state state, int exit_status, const char *message)
{
    int rc;

    json_object_del(node->attributes, "exit_status");
    rc = prov__node_set_state(node, state);
    if (rc == PROV_OK && state == PROV_STATE_FINISHED)
        rc = prov__node_put(node, "exit_status", json_integer(exit_status));
    if (rc == PROV_OK && message)
        rc = prov__node_put(node, message_key(state), prov_json_from_bytes(message));
    if (rc == PROV_OK)
        rc = prov__node_put(node, "sealed", json_true());
    return rc;
}

static bool may_be_source(const prov_node *node, prov_state state, int exit_status)
{
    if (node->kind != PROV_CALCULATION || state != PROV_STATE_FINISHED)
        return false;
    if (json_object_get(node->attributes, "not_cached"))
        return false;
    return exit_status == 0 || json_is_true(json_object_get(node->attributes, "reusable"));
}

/* The time, unless the clock has gone back: a later execution must outrank every earlier one. */
static int choose_rank(prov_node *node)
{
    int64_t now = prov__now();
    int64_t highest;
    int rc = prov__query_integer(&highest, PROV__DB(node->store),
                                 "SELECT rank FROM node WHERE hash = ?1 ORDER BY rank DESC",
                                 PROV__ARGS(arg_digest(&node->hash)));

    node->rank = highest < now ? now : highest + 1;
    return rc;
}

int prov__node_conclude(prov_node *node, prov_state state, int exit_status, const char *message)
{
    int rc = record_ending(node, state, exit_status, message);

    if (rc < 0)
        return rc;
    node->sealed = true;
    node->runner = 0;
    node->rank = 0;

    if (!may_be_source(node, state, exit_status))
        return PROV_OK;
    return choose_rank(node);
}
