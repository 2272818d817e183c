#include "archive/import_nodes.h"

#include <stdio.h>
#include <string.h>

#include "archive/aiida.h"
#include "archive/import_files.h"
#include "base/error.h"
#include "base/strings.h"
#include "cache/marks.h"
#include "cache/record.h"
#include "node/hash.h"
#include "node/node.h"
#include "node/write.h"
#include "text/utf8.h"
#include "tree/tree_table.h"

#define TYPE_BYTES_MAX 255

static const char select_nodes[] =
    "SELECT node.id, node.uuid, node_type, process_type, node.label, node.description,"
    " prov_time_of(ctime), prov_time_of(mtime), attributes, extras, repository_metadata,"
    " known_user.ours, known_computer.ours,"
    " iif(dbcomputer_id IS NULL, NULL, coalesce(prov_uuid(prov_uuid_of(db_dbcomputer.uuid)), ''))"
    " FROM db_dbnode AS node"
    " LEFT JOIN known_user ON known_user.theirs = user_id"
    " LEFT JOIN known_computer ON known_computer.theirs = dbcomputer_id"
    " LEFT JOIN db_dbcomputer ON db_dbcomputer.id = dbcomputer_id"
    " ORDER BY node.id";

enum node_column {
    THEIR_ID,
    UUID,
    TYPE,
    PROCESS_TYPE,
    LABEL,
    DESCRIPTION,
    CREATED,
    MODIFIED,
    ATTRIBUTES,
    EXTRAS,
    FILES,
    USER,
    COMPUTER,
    COMPUTER_UUID /* NULL only if the node names no computer */
};

/* ---- Columns ---- */

static bool is_null(const prov__rows *row, enum node_column column)
{
    return prov__column_text(row, (int)column) == NULL;
}

/* NULL, in SQL or in JSON, counts as an empty object. */
static int read_object(json_t **out, const prov__rows *row, enum node_column column,
                       const char *name)
{
    const char *text = prov__column_text(row, (int)column);
    int rc;

    if (!text || strcmp(text, "null") == 0)
        text = "{}";
    if ((rc = prov_json_parse(out, text, name)) < 0)
        return rc;
    if (!json_is_object(*out))
        return prov__fail(PROV_ECORRUPT, "%s are not a JSON object", name);
    return PROV_OK;
}

/* Leaves *out alone if the text is empty. */
static int read_text(char **out, const prov__rows *row, enum node_column column)
{
    const char *text = prov__column_text(row, (int)column);
    int rc;

    if (!text || !*text)
        return PROV_OK;
    if ((rc = prov__utf8_check(text, "its text")) < 0)
        return rc;
    return prov__string_set(out, text);
}

static bool find_kind(prov_kind *out, const char *aiida_type)
{
    if (!aiida_type || strlen(aiida_type) > TYPE_BYTES_MAX)
        return false;

    if (prov__starts_with(aiida_type, "data."))
        *out = PROV_DATA;
    else if (prov__starts_with(aiida_type, "process.calculation."))
        *out = PROV_CALCULATION;
    else if (prov__starts_with(aiida_type, "process.workflow."))
        *out = PROV_WORKFLOW;
    else
        return false;
    return true;
}

static int read_uuid_and_kind(prov_node *node, const prov__rows *row)
{
    const char *uuid = prov__column_text(row, UUID);
    const char *type = prov__column_text(row, TYPE);

    if (!uuid || !prov__uuid_parse(&node->uuid, uuid) || !find_kind(&node->kind, type))
        return prov__fail(PROV_ECORRUPT, "its UUID or its type '%.100s' is malformed",
                          type ? type : "");
    prov__uuid_format(node->uuid_text, &node->uuid);
    return PROV_OK;
}

/* When the node was made, by whom, and where. */
static int read_origin(prov_node *node, const prov__rows *row)
{
    node->created = prov__column_int(row, CREATED);
    node->modified = prov__column_int(row, MODIFIED);
    node->user_id = prov__column_int(row, USER);
    node->computer_id = prov__column_int(row, COMPUTER);

    bool lacks_time = is_null(row, CREATED) || is_null(row, MODIFIED);
    bool lacks_computer = !is_null(row, COMPUTER_UUID) && !node->computer_id;

    if (lacks_time || !node->user_id || lacks_computer)
        return prov__fail(PROV_ECORRUPT, "its time, user or computer is missing");
    if (node->computer_id)
        snprintf(node->computer_text, sizeof node->computer_text, "%s",
                 prov__column_text(row, COMPUTER_UUID));
    return PROV_OK;
}

static int read_columns(prov_node *node, const prov__rows *row)
{
    int rc;

    if ((rc = read_origin(node, row)) < 0)
        return rc;
    if ((rc = prov__string_set(&node->type, prov__own_type(prov__column_text(row, TYPE)))) < 0)
        return rc;
    if ((rc = read_text(&node->process_type, row, PROCESS_TYPE)) < 0)
        return rc;
    if ((rc = read_text(&node->label, row, LABEL)) < 0)
        return rc;
    if ((rc = read_text(&node->description, row, DESCRIPTION)) < 0)
        return rc;
    return read_object(&node->attributes, row, ATTRIBUTES, "its attributes");
}

/* ---- A node that is new to the store ---- */

/* For a calculation that AiiDA ran, works out what a record would have said. */
static void read_aiida_calculation(prov_node *node)
{
    const char *source = json_string_value(json_object_get(node->extras, PROV__AIIDA_CACHED_FROM));

    if (source && prov__uuid_parse(&node->execution, source))
        prov__uuid_format(node->cached_from_text, &node->execution);

    /* A rank offers it to the cache as a source. */
    if (prov_node_exit_status(node) == 0)
        node->rank = node->modified;
}

/* Leaves the extras that a user set. */
static void drop_reserved_extras(prov_node *node)
{
    const char *key;
    json_t *value;
    void *next;

    json_object_foreach_safe (node->extras, next, key, value)
        if (prov__starts_with(key, PROV__AIIDA_EXTRA_PREFIX) || strcmp(key, PROV__OWN_EXTRA) == 0)
            json_object_del(node->extras, key);
}

static int add_new_node(prov_node *node, prov__import *import, const prov__rows *row,
                        const json_t *record)
{
    int rc;

    node->sealed = node->kind != PROV_DATA;
    if ((rc = read_columns(node, row)) < 0)
        return rc;

    if (record) {
        if ((rc = prov__record_read(node, record)) < 0)
            return rc;
    } else if (node->kind == PROV_CALCULATION) {
        read_aiida_calculation(node);
    }
    drop_reserved_extras(node);

    if ((rc = prov__import_files(&node->tree, import, prov__column_text(row, FILES),
                                 json_object_get(record, "files"))) < 0)
        return rc;

    /* A process gets its hash once its inputs are linked. */
    if (node->kind == PROV_DATA) {
        if ((rc = prov__node_hash(node)) < 0)
            return rc;
    }

    if ((rc = prov__tree_save(&node->tree_id, &import->store->core, &node->tree)) < 0)
        return rc;
    import->added.nodes++;
    return prov__node_insert(node);
}

/* ---- A node that the store has ---- */

static int revisit_known_node(prov_node *node, prov__import *import, const prov__rows *row,
                              int64_t id)
{
    bool is_repeated_in_archive = id >= import->first_new_id;
    int64_t kind;
    int rc;

    if ((rc = prov__query_integer(&kind, PROV__DB(import->store),
                                  "SELECT kind FROM node WHERE id = ?1", PROV__ARGS(arg_int(id)))) <
        0)
        return rc;
    if (kind != node->kind || is_repeated_in_archive)
        return prov__fail(PROV_ECORRUPT, "another node has that UUID");
    import->known_nodes++;

    /* The store may have lost its contents, which reading its files brings back. */
    return prov__import_files(&node->tree, import, prov__column_text(row, FILES), NULL);
}

/* ---- Either ---- */

static bool has_standing_mark(const json_t *record)
{
    json_t *mark;
    size_t i;

    json_array_foreach (json_object_get(record, "marks"), i, mark)
        if (!json_is_integer(json_object_get(mark, "lifted")))
            return true;
    return false;
}

/* AiiDA's flag that a node is invalid becomes a mark, unless it came from one of ours. */
static int import_invalid_flag(const prov_node *node, const prov__rows *row, const json_t *record)
{
    if (has_standing_mark(record))
        return PROV_OK;

    return prov__mark_import_from_aiida(node, prov__column_int(row, MODIFIED),
                                        prov__column_int(row, USER));
}

/* Sets *id to the node's id in the store. node->id stays 0 unless the node is new. */
static int find_or_add(int64_t *id, prov_node *node, prov__import *import, const prov__rows *row,
                       const json_t *record)
{
    int rc;

    if ((rc =
             prov__query_integer(id, PROV__DB(import->store), "SELECT id FROM node WHERE uuid = ?1",
                                 PROV__ARGS(arg_uuid(&node->uuid)))) < 0)
        return rc;
    if (*id)
        return revisit_known_node(node, import, row, *id);

    if ((rc = add_new_node(node, import, row, record)) < 0)
        return rc;
    *id = node->id;
    return PROV_OK;
}

static int note_our_id(prov__import *import, const prov__rows *row, int64_t id, prov_kind kind)
{
    return prov__execute(
        &import->archive.db, "INSERT INTO known_node (theirs, ours, kind) VALUES (?1, ?2, ?3)",
        PROV__ARGS(arg_int(prov__column_int(row, THEIR_ID)), arg_int(id), arg_int(kind)));
}

static int import_node(prov__import *import, const prov__rows *row)
{
    prov_node *node = NULL;
    json_t *record = NULL;
    int64_t id;
    int rc;

    if ((rc = prov__node_allocate(&node, import->store)) < 0)
        goto done;
    if ((rc = read_uuid_and_kind(node, row)) < 0)
        goto done;
    if ((rc = read_object(&node->extras, row, EXTRAS, "its extras")) < 0)
        goto done;

    /* These are taken first, since a new node is stored without them. */
    record = json_incref(json_object_get(node->extras, PROV__OWN_EXTRA));
    bool flagged_invalid = json_is_false(json_object_get(node->extras, PROV__AIIDA_VALID_CACHE));

    if ((rc = find_or_add(&id, node, import, row, record)) < 0)
        goto done;

    /* A node that we had gains marks too, but no output paths. */
    if ((rc = prov__record_store(import->store, node->id, record)) < 0)
        goto done;
    if (flagged_invalid) {
        if ((rc = import_invalid_flag(node, row, record)) < 0)
            goto done;
    }
    rc = note_our_id(import, row, id, node->kind);

done:
    json_decref(record);
    prov_node_free(node);
    return rc;
}

/* Puts the node's UUID before the message of a failure. */
static int name_failed_node(int error, const prov__rows *row)
{
    const char *uuid = prov__column_text(row, UUID);

    if (error == PROV_ENOMEM)
        return error;
    return prov__fail(error, "cannot import node %.40s: %s", uuid ? uuid : "",
                      prov_error_message());
}

int prov__import_nodes(prov__import *import)
{
    prov__rows rows = prov__query(&import->archive.db, select_nodes, NULL);
    int rc = PROV_OK;

    while (rc == PROV_OK && prov__rows_next(&rows))
        rc = import_node(import, &rows);
    if (rc < 0)
        rc = name_failed_node(rc, &rows);
    return prov__rows_finish(&rows, rc);
}
