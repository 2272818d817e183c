#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "node/node.h"
#include "value/value.h"

/* The columns of `node`, in their order, and then its computer's UUID. */
enum {
    ID,
    UUID,
    KIND,
    TYPE,
    PROCESS_TYPE,
    CREATED,
    MODIFIED,
    USER,
    COMPUTER,
    TREE,
    HASH,
    SEALED,
    RUNNER,
    RANK,
    CACHED_FROM,
    DURATION,
    MISS,
    LABEL,
    DESCRIPTION,
    RECIPE,
    EXTRAS,
    ATTRIBUTES,
    COMPUTER_UUID
};

static int read_text(char **out, const prov__rows *rows, int column)
{
    const char *text = prov__column_text(rows, column);

    return text && *text ? prov__string_set(out, text) : PROV_OK;
}

static int read_object(json_t **out, const prov__rows *rows, int column)
{
    const char *text = prov__column_text(rows, column);
    int rc = text ? prov_json_parse(out, text, NULL) : PROV_OK;

    return rc == PROV_OK && text && !json_is_object(*out) ? PROV_ECORRUPT : rc;
}

static int read_row(prov_node *node, const prov__rows *rows)
{
    prov__uuid computer;
    int rc;

    node->id = prov__column_int(rows, ID);
    node->kind = (prov_kind)prov__column_int(rows, KIND);
    node->created = prov__column_int(rows, CREATED);
    node->modified = prov__column_int(rows, MODIFIED);
    node->user_id = prov__column_int(rows, USER);
    node->computer_id = prov__column_int(rows, COMPUTER);
    node->tree_id = prov__column_int(rows, TREE);
    node->sealed = prov__column_int(rows, SEALED);
    node->runner = prov__column_int(rows, RUNNER);
    node->rank = prov__column_int(rows, RANK);
    node->duration = prov__column_int(rows, DURATION);
    node->hashed = true;
    prov__column_blob(&node->hash, sizeof node->hash, rows, HASH); /* rehashing mends a bad one */
    prov__digest_format(node->hash_text, &node->hash);
    if (prov__column_blob(&node->execution, sizeof node->execution, rows, CACHED_FROM))
        prov__uuid_format(node->cached_from_text, &node->execution);
    if (prov__column_blob(&computer, sizeof computer, rows, COMPUTER_UUID))
        prov__uuid_format(node->computer_text, &computer);
    if ((rc = read_text(&node->type, rows, TYPE)) == PROV_OK &&
        (rc = read_text(&node->process_type, rows, PROCESS_TYPE)) == PROV_OK &&
        (rc = read_text(&node->miss, rows, MISS)) == PROV_OK &&
        (rc = read_text(&node->label, rows, LABEL)) == PROV_OK &&
        (rc = read_text(&node->description, rows, DESCRIPTION)) == PROV_OK &&
        (rc = read_object(&node->recipe, rows, RECIPE)) == PROV_OK &&
        (rc = read_object(&node->extras, rows, EXTRAS)) == PROV_OK)
        rc = read_object(&node->attributes, rows, ATTRIBUTES);
    if (rc == PROV_ENOMEM)
        return rc;
    if (rc < 0 || !prov__column_blob(&node->uuid, sizeof node->uuid, rows, UUID) || !node->type ||
        !node->attributes ||
        (node->kind != PROV_DATA && node->kind != PROV_CALCULATION && node->kind != PROV_WORKFLOW))
        return prov__fail(PROV_ECORRUPT,
                          "node %" PRId64 " in the store '%s' is damaged; restore the store from a "
                          "backup",
                          node->id, node->store->core.path);
    prov__uuid_format(node->uuid_text, &node->uuid);
    return PROV_OK;
}

static int no_such_node(const char *name)
{
    return prov__fail(PROV_ENOTFOUND, "there is no node '%s'; 'prov list --all' shows them", name);
}

int prov_node_load_id(prov_node **out, prov_store *store, int64_t id)
{
    prov_node *node = NULL;
    char name[24];
    prov__rows rows;
    int rc;

    if (!out || !store)
        return prov__fail_null();
    rows = prov__query(PROV__DB(store),
                       "SELECT node.*, computer.uuid FROM node "
                       "LEFT JOIN computer ON computer.id = node.computer WHERE node.id = ?1",
                       PROV__ARGS(arg_int(id)));
    if ((rc = prov__next(&rows)) == 0) {
        snprintf(name, sizeof name, "%" PRId64, id);
        rc = no_such_node(name);
    } else if (rc > 0 && (rc = prov__node_allocate(&node, store)) == PROV_OK &&
               (rc = read_row(node, &rows)) < 0) {
        prov_node_free(node);
        node = NULL;
    }
    prov__finish(&rows);
    *out = node;
    return rc;
}

static int find_by_prefix(int64_t *id, prov_store *store, const char *name)
{
    prov__ids ids = {0};
    prov__uuid low, high;
    int rc;

    prov__uuid_parse_prefix(&low, name, 0);
    prov__uuid_parse_prefix(&high, name, 15);
    rc = prov__query_ids(&ids, PROV__DB(store),
                         "SELECT id FROM node WHERE uuid BETWEEN ?1 AND ?2 LIMIT 3",
                         PROV__ARGS(arg_uuid(&low), arg_uuid(&high)));
    if (rc == PROV_OK && ids.count == 0)
        rc = no_such_node(name);
    else if (rc == PROV_OK && ids.count > 1)
        rc = prov__fail(PROV_EAMBIGUOUS,
                        "'%s' is ambiguous: it begins the UUIDs of nodes %" PRId64 "%s %" PRId64
                        "%s; give more digits, or an id",
                        name, ids.items[0], ids.count > 2 ? "," : " and", ids.items[1],
                        ids.count > 2 ? " and more" : "");
    else if (rc == PROV_OK)
        *id = ids.items[0];
    prov__ids_clear(&ids);
    return rc;
}

static int find(int64_t *id, prov_store *store, const char *name)
{
    size_t length = strlen(name);
    bool number = length > 0 && length <= 18 && strspn(name, "0123456789") == length;
    prov__db *db = PROV__DB(store);
    prov__uuid ignored;
    int rc, digits = prov__uuid_parse_prefix(&ignored, name, 0);

    if (strcmp(name, "last") == 0) {
        rc = prov__query_int(id, db, "SELECT id FROM node WHERE kind <> 1 ORDER BY id DESC", NULL);
        return rc ? rc
                  : prov__fail(PROV_ENOTFOUND, "there is no 'last' node: no process has run yet");
    }
    /* A leading zero marks a UUID, as those of version 7 begin with one. */
    if (number && name[0] != '0' &&
        (rc = prov__query_int(id, db, "SELECT id FROM node WHERE id = ?1",
                              PROV__ARGS(arg_int(strtoll(name, NULL, 10))))) != 0)
        return rc;
    /* A mistyped id must not land on an unrelated node whose UUID happens to begin that way. */
    if (number && (digits < 4 || (name[0] != '0' && digits < 8)))
        return no_such_node(name);
    if (digits < 4)
        return prov__fail(
            PROV_EINVAL,
            "'%s' names no node; give an id, at least four digits of a UUID, or 'last'", name);
    return find_by_prefix(id, store, name);
}

int prov_node_load(prov_node **out, prov_store *store, const char *name)
{
    int64_t id = 0;
    int rc;

    if (!out || !store || !name)
        return prov__fail_null();
    *out = NULL;
    return (rc = find(&id, store, name)) < 0 ? rc : prov_node_load_id(out, store, id);
}

int prov__nodes_visit(prov_store *store, const prov__ids *ids, prov_node_fn *visit, void *context)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < ids->count && rc == PROV_OK; i++) {
        prov_node *node = NULL;

        if ((rc = prov_node_load_id(&node, store, ids->items[i])) == PROV_OK)
            rc = visit(node, context);
        else if (rc == PROV_ENOTFOUND)
            rc = PROV_OK; /* deleted meanwhile */
        prov_node_free(node);
    }
    return rc;
}
