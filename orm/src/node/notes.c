/* A node's label, description and extras. They are not hashed, and can always be changed. */
#include <inttypes.h>
#include <prov/node.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/strings.h"
#include "node/attributes.h"
#include "node/node.h"
#include "node/setter.h"
#include "node/transaction.h"
#include "text/utf8.h"
#include "value/json_print.h"
#include "value/value.h"

/* Runs an UPDATE whose values are the node's UUID, `text` and the time. */
static int save_column(prov_node *node, const char *sql, const char *text)
{
    prov__db *db = PROV__DB(node->store);
    int64_t now = prov__now();
    int rc;

    if ((rc = prov__txn_begin(node->store, PROV__WRITE)) < 0)
        return rc;
    rc = prov__execute(db, sql, PROV__ARGS(arg_uuid(&node->uuid), arg_text(text), arg_int(now)));
    if (rc == PROV_OK && sqlite3_changes(db->handle) == 0)
        rc = prov__fail(PROV_ENOTFOUND, "node %" PRId64 " has been deleted", node->id);
    if ((rc = prov__txn_end(node->store, rc)) < 0)
        return rc;

    node->modified = now;
    return PROV_OK;
}

/* ---- Label and description ---- */

const char *prov_node_label(const prov_node *node)
{
    if (!node)
        return NULL;
    return node->label ? node->label : "";
}

const char *prov_node_description(const prov_node *node)
{
    if (!node)
        return NULL;
    return node->description ? node->description : "";
}

static int set_text(char **field, prov_node *node, const char *sql, const char *text)
{
    int rc;

    if ((rc = prov__utf8_check(text, "the text")) < 0)
        return rc;
    if (node->id && (rc = save_column(node, sql, text)) < 0)
        return rc;
    return prov__string_set(field, text);
}

int prov_node_set_label(prov_node *node, const char *label)
{
    int rc = prov__setter_begin(node);

    if (rc == PROV_OK)
        rc = set_text(&node->label, node,
                      "UPDATE node SET label = ?2, modified = ?3 WHERE uuid = ?1",
                      label ? label : "");
    return prov__setter_end(node, PROV__PART_FIELD, "label", rc);
}

int prov_node_set_description(prov_node *node, const char *description)
{
    int rc = prov__setter_begin(node);

    if (rc == PROV_OK)
        rc = set_text(&node->description, node,
                      "UPDATE node SET description = ?2, modified = ?3 WHERE uuid = ?1",
                      description ? description : "");
    return prov__setter_end(node, PROV__PART_FIELD, "description", rc);
}

/* ---- Extras ---- */

/* Borrows `value`; NULL unsets. */
static int edit_extras(json_t *extras, const char *key, json_t *value)
{
    int rc;

    if (!value)
        json_object_del(extras, key);
    else if ((rc = prov__value_set(extras, key, json_incref(value))) < 0)
        return rc;
    return prov__value_check(extras, key);
}

/* The caller frees *out, even after a failure. */
static int edit_unstored(json_t **out, const prov_node *node, const char *key, json_t *value)
{
    *out = node->extras ? json_copy(node->extras) : json_object();
    if (!*out)
        return prov__fail_memory();
    return edit_extras(*out, key, value);
}

static int read_extras(json_t **out, const prov_node *node)
{
    prov__rows rows = prov__query(PROV__DB(node->store),
                                  "SELECT coalesce(extras, '{}') FROM node WHERE uuid = ?1",
                                  PROV__ARGS(arg_uuid(&node->uuid)));
    int rc = PROV_OK;

    if (prov__rows_next(&rows))
        rc = prov_json_parse(out, prov__column_text(&rows, 0), "the stored extras");
    if ((rc = prov__rows_finish(&rows, rc)) < 0)
        return rc;

    /* A deleted node has no row. Saving will report that. */
    if (!*out)
        *out = json_object();
    return *out ? PROV_OK : prov__fail_memory();
}

static int save_extras(prov_node *node, const json_t *extras)
{
    char *text;
    int rc;

    if ((rc = prov_json_format(&text, extras, 0)) < 0)
        return rc;
    rc = save_column(
        node, "UPDATE node SET extras = nullif(?2, '{}'), modified = ?3 WHERE uuid = ?1", text);
    free(text);
    return rc;
}

/* Starts from the extras in the store, so that keys that others have set survive. The caller frees
 * *out, even after a failure. */
static int edit_stored(json_t **out, prov_node *node, const char *key, json_t *value)
{
    int rc;

    *out = NULL;
    if ((rc = prov__txn_begin(node->store, PROV__WRITE)) < 0)
        return rc;
    rc = read_extras(out, node);
    if (rc == PROV_OK)
        rc = edit_extras(*out, key, value);
    if (rc == PROV_OK)
        rc = save_extras(node, *out);
    return prov__txn_end(node->store, rc);
}

static int set_extra(prov_node *node, const char *key, const char *json)
{
    json_t *value = NULL;
    int rc;

    if (!key)
        return prov__fail(PROV_EINVAL, "prov_node_set_extra: a required argument is NULL");
    if ((rc = prov__key_check(key)) < 0)
        return rc;
    if (json && (rc = prov_json_parse(&value, json, key)) < 0)
        return rc;

    json_t *extras;
    if (node->id)
        rc = edit_stored(&extras, node, key, value);
    else
        rc = edit_unstored(&extras, node, key, value);
    json_decref(value);
    if (rc < 0) {
        json_decref(extras);
        return rc;
    }

    json_decref(node->extras);
    node->extras = extras;
    return PROV_OK;
}

int prov_node_set_extra(prov_node *node, const char *key, const char *json)
{
    int rc = prov__setter_begin(node);

    if (rc == PROV_OK)
        rc = set_extra(node, key, json);
    return prov__setter_end(node, PROV__PART_EXTRA, key, rc);
}

int prov_node_get_extra(char **json, const prov_node *node, const char *path)
{
    if (!json || !node)
        return prov__fail_null();

    *json = NULL;
    if (!path && !node->extras)
        return prov__value_hand_over(json, json_object(), PROV_OK);

    const json_t *value = path ? prov__value_at(node->extras, path) : node->extras;
    if (!value)
        return prov__fail(PROV_ENOTFOUND, "node %s has no extra '%s'", node->uuid_text, path);
    return prov_json_format(json, value, 0);
}
