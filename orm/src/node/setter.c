#include "node/setter.h"

#include <stdio.h>

#include "base/error.h"
#include "base/guard.h"
#include "node/handle.h"
#include "node/node.h"

/* Room for the kind of a part and its name. A longer name is cut. */
#define PART_KEY_SIZE 512

int prov__setter_begin(prov_node *node)
{
    if (!node)
        return prov__fail_missing("node");

    int rc = prov__guard_enter(PROV__GUARD(node->store));

    /* Even a refusal must be remembered, and that takes the guard. */
    if (rc < 0)
        prov__guard_await(PROV__GUARD(node->store));
    return rc;
}

static void remember(prov_node *node, const char *key, int code)
{
    if (json_object_get(node->failures, key))
        return;
    if (!node->failures)
        node->failures = json_object();

    json_t *failure = json_pack("[io]", code, json_string_nocheck(prov_error_message()));
    if (json_object_set_new_nocheck(node->failures, key, failure) < 0)
        node->lost_a_failure = true;
}

int prov__setter_end(prov_node *node, prov__part part, const char *name, int rc)
{
    if (!node)
        return rc;

    if (!node->id && (rc < 0 || node->failures)) {
        char key[PART_KEY_SIZE];

        snprintf(key, sizeof key, "%d %s", (int)part, name ? name : "");
        if (rc < 0)
            remember(node, key, rc);
        else
            json_object_del(node->failures, key);
    }
    prov__guard_leave(PROV__GUARD(node->store));
    return rc;
}

int prov__node_check_complete(const prov_node *node)
{
    if (node->id)
        return PROV_OK;
    if (node->lost_a_failure)
        return prov__fail_memory();

    /* The members of an object keep the order in which they were added. */
    const json_t *first = json_object_iter_value(json_object_iter(node->failures));
    if (!first)
        return PROV_OK;

    int code = (int)json_integer_value(json_array_get(first, 0));
    return prov__fail(code, "%s", json_string_value(json_array_get(first, 1)));
}

int prov_node_fail(prov_node *node, const char *key, int code)
{
    if (!node || code >= 0)
        return code;

    prov__guard_await(PROV__GUARD(node->store));
    return prov__setter_end(node, PROV__PART_ATTRIBUTE, key, code);
}

void prov_node_forget_failures(prov_node *node)
{
    if (!node)
        return;
    json_object_clear(node->failures);
    node->lost_a_failure = false;
}
