/* Sealing a process that the user records by hand. */
#include <inttypes.h>
#include <prov/node.h>
#include <string.h>

#include "base/error.h"
#include "node/node.h"
#include "node/state.h"
#include "node/transaction.h"
#include "node/write.h"

static int check_sealable(const prov_node *node, prov_state state, int exit_status)
{
    int rc;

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
    return PROV_OK;
}

static int conclude_and_save(prov_node *node, prov_state state, int exit_status,
                             const char *message)
{
    int rc;

    if ((rc = prov__txn_begin(node->store, PROV__WRITE)) < 0)
        return rc;
    rc = prov__node_conclude(node, state, exit_status, message);
    if (rc == PROV_OK)
        rc = prov__node_update(node);
    return prov__txn_end(node->store, rc);
}

int prov_node_seal(prov_node *node, prov_state state, int exit_status, const char *message)
{
    int rc;

    if (!node)
        return prov__fail_null();
    if ((rc = check_sealable(node, state, exit_status)) < 0)
        return rc;

    /* A failure must leave the node as it was. */
    json_t *attributes_before = json_copy(node->attributes);
    if (!attributes_before)
        return prov__fail_memory();

    if ((rc = conclude_and_save(node, state, exit_status, message)) < 0) {
        json_decref(node->attributes);
        node->attributes = attributes_before;
        node->sealed = false;
        node->rank = 0;
        return rc;
    }
    json_decref(attributes_before);
    return PROV_OK;
}
