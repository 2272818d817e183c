#include "archive/import.h"
#include "base/error.h"
#include "file/path.h"
#include "node/hash.h"
#include "node/record.h"
#include "text/utf8.h"
#include "value/value.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    THEIRS,
    UUID,
    TYPE,
    PROCESS_TYPE,
    LABEL,
    DESCRIPTION,
    CREATED,
    MODIFIED,
    ATTRIBUTES,
    EXTRAS,
    REPOSITORY,
    USER,
    COMPUTER,
    COMPUTER_UUID
};

/* ---- Files ---- */

static int add_files(prov__tree *tree, prov__import *import, prov__buffer *path, json_t *place,
                     const json_t *special)
{
    const char *key = json_string_value(json_object_get(place, "k")), *leaf;
    prov__entry entry = {.kind = key ? PROV__FILE : PROV__FOLDER};
    const char *own = json_string_value(json_object_get(special, path->bytes));
    size_t length = path->size;
    char *name = NULL;
    json_t *child;
    int rc = prov__buffer_check(path);

    entry.kind =
        key && own && prov__starts_with(own, "executable ") ? PROV__EXECUTABLE : entry.kind;
    if (rc == PROV_OK && length > 0 && (rc = prov__key_to_bytes(&name, path->bytes)) == PROV_OK &&
        (!key || (rc = prov__unpack_file(&entry, &import->archive, key)) == PROV_OK))
        rc = prov__tree_add(tree, name, &entry);
    free(name);
    json_object_foreach (json_object_get(place, "o"), leaf, child) {
        if (rc < 0)
            break;
        prov__buffer_printf(path, "%s%s", length ? "/" : "", leaf);
        rc = prov__path_is_plain(leaf) && !strchr(leaf, '/')
                 ? add_files(tree, import, path, child, special)
                 : prov__fail(PROV_ECORRUPT, "the file name '%.200s' leaves its folder", leaf);
        prov__buffer_truncate(path, length);
    }
    return rc;
}

static int read_files(prov_node *node, prov__import *import, const char *text, json_t *special)
{
    json_t *repository, *value;
    prov__buffer path = {0};
    const char *name;
    /* Each folder is two levels. */
    int rc = prov__json_parse(&repository, text ? text : "{}", "its list of files",
                              2 * PROV__TREE_DEPTH_MAX + 2);

    prov__buffer_add(&path, "", 0);
    if (repository)
        rc = path.failed ? prov__fail_memory()
                         : add_files(&node->tree, import, &path, repository, special);
    else if (rc == PROV_ELIMIT)
        rc = prov__fail(rc, "its folders are nested deeper than the limit of %d levels",
                        PROV__TREE_DEPTH_MAX);
    else if (rc == PROV_EINVAL)
        rc = PROV_ECORRUPT;
    /* One that came with its contents is there already, and settling sees that the two agree. */
    json_object_foreach (special, name, value)
        rc = rc < 0 ? rc : prov__tree_add_record(&node->tree, name, value);
    json_decref(repository);
    prov__buffer_clear(&path);
    return rc < 0 ? rc : prov__tree_settle(&node->tree);
}

/* ---- Rows ---- */

static int read_object(json_t **out, const prov__rows *rows, int column, const char *name)
{
    const char *text = prov__column_text(rows, column);
    int rc = prov_json_parse(out, text && strcmp(text, "null") != 0 ? text : "{}", name);

    return rc == PROV_OK && !json_is_object(*out)
               ? prov__fail(PROV_ECORRUPT, "%s are not a JSON object", name)
               : rc;
}

static int read_text(char **out, const prov__rows *rows, int column)
{
    const char *text = prov__column_text(rows, column);
    int rc = text ? prov__utf8_check(text, "its text") : PROV_OK;

    return rc < 0 || !text || !*text ? rc : prov__string_set(out, text);
}

static prov_kind kind_of(const char *type)
{
    return prov__starts_with(type, "data.")                  ? PROV_DATA
           : prov__starts_with(type, "process.calculation.") ? PROV_CALCULATION
           : prov__starts_with(type, "process.workflow.")    ? PROV_WORKFLOW
                                                             : (prov_kind)0;
}

static int read_node(prov_node *node, const prov__rows *rows, const json_t *record)
{
    const char *execution = json_string_value(json_object_get(node->extras, "_aiida_cached_from")),
               *key;
    json_t *value;
    void *next;
    int rc;

    node->created = prov__column_int(rows, CREATED);
    node->modified = prov__column_int(rows, MODIFIED);
    node->user_id = prov__column_int(rows, USER);
    node->computer_id = prov__column_int(rows, COMPUTER);
    node->sealed = node->kind != PROV_DATA;
    if (!prov__column_text(rows, CREATED) || !prov__column_text(rows, MODIFIED) || !node->user_id ||
        (prov__column_text(rows, COMPUTER_UUID) && !node->computer_id))
        return prov__fail(PROV_ECORRUPT, "its time, user or computer is missing");
    if (node->computer_id)
        snprintf(node->computer_text, sizeof node->computer_text, "%s",
                 prov__column_text(rows, COMPUTER_UUID));
    if ((rc = prov__string_set(&node->type, prov__own_type(prov__column_text(rows, TYPE)))) < 0 ||
        (rc = read_text(&node->process_type, rows, PROCESS_TYPE)) < 0 ||
        (rc = read_text(&node->label, rows, LABEL)) < 0 ||
        (rc = read_text(&node->description, rows, DESCRIPTION)) < 0 ||
        (rc = read_object(&node->attributes, rows, ATTRIBUTES, "its attributes")) < 0 ||
        (record && (rc = prov__record_read(node, record)) < 0))
        return rc;
    if (!record && node->kind == PROV_CALCULATION && execution &&
        prov__uuid_parse(&node->execution, execution))
        prov__uuid_format(node->cached_from_text, &node->execution);
    if (!record && node->kind == PROV_CALCULATION && prov_node_exit_status(node) == 0)
        node->rank = node->modified;
    json_object_foreach_safe (node->extras, next, key, value)
        if (prov__starts_with(key, "_aiida_") || strcmp(key, PROV__OWN_EXTRA) == 0)
            json_object_del(node->extras, key);
    return PROV_OK;
}

/* A process gets its hash once its inputs are linked. */
static int add_node(prov_node *node, prov__import *import, const prov__rows *rows,
                    const json_t *record)
{
    int rc;

    if ((rc = read_node(node, rows, record)) < 0 ||
        (rc = read_files(node, import, prov__column_text(rows, REPOSITORY),
                         json_object_get(record, "files"))) < 0 ||
        (node->kind == PROV_DATA && (rc = prov__node_hash(node)) < 0) ||
        (rc = prov__tree_save(&node->tree_id, &import->store->core, &node->tree)) < 0)
        return rc;
    import->nodes++;
    return prov__node_insert(node);
}

/* AiiDA's flag stands for a mark of its own, unless it came from one of ours. */
static int add_flag(prov_node *node, const prov__rows *rows, const json_t *record)
{
    json_t *mark;
    size_t i;

    json_array_foreach (json_object_get(record, "marks"), i, mark)
        if (!json_is_integer(json_object_get(mark, "lifted")))
            return PROV_OK;
    return prov__execute(PROV__DB(node->store),
                         "INSERT OR IGNORE INTO invalidation SELECT ?1, 0, ?2, email, 'marked in "
                         "AiiDA', NULL, NULL FROM user WHERE id = ?3",
                         PROV__ARGS(arg_uuid(&node->uuid),
                                    arg_int(prov__column_int(rows, MODIFIED)),
                                    arg_int(prov__column_int(rows, USER))));
}

/* A node that we have may have lost its contents, which the archive then brings back. */
static int meet_known(prov_node *node, prov__import *import, const prov__rows *rows, int64_t id)
{
    int64_t kind;
    int rc = prov__query_int(&kind, PROV__DB(import->store), "SELECT kind FROM node WHERE id = ?1",
                             PROV__ARGS(arg_int(id)));

    import->known++;
    if (rc >= 0 && (kind != node->kind || id >= import->first))
        return prov__fail(PROV_ECORRUPT, "another node has that UUID");
    return rc < 0 ? rc : read_files(node, import, prov__column_text(rows, REPOSITORY), NULL);
}

static int import_node(prov__import *import, const prov__rows *rows)
{
    const char *type = prov__column_text(rows, TYPE), *uuid = prov__column_text(rows, UUID);
    prov_node *node = NULL;
    json_t *record = NULL;
    bool flagged = false;
    int64_t id = 0;
    int rc = prov__node_allocate(&node, import->store);

    if (rc == PROV_OK && (!uuid || !prov__uuid_parse(&node->uuid, uuid) || !type ||
                          strlen(type) > 255 || !(node->kind = kind_of(type))))
        rc = prov__fail(PROV_ECORRUPT, "its UUID or its type '%.100s' is malformed",
                        type ? type : "");
    if (rc == PROV_OK && (rc = read_object(&node->extras, rows, EXTRAS, "its extras")) == PROV_OK) {
        prov__uuid_format(node->uuid_text, &node->uuid);
        record = json_incref(json_object_get(node->extras, PROV__OWN_EXTRA));
        flagged = json_is_false(json_object_get(node->extras, "_aiida_valid_cache"));
        if ((rc = prov__query_int(&id, PROV__DB(import->store),
                                  "SELECT id FROM node WHERE uuid = ?1",
                                  PROV__ARGS(arg_uuid(&node->uuid)))) >= 0)
            rc = id ? meet_known(node, import, rows, id) : add_node(node, import, rows, record);
    }
    if (rc == PROV_OK && (rc = prov__record_store(import->store, node->id, record)) == PROV_OK &&
        (!flagged || (rc = add_flag(node, rows, record)) == PROV_OK))
        rc = prov__execute(&import->archive.db, "INSERT INTO known_node VALUES (?1, ?2, ?3)",
                           PROV__ARGS(arg_int(prov__column_int(rows, THEIRS)),
                                      arg_int(id ? id : node->id), arg_int(node->kind)));
    json_decref(record);
    prov_node_free(node);
    return rc == PROV_OK || rc == PROV_ENOMEM ? rc
                                              : prov__fail(rc, "cannot import node %.40s: %s",
                                                           uuid ? uuid : "", prov_error_message());
}

int prov__import_nodes(prov__import *import)
{
    prov__rows rows = prov__query(
        &import->archive.db,
        "SELECT n.id, n.uuid, node_type, process_type, n.label, n.description, "
        "prov_time_of(ctime), prov_time_of(mtime), attributes, extras, repository_metadata,"
        " u.ours, c.ours, iif(dbcomputer_id IS NULL, NULL, "
        "coalesce(prov_uuid(prov_uuid_of(db_dbcomputer.uuid)), '')) FROM db_dbnode AS n"
        " LEFT JOIN known_user AS u ON u.theirs = user_id LEFT JOIN known_computer AS c ON "
        "c.theirs = dbcomputer_id"
        " LEFT JOIN db_dbcomputer ON db_dbcomputer.id = dbcomputer_id ORDER BY n.id",
        NULL);
    int rc;

    while ((rc = prov__next(&rows)) > 0 && (rc = import_node(import, &rows)) == PROV_OK)
        continue;
    prov__finish(&rows);
    return rc;
}
