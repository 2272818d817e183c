/* What can always be changed: a node's label, description, extras and comments. */
#include <inttypes.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/error.h"
#include "db/row_values.h"
#include "node/node.h"
#include "text/utf8.h"
#include "value/value.h"

const char *prov_node_label(const prov_node *node)
{
    return !node ? NULL : node->label ? node->label : "";
}

const char *prov_node_description(const prov_node *node)
{
    return !node ? NULL : node->description ? node->description : "";
}

static int save(prov_node *node, const char *sql, const char *text)
{
    int64_t now = prov__now();
    int rc = prov__txn_begin(node->store, PROV__WRITE);

    if (rc < 0)
        return rc;
    rc = prov__execute(PROV__DB(node->store), sql,
                       PROV__ARGS(arg_uuid(&node->uuid), arg_text(text), arg_int(now)));
    if (rc == PROV_OK && sqlite3_changes(PROV__DB(node->store)->handle) == 0)
        rc = prov__fail(PROV_ENOTFOUND, "node %" PRId64 " has been deleted", node->id);
    if ((rc = prov__txn_end(node->store, rc)) == PROV_OK)
        node->modified = now;
    return rc;
}

static int set_text(prov_node *node, char **slot, const char *sql, const char *text)
{
    int rc = prov__utf8_check(text, "the text");

    if (rc == PROV_OK && node->id)
        rc = save(node, sql, text);
    return rc < 0 ? rc : prov__string_set(slot, text);
}

int prov_node_set_label(prov_node *node, const char *label)
{
    if (!node)
        return prov__fail_null();
    return set_text(node, &node->label, "UPDATE node SET label = ?2, modified = ?3 WHERE uuid = ?1",
                    label ? label : "");
}

int prov_node_set_description(prov_node *node, const char *description)
{
    if (!node)
        return prov__fail_null();
    return set_text(node, &node->description,
                    "UPDATE node SET description = ?2, modified = ?3 WHERE uuid = ?1",
                    description ? description : "");
}

static int edit(json_t *extras, const char *key, json_t *value)
{
    int rc = value || !extras ? prov__value_set(extras, key, json_incref(value)) : PROV_OK;

    if (!value)
        json_object_del(extras, key);
    return rc < 0 ? rc : prov__value_check(extras, key);
}

/* Starts from the stored extras, so that other handles' keys survive. */
static int edit_stored(json_t **extras, prov_node *node, const char *key, json_t *value)
{
    prov__rows rows = prov__query(PROV__DB(node->store),
                                  "SELECT coalesce(extras, '{}') FROM node WHERE uuid = ?1",
                                  PROV__ARGS(arg_uuid(&node->uuid)));
    char *text = NULL;
    int rc = prov__next(&rows);

    if (rc >= 0)
        rc = prov_json_parse(extras, rc ? prov__column_text(&rows, 0) : "{}", "the stored extras");
    prov__finish(&rows);
    if (rc == PROV_OK && (rc = edit(*extras, key, value)) == PROV_OK &&
        (rc = prov_json_format(&text, *extras, 0)) == PROV_OK)
        rc = save(node, "UPDATE node SET extras = nullif(?2, '{}'), modified = ?3 WHERE uuid = ?1",
                  text);
    free(text);
    return rc;
}

int prov_node_set_extra(prov_node *node, const char *key, const char *json)
{
    json_t *value = NULL, *extras = NULL;
    int rc;

    if (!node || !key)
        return prov__fail_null();
    if ((rc = prov__key_check(key)) < 0 || (json && (rc = prov_json_parse(&value, json, key)) < 0))
        return rc;
    if (!node->id)
        rc = edit(extras = node->extras ? json_copy(node->extras) : json_object(), key, value);
    else if ((rc = prov__txn_begin(node->store, PROV__WRITE)) == PROV_OK)
        rc = prov__txn_end(node->store, edit_stored(&extras, node, key, value));
    json_decref(value);
    json_decref(rc < 0 ? extras : node->extras);
    if (rc == PROV_OK)
        node->extras = extras;
    return rc;
}

int prov_node_get_extra(char **json, const prov_node *node, const char *path)
{
    json_t *value;

    if (!json || !node)
        return prov__fail_null();
    if (!path)
        return prov__value_hand_over(json, node->extras ? json_incref(node->extras) : json_object(),
                                     PROV_OK);
    value = prov__value_at(node->extras, path);
    return prov__value_hand_over(
        json, json_incref(value),
        value ? PROV_OK
              : prov__fail(PROV_ENOTFOUND, "node %s has no extra '%s'", node->uuid_text, path));
}

int prov_node_add_comment(prov_node *node, const char *text)
{
    prov__uuid uuid = prov__uuid_new();
    int64_t user;
    int rc;

    if (!node || !text)
        return prov__fail_null();
    if ((rc = prov__node_check_stored(node, "comment on it")) < 0 ||
        (rc = prov__utf8_check(text, "the comment")) < 0 ||
        (rc = prov__txn_begin(node->store, PROV__WRITE)) < 0)
        return rc;
    if ((rc = prov__user_id(&user, node->store)) == PROV_OK)
        rc = prov__execute(PROV__DB(node->store),
                           "INSERT INTO remark VALUES (?1, ?2, ?3, ?3, ?4, ?5, NULL, NULL, NULL)",
                           PROV__ARGS(arg_int(node->id), arg_uuid(&uuid), arg_int(prov__now()),
                                      arg_int(user), arg_text(text)));
    return prov__txn_end(node->store, rc);
}

int prov_node_comments(char **json, prov_node *node)
{
    json_t *list;

    if (!json || !node)
        return prov__fail_null();
    list = json_array();
    return prov__value_hand_over(
        json, list,
        prov__query_values(list, PROV__DB(node->store),
                           "SELECT prov_uuid(uuid) AS uuid, prov_time(created) AS time, email AS "
                           "\"by\", level, text FROM remark LEFT JOIN user ON user.id = remark.user"
                           " WHERE node = ?1 ORDER BY created",
                           PROV__ARGS(arg_int(node->id))));
}
