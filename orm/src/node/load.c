#include "node/load.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/strings.h"
#include "node/node.h"
#include "node/sql_names.h"

static int fail_no_such_node(const char *name)
{
    return prov__fail(PROV_ENOTFOUND, "there is no node '%s'; 'prov list --all' shows them", name);
}

/* ---- By id ---- */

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

static void read_numbers(prov_node *node, const prov__rows *row)
{
    node->id = prov__column_int(row, ID);
    node->kind = (prov_kind)prov__column_int(row, KIND);
    node->created = prov__column_int(row, CREATED);
    node->modified = prov__column_int(row, MODIFIED);
    node->user_id = prov__column_int(row, USER);
    node->computer_id = prov__column_int(row, COMPUTER);
    node->tree_id = prov__column_int(row, TREE);
    node->sealed = prov__column_int(row, SEALED);
    node->runner = prov__column_int(row, RUNNER);
    node->rank = prov__column_int(row, RANK);
    node->duration = prov__column_int(row, DURATION);
}

/* The text of a UUID stays empty if its column holds none. */
static void read_blobs(prov_node *node, const prov__rows *row)
{
    prov__uuid computer;

    if (prov__column_blob(&node->uuid, sizeof node->uuid, row, UUID))
        prov__uuid_format(node->uuid_text, &node->uuid);
    if (prov__column_blob(&node->execution, sizeof node->execution, row, CACHED_FROM))
        prov__uuid_format(node->cached_from_text, &node->execution);
    if (prov__column_blob(&computer, sizeof computer, row, COMPUTER_UUID))
        prov__uuid_format(node->computer_text, &computer);

    /* A node with a damaged hash must still load, so that rehashing can mend it. */
    prov__column_blob(&node->hash, sizeof node->hash, row, HASH);
    prov__digest_format(node->hash_text, &node->hash);
    node->hashed = true;
}

/* Leaves *out NULL for empty text. */
static int read_text(char **out, const prov__rows *row, int column)
{
    const char *text = prov__column_text(row, column);

    if (!text || !*text)
        return PROV_OK;
    return prov__string_set(out, text);
}

static int read_texts(prov_node *node, const prov__rows *row)
{
    int rc;

    if ((rc = read_text(&node->type, row, TYPE)) < 0)
        return rc;
    if ((rc = read_text(&node->process_type, row, PROCESS_TYPE)) < 0)
        return rc;
    if ((rc = read_text(&node->miss, row, MISS)) < 0)
        return rc;
    if ((rc = read_text(&node->label, row, LABEL)) < 0)
        return rc;
    return read_text(&node->description, row, DESCRIPTION);
}

/* Leaves *out NULL for NULL. */
static int read_object(json_t **out, const prov__rows *row, int column)
{
    const char *text = prov__column_text(row, column);
    int rc;

    if (!text)
        return PROV_OK;
    if ((rc = prov_json_parse(out, text, NULL)) < 0)
        return rc;
    return json_is_object(*out) ? PROV_OK : PROV_ECORRUPT;
}

static int read_objects(prov_node *node, const prov__rows *row)
{
    int rc;

    if ((rc = read_object(&node->recipe, row, RECIPE)) < 0)
        return rc;
    if ((rc = read_object(&node->extras, row, EXTRAS)) < 0)
        return rc;
    return read_object(&node->attributes, row, ATTRIBUTES);
}

static bool is_complete(const prov_node *node)
{
    bool has_kind =
        node->kind == PROV_DATA || node->kind == PROV_CALCULATION || node->kind == PROV_WORKFLOW;

    return has_kind && node->uuid_text[0] && node->type && node->attributes;
}

static int read_row(prov_node *node, const prov__rows *row)
{
    read_numbers(node, row);
    read_blobs(node, row);

    int rc = read_texts(node, row);
    if (rc == PROV_OK)
        rc = read_objects(node, row);

    if (rc == PROV_ENOMEM)
        return rc;
    if (rc < 0 || !is_complete(node))
        return prov__fail(PROV_ECORRUPT,
                          "node %" PRId64 " in the store '%s' is damaged; restore the store from a "
                          "backup",
                          node->id, node->store->core.path);
    return PROV_OK;
}

static int node_from_row(prov_node **out, prov_store *store, const prov__rows *row)
{
    prov_node *node;
    int rc;

    if ((rc = prov__node_allocate(&node, store)) < 0)
        return rc;
    if ((rc = read_row(node, row)) < 0) {
        prov_node_free(node);
        return rc;
    }
    *out = node;
    return PROV_OK;
}

int prov_node_load_id(prov_node **out, prov_store *store, int64_t id)
{
    if (!out || !store)
        return prov__fail_null();

    prov__rows rows = prov__query(PROV__DB(store),
                                  "SELECT node.*, computer.uuid"
                                  " FROM node"
                                  " LEFT JOIN computer ON computer.id = node.computer"
                                  " WHERE node.id = ?1",
                                  PROV__ARGS(arg_int(id)));
    int rc = PROV_OK;

    *out = NULL;
    if (prov__rows_next(&rows))
        rc = node_from_row(out, store, &rows);
    if ((rc = prov__rows_finish(&rows, rc)) < 0)
        return rc;

    if (!*out) {
        char name[sizeof "-9223372036854775808"];

        snprintf(name, sizeof name, "%" PRId64, id);
        return fail_no_such_node(name);
    }
    return PROV_OK;
}

int prov__nodes_visit(prov_store *store, const prov__ids *ids, prov_node_fn *visit, void *context)
{
    for (size_t i = 0; i < ids->count; i++) {
        prov_node *node = NULL;
        int rc = prov_node_load_id(&node, store, ids->items[i]);

        if (rc == PROV_ENOTFOUND)
            continue;
        if (rc < 0)
            return rc;

        rc = visit(node, context);
        prov_node_free(node);
        if (rc != PROV_OK)
            return rc;
    }
    return PROV_OK;
}

/* ---- By name: "last", an id, or the first digits of a UUID ---- */

enum {
    ID_DIGITS_MAX = 18, /* any number of this length fits an int64_t */
    PREFIX_DIGITS_MIN = 4,
    ID_LIKE_PREFIX_DIGITS_MIN = 8
};

static int find_last_process(int64_t *id, prov_store *store)
{
    int rc = prov__query_integer(
        id, PROV__DB(store),
        "SELECT id FROM node WHERE kind <> " PROV__SQL_DATA " ORDER BY id DESC", NULL);

    if (rc < 0)
        return rc;
    if (*id == 0)
        return prov__fail(PROV_ENOTFOUND, "there is no 'last' node: no process has run yet");
    return PROV_OK;
}

static int fail_ambiguous(const char *name, const prov__ids *matches)
{
    bool has_more = matches->count > 2;

    return prov__fail(PROV_EAMBIGUOUS,
                      "'%s' is ambiguous: it begins the UUIDs of nodes %" PRId64 "%s %" PRId64
                      "%s; give more digits, or an id",
                      name, matches->items[0], has_more ? "," : " and", matches->items[1],
                      has_more ? " and more" : "");
}

static int find_by_prefix(int64_t *id, prov_store *store, const char *prefix)
{
    prov__uuid lowest;
    prov__uuid highest;

    prov__uuid_parse_prefix(&lowest, prefix, 0x0);
    prov__uuid_parse_prefix(&highest, prefix, 0xF);

    /* Three are enough to name two, and to say whether there are more. */
    prov__ids matches = {0};
    int rc = prov__query_ids(&matches, PROV__DB(store),
                             "SELECT id FROM node WHERE uuid BETWEEN ?1 AND ?2 LIMIT 3",
                             PROV__ARGS(arg_uuid(&lowest), arg_uuid(&highest)));
    if (rc < 0)
        goto done;

    if (matches.count == 0)
        rc = fail_no_such_node(prefix);
    else if (matches.count > 1)
        rc = fail_ambiguous(prefix, &matches);
    else
        *id = matches.items[0];
done:
    prov__ids_clear(&matches);
    return rc;
}

static bool is_number(const char *name)
{
    size_t length = strlen(name);

    return length > 0 && length <= ID_DIGITS_MAX && strspn(name, "0123456789") == length;
}

static int find_by_name(int64_t *id, prov_store *store, const char *name)
{
    if (strcmp(name, "last") == 0)
        return find_last_process(id, store);

    prov__uuid prefix;
    size_t digits = prov__uuid_parse_prefix(&prefix, name, 0);

    /* A leading zero marks a UUID, as those of version 7 begin with one. */
    if (is_number(name) && name[0] != '0') {
        int64_t number = strtoll(name, NULL, 10);
        int rc = prov__query_integer(id, PROV__DB(store), "SELECT id FROM node WHERE id = ?1",
                                     PROV__ARGS(arg_int(number)));

        if (rc < 0 || *id != 0)
            return rc;
        /* A mistyped id must not land on an unrelated node whose UUID begins that way. */
        if (digits < ID_LIKE_PREFIX_DIGITS_MIN)
            return fail_no_such_node(name);
    }

    if (digits >= PREFIX_DIGITS_MIN)
        return find_by_prefix(id, store, name);
    if (is_number(name))
        return fail_no_such_node(name);
    return prov__fail(PROV_EINVAL,
                      "'%s' names no node; give an id, at least four digits of a UUID, or 'last'",
                      name);
}

int prov_node_load(prov_node **out, prov_store *store, const char *name)
{
    int64_t id = 0;
    int rc;

    if (!out || !store || !name)
        return prov__fail_null();

    *out = NULL;
    if ((rc = find_by_name(&id, store, name)) < 0)
        return rc;
    return prov_node_load_id(out, store, id);
}
