#include "node/write.h"

#include <inttypes.h>

#include <prov/text.h>

#include "base/buffer.h"
#include "base/clock.h"
#include "base/error.h"
#include "node/hash.h"
#include "node/link.h"
#include "node/node.h"
#include "node/private_files.h"
#include "node/sql_names.h"
#include "node/transaction.h"
#include "node/user.h"
#include "store/content.h"
#include "tree/tree_table.h"
#include "value/json_print.h"
#include "value/value.h"

/* ---- The row ---- */

/* The columns that hold JSON. An empty recipe, or empty extras, have no bytes and become NULL. */
typedef struct json_columns {
    prov__buffer recipe;
    prov__buffer extras;
    prov__buffer attributes;
} json_columns;

static int print_attributes(prov__buffer *out, const prov_node *node)
{
    int rc = prov__value_print(out, node->attributes, 0);

    if (rc < 0)
        return rc;
    if (out->size > PROV_TEXT_MAX)
        return prov__fail(PROV_ELIMIT, "the node's attributes are past the limit of 256 MiB; "
                                       "keep such data in an array or a file");
    return PROV_OK;
}

static int print_columns(json_columns *out, const prov_node *node)
{
    int rc = print_attributes(&out->attributes, node);

    if (rc == PROV_OK && json_object_size(node->recipe) > 0)
        rc = prov__value_print(&out->recipe, node->recipe, 0);
    if (rc == PROV_OK && json_object_size(node->extras) > 0)
        rc = prov__value_print(&out->extras, node->extras, 0);
    return rc;
}

static void json_columns_clear(json_columns *columns)
{
    prov__buffer_clear(&columns->recipe);
    prov__buffer_clear(&columns->extras);
    prov__buffer_clear(&columns->attributes);
}

/* The id of a deleted node is never given out again. Data has NULL for `sealed`. */
static int insert_row(const prov_node *node, int64_t user_id, const json_columns *columns)
{
    const prov__uuid *cached_from = node->cached_from_text[0] ? &node->execution : NULL;

    /* clang-format off */
    return prov__execute(
        PROV__DB(node->store),
        "INSERT OR FAIL INTO node VALUES ("
        " 1 + max(coalesce((SELECT max(id) FROM node), 0),"
        "         (SELECT value FROM meta WHERE key = 'last_deleted_node')),"
        " ?1, ?2, ?3, ?4,"
        " ?5, ?6,"
        " ?7, ?8, ?9, ?10,"
        " iif(?2 = " PROV__SQL_DATA ", NULL, ?11), ?12, ?13,"
        " ?14, ?15, ?16,"
        " ?17, ?18,"
        " ?19, ?20, ?21)",
        PROV__ARGS(
            arg_uuid(&node->uuid), arg_int(node->kind), arg_text(node->type),
                arg_text(node->process_type),
            arg_int(node->created), arg_int(node->modified),
            arg_int(user_id), arg_id(node->computer_id), arg_id(node->tree_id),
                arg_digest(&node->hash),
            arg_int(node->sealed), arg_id(node->runner), arg_id(node->rank),
            arg_uuid(cached_from), arg_id(node->duration), arg_text(node->miss),
            arg_text(prov_node_label(node)), arg_text(prov_node_description(node)),
            arg_text(columns->recipe.bytes), arg_text(columns->extras.bytes),
                arg_text(columns->attributes.bytes)));
    /* clang-format on */
}

int prov__node_insert(prov_node *node)
{
    json_columns columns = {0};
    int64_t user_id = node->user_id; /* a node from elsewhere comes with its user */
    int rc = print_columns(&columns, node);

    if (rc == PROV_OK && !user_id)
        rc = prov__user_id(&user_id, node->store);
    if (rc == PROV_OK)
        rc = insert_row(node, user_id, &columns);
    json_columns_clear(&columns);
    if (rc < 0)
        return rc;

    node->id = sqlite3_last_insert_rowid(PROV__DB(node->store)->handle);
    node->user_id = user_id;
    prov__node_enter_transaction(node);
    return PROV_OK;
}

static int update_row(const prov_node *node, const char *attributes)
{
    prov__db *db = PROV__DB(node->store);
    int rc = prov__execute(
        db,
        "UPDATE node"
        " SET modified = ?3, tree = ?4, sealed = ?5, runner = ?6, rank = ?7, duration = ?8,"
        "  attributes = ?9"
        " WHERE id = ?1 AND uuid = ?2 AND sealed = 0",
        PROV__ARGS(arg_int(node->id), arg_uuid(&node->uuid), arg_int(node->modified),
                   arg_id(node->tree_id), arg_int(node->sealed), arg_id(node->runner),
                   arg_id(node->rank), arg_id(node->duration), arg_text(attributes)));

    if (rc < 0)
        return rc;
    if (sqlite3_changes(db->handle) == 0)
        return prov__fail(PROV_EIMMUTABLE,
                          "cannot change process %" PRId64 ": it has been sealed or deleted",
                          node->id);
    return PROV_OK;
}

int prov__node_update(prov_node *node)
{
    prov__buffer attributes = {0};
    int rc = print_attributes(&attributes, node);

    node->modified = prov__now();
    if (rc == PROV_OK)
        rc = update_row(node, attributes.bytes);
    prov__buffer_clear(&attributes);
    return rc;
}

/* ---- The whole node ---- */

/* Inputs are stored along with their process. A creator or a caller must be stored already. */
static int write_link_sources(const prov_node *node)
{
    for (size_t i = 0; i < node->incoming.count; i++) {
        const prov__port *link = &node->incoming.items[i];
        int rc;

        if (link->type & PROV_LINKS_INPUT)
            rc = prov__node_write(link->node);
        else
            rc = prov__node_check_stored(link->node, "store a link from it");
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

/* A rolled-back batch can take with it contents that an unstored node was given. */
static int check_contents(const prov_node *node)
{
    for (size_t i = 0; i < node->tree.count; i++) {
        const prov__entry *entry = &node->tree.items[i];

        if (!entry->kept)
            continue;

        bool present;
        int rc =
            prov__content_has(&present, &node->store->core, &entry->digest, PROV__CHECK_PRESENT);
        if (rc < 0)
            return rc;
        if (!present)
            return prov__fail(PROV_ENOTFOUND,
                              "the contents of '%s' were lost with a batch that was rolled back; "
                              "make the node again",
                              entry->name);
    }
    return PROV_OK;
}

static int write_tree(prov_node *node)
{
    int rc;

    if ((rc = check_contents(node)) < 0)
        return rc;
    if ((rc = prov__private_files_note(&node->recipe, &node->tree)) < 0)
        return rc;
    if (node->tree_id)
        return PROV_OK;
    return prov__tree_save(&node->tree_id, &node->store->core, &node->tree);
}

static int write_links(prov_node *node)
{
    for (size_t i = 0; i < node->incoming.count; i++) {
        const prov__port *link = &node->incoming.items[i];
        int rc = prov__link_write(link->node, link->type, link->label, node);

        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

int prov__node_write(prov_node *node)
{
    if (node->id)
        return PROV_OK;

    int rc = write_link_sources(node);
    if (rc == PROV_OK)
        rc = prov__node_hash(node);
    if (rc == PROV_OK)
        rc = write_tree(node);
    if (rc == PROV_OK)
        rc = prov__node_insert(node);
    if (rc < 0) {
        prov__node_forget_tree_id(node);
        return rc;
    }
    return write_links(node);
}

int prov__node_attend(prov_node *node)
{
    prov__db *db = PROV__DB(node->store);
    int64_t runner = node->store->core.runner;

    int rc = prov__execute(db,
                           "UPDATE node SET runner = ?3 "
                           "WHERE id = ?1 AND sealed = 0 AND runner IS ?2",
                           PROV__ARGS(arg_int(node->id), arg_id(node->runner), arg_int(runner)));
    if (rc == PROV_OK && sqlite3_changes(db->handle) == 0)
        return prov__fail(PROV_ESTATE, "node %" PRId64 " has just been taken up by another runner",
                          node->id);
    node->runner = runner;
    return rc;
}

int prov__node_ids_retire(prov_store *store)
{
    return prov__execute(PROV__DB(store),
                         "UPDATE meta"
                         " SET value = max(value, coalesce((SELECT max(id) FROM node), 0))"
                         " WHERE key = 'last_deleted_node'",
                         NULL);
}

int prov__node_delete_row(prov_store *store, int64_t id)
{
    return prov__execute(PROV__DB(store), "DELETE FROM node WHERE id = ?1",
                         PROV__ARGS(arg_int(id)));
}

int prov_node_store(prov_node *node)
{
    int rc;

    if (!node)
        return prov__fail_null();
    if (node->id)
        return PROV_OK;

    /* An input may have changed since the process was hashed. */
    if (node->kind != PROV_DATA)
        node->hashed = false;

    if ((rc = prov__txn_begin(node->store, PROV__WRITE)) < 0)
        return rc;
    return prov__txn_end(node->store, prov__node_write(node));
}

int prov__node_update_files(prov_node *node)
{
    int rc;

    node->tree_id = 0;
    if ((rc = write_tree(node)) < 0)
        return rc;
    if ((rc = prov__node_compute_hash(&node->hash, node, false)) < 0)
        return rc;
    return prov__execute(
        PROV__DB(node->store), "UPDATE node SET tree = ?2, hash = ?3 WHERE id = ?1 AND NOT sealed",
        PROV__ARGS(arg_int(node->id), arg_id(node->tree_id), arg_digest(&node->hash)));
}
