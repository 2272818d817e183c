/* Storing nodes, and undoing that in memory when a transaction is rolled back. */
#include <inttypes.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/error.h"
#include "node/hash.h"
#include "node/node.h"
#include "node/private_files.h"
#include "value/value.h"

#define JSON_COLUMNS 3

static void enter_transaction(prov_node *node)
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
    *(node->newer ? &node->newer->older : &node->store->unconfirmed) = node->older;
    if (node->older)
        node->older->newer = node->newer;
    node->newer = node->older = NULL;
    node->stored_at_depth = 0;
}

static void unstore(prov_node *node)
{
    node->id = node->user_id = 0;
    if (node->tree.count > 0)
        node->tree_id = 0;
    /* Its outputs went with the transaction, so it must never be stored again as a result. */
    if (node->kind != PROV_DATA) {
        node->sealed = false;
        node->rank = node->runner = 0;
        node->cached_from_text[0] = '\0';
        json_object_del(node->attributes, "sealed");
        json_object_del(node->attributes, "exit_status");
        json_string_set(json_object_get(node->attributes, "process_state"), "created");
    }
}

void prov__nodes_settle(prov_store *store, int depth, bool committed)
{
    prov_node *node;

    if (committed && depth > 1) {
        for (node = store->unconfirmed; node && node->stored_at_depth >= depth; node = node->older)
            node->stored_at_depth = depth - 1;
        return;
    }
    while ((node = store->unconfirmed) && node->stored_at_depth >= depth) {
        prov__node_leave_transaction(node);
        if (committed) {
            prov__ports_clear(&node->incoming);
            prov__node_release_contents(node);
        } else {
            unstore(node);
        }
    }
}

/* Prints the recipe, extras and attributes; a column with nothing to say stays NULL. */
static int print_columns(prov__buffer text[JSON_COLUMNS], const prov_node *node)
{
    int rc = prov__value_print(&text[2], node->attributes, 0);

    if (rc == PROV_OK && text[2].size > PROV_TEXT_MAX)
        rc = prov__fail(PROV_ELIMIT, "the node's attributes are past the limit of 256 MiB; "
                                     "keep such data in an array or a file");
    if (rc == PROV_OK && json_object_size(node->recipe) > 0)
        rc = prov__value_print(&text[0], node->recipe, 0);
    if (rc == PROV_OK && json_object_size(node->extras) > 0)
        rc = prov__value_print(&text[1], node->extras, 0);
    return rc;
}

static void clear_columns(prov__buffer text[JSON_COLUMNS])
{
    for (int i = 0; i < JSON_COLUMNS; i++)
        prov__buffer_clear(&text[i]);
}

int prov__node_insert(prov_node *node)
{
    prov__db *db = PROV__DB(node->store);
    prov__buffer text[JSON_COLUMNS] = {{0}};
    int64_t user = node->user_id;
    int rc = print_columns(text, node);

    if (rc == PROV_OK && !user)
        rc = prov__user_id(&user, node->store);
    /* The id of a deleted node is never given out again. */
    if (rc == PROV_OK)
        rc = prov__execute(
            db,
            "INSERT OR FAIL INTO node VALUES (1 + max(coalesce((SELECT max(id) FROM node), 0),"
            " (SELECT value FROM meta WHERE key = 'last_deleted_node')),"
            " ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, iif(?2 = 1, NULL, ?11), ?12, ?13, ?14, ?15,"
            " ?16, ?17, ?18, ?19, ?20, ?21)",
            PROV__ARGS(arg_uuid(&node->uuid), arg_int(node->kind), arg_text(node->type),
                       arg_text(node->process_type), arg_int(node->created),
                       arg_int(node->modified), arg_int(user), arg_id(node->computer_id),
                       arg_id(node->tree_id), arg_digest(&node->hash), arg_int(node->sealed),
                       arg_id(node->runner), arg_id(node->rank),
                       arg_uuid(node->cached_from_text[0] ? &node->execution : NULL),
                       arg_id(node->duration), arg_text(node->miss),
                       arg_text(prov_node_label(node)), arg_text(prov_node_description(node)),
                       arg_text(text[0].bytes), arg_text(text[1].bytes), arg_text(text[2].bytes)));
    clear_columns(text);
    if (rc < 0)
        return rc;
    node->id = sqlite3_last_insert_rowid(db->handle);
    node->user_id = user;
    enter_transaction(node);
    return PROV_OK;
}

/* A rolled-back batch can take with it contents that an unstored node was given. */
static int check_contents(prov_node *node)
{
    for (size_t i = 0; i < node->tree.count; i++) {
        const prov__entry *entry = &node->tree.items[i];
        int rc = entry->kept
                     ? prov__content_has(&node->store->core, &entry->digest, PROV__CHECK_PRESENT)
                     : 1;

        if (rc <= 0)
            return rc < 0 ? rc
                          : prov__fail(PROV_ENOTFOUND,
                                       "the contents of '%s' were lost with a batch that was "
                                       "rolled back; make the node again",
                                       entry->name);
    }
    return PROV_OK;
}

int prov__node_write(prov_node *node)
{
    const prov__ports *links = &node->incoming;
    int rc = PROV_OK;

    if (node->id)
        return PROV_OK;
    for (size_t i = 0; i < links->count && rc == PROV_OK; i++)
        rc = links->items[i].type & PROV_LINKS_INPUT
                 ? prov__node_write(links->items[i].node)
                 : prov__node_check_stored(links->items[i].node, "store a link from it");
    if (rc < 0 || (rc = prov__node_hash(node)) < 0 || (rc = check_contents(node)) < 0 ||
        (rc = prov__private_files_note(&node->recipe, &node->tree)) < 0 ||
        (!node->tree_id &&
         (rc = prov__tree_save(&node->tree_id, &node->store->core, &node->tree)) < 0) ||
        (rc = prov__node_insert(node)) < 0) {
        if (node->tree.count > 0)
            node->tree_id = 0;
        return rc;
    }
    for (size_t i = 0; i < links->count && rc == PROV_OK; i++)
        rc = prov__link_write(links->items[i].node, links->items[i].type, links->items[i].label,
                              node);
    return rc;
}

int prov_node_store(prov_node *node)
{
    int rc;

    if (!node)
        return prov__fail_null();
    if (node->id)
        return PROV_OK;
    node->hashed &= node->kind == PROV_DATA; /* an input may have changed since */
    if ((rc = prov__txn_begin(node->store, PROV__WRITE)) < 0)
        return rc;
    return prov__txn_end(node->store, prov__node_write(node));
}

int prov__node_update(prov_node *node)
{
    prov__db *db = PROV__DB(node->store);
    prov__buffer text[JSON_COLUMNS] = {{0}};
    int rc = print_columns(text, node);

    node->modified = prov__now();
    if (rc == PROV_OK)
        rc = prov__execute(
            db,
            "UPDATE node SET modified = ?3, tree = ?4, sealed = ?5, runner = ?6,"
            " rank = ?7, duration = ?8, attributes = ?9 "
            "WHERE id = ?1 AND uuid = ?2 AND sealed = 0",
            PROV__ARGS(arg_int(node->id), arg_uuid(&node->uuid), arg_int(node->modified),
                       arg_id(node->tree_id), arg_int(node->sealed), arg_id(node->runner),
                       arg_id(node->rank), arg_id(node->duration), arg_text(text[2].bytes)));
    clear_columns(text);
    if (rc == PROV_OK && sqlite3_changes(db->handle) == 0)
        rc = prov__fail(PROV_EIMMUTABLE,
                        "cannot change process %" PRId64 ": it has been sealed or deleted",
                        node->id);
    return rc;
}
