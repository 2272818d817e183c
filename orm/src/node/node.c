#include "node/node.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/guard.h"
#include "node/handle.h"
#include "store/lock.h"

/* ---- Lifetime ---- */

int prov__node_allocate(prov_node **out, prov_store *store)
{
    prov_node *node = calloc(1, sizeof *node);

    *out = node;
    if (!node)
        return prov__fail_memory();
    node->store = store;
    node->references = 1;
    store->references++;
    return PROV_OK;
}

void prov__node_renew(prov_node *node)
{
    node->id = 0;
    node->user_id = 0;
    node->uuid = prov__uuid_new();
    prov__uuid_format(node->uuid_text, &node->uuid);
    node->created = prov__now();
    node->modified = node->created;
}

prov_node *prov_node_retain(prov_node *node)
{
    if (node)
        node->references++;
    return node;
}

void prov_node_free(prov_node *node)
{
    if (!node)
        return;
    if (--node->references > 0)
        return;

    prov__node_leave_transaction(node);
    prov__node_release_contents(node);
    prov__ports_clear(&node->incoming);
    prov__tree_clear(&node->tree);
    json_decref(node->failures);
    json_decref(node->recipe);
    json_decref(node->extras);
    json_decref(node->attributes);
    free(node->type);
    free(node->process_type);
    free(node->miss);
    free(node->label);
    free(node->description);
    prov__store_release(node->store);
    free(node);
}

/* ---- Stored or not ---- */

int prov__node_begin_change(prov_node *node, const char *action)
{
    if (node->id) {
        const char *remedy = node->kind == PROV_DATA
                                 ? "change a copy from prov_node_copy() instead"
                                 : "do this before the process is stored or run";

        return prov__fail(PROV_EIMMUTABLE, "cannot %s: node %" PRId64 " is stored; %s", action,
                          node->id, remedy);
    }
    node->hashed = false;
    return PROV_OK;
}

int prov__node_check_stored(const prov_node *node, const char *action)
{
    if (!node->id)
        return prov__fail(PROV_ESTATE, "cannot %s: node %s is not stored; store it first", action,
                          node->uuid_text);
    return PROV_OK;
}

void prov__node_forget_tree_id(prov_node *node)
{
    if (node->tree.count > 0)
        node->tree_id = 0;
}

int prov__node_hold_contents(prov_node *node)
{
    if (node->holds_contents)
        return PROV_OK;

    int rc = prov__contents_hold(&node->store->core);
    node->holds_contents = rc == PROV_OK;
    return rc;
}

void prov__node_release_contents(prov_node *node)
{
    if (node->holds_contents)
        prov__contents_release(&node->store->core);
    node->holds_contents = false;
}

void prov__node_enter_transaction(prov_node *node)
{
    prov_store *store = node->store;

    node->stored_at_depth = PROV__DB(store)->depth;
    node->older = store->unconfirmed;
    if (node->older)
        node->older->newer = node;
    store->unconfirmed = node;
}

void prov__node_leave_transaction(prov_node *node)
{
    if (node->stored_at_depth == 0)
        return;

    prov__guard_await(PROV__GUARD(node->store));
    if (node->newer)
        node->newer->older = node->older;
    else
        node->store->unconfirmed = node->older;
    if (node->older)
        node->older->newer = node->newer;

    node->newer = NULL;
    node->older = NULL;
    node->stored_at_depth = 0;
    prov__guard_leave(PROV__GUARD(node->store));
}

/* ---- Fields ---- */

const prov__uuid *prov__node_execution(const prov_node *node)
{
    return node->cached_from_text[0] ? &node->execution : &node->uuid;
}

prov_store *prov_node_owner(const prov_node *node)
{
    return node ? node->store : NULL;
}

int64_t prov_node_id(const prov_node *node)
{
    return node ? node->id : 0;
}

const char *prov_node_uuid(const prov_node *node)
{
    return node ? node->uuid_text : NULL;
}

prov_kind prov_node_kind(const prov_node *node)
{
    return node ? node->kind : (prov_kind)0;
}

const char *prov_node_type(const prov_node *node)
{
    return node ? node->type : NULL;
}

const char *prov_node_process_type(const prov_node *node)
{
    return node ? node->process_type : NULL;
}

const char *prov_node_computer(const prov_node *node)
{
    return node && node->computer_id ? node->computer_text : NULL;
}

int64_t prov_node_created(const prov_node *node)
{
    return node ? node->created : 0;
}
