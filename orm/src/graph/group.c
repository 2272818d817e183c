#include "graph/group.h"

#include <string.h>

#include "base/clock.h"
#include "base/error.h"
#include "db/row_values.h"
#include "graph/removal.h"
#include "graph/selection.h"
#include "node/free_name.h"
#include "node/handle.h"
#include "node/transaction.h"
#include "node/user.h"
#include "text/utf8.h"
#include "value/json_print.h"

#define NAME_LENGTH_MAX 255

int prov__group_find(int64_t *id, prov_store *store, const char *name)
{
    int rc = prov__query_integer(id, PROV__DB(store), "SELECT id FROM node_group WHERE name = ?1",
                                 PROV__ARGS(arg_text(name)));

    if (rc < 0)
        return rc;
    if (*id == 0)
        return prov__fail(PROV_ENOTFOUND, "there is no group '%s'; 'prov group list' shows them",
                          name);
    return PROV_OK;
}

/* ---- Adding ---- */

static int check_texts(const char *name, const char *description)
{
    int rc;

    if (!*name || strlen(name) > NAME_LENGTH_MAX)
        return prov__fail(PROV_EINVAL, "a group's name has 1 to %d bytes", NAME_LENGTH_MAX);
    if ((rc = prov__utf8_check(name, "the group's name")) < 0)
        return rc;
    return prov__utf8_check(description ? description : "", "the description");
}

/* Makes the group. If it exists, only its description changes, and only if one is given. */
static int save_group(prov_store *store, const char *name, const char *description)
{
    prov__uuid uuid = prov__uuid_new();
    int64_t user;
    int rc;

    if ((rc = prov__user_id(&user, store)) < 0)
        return rc;
    return prov__execute(PROV__DB(store),
                         "INSERT INTO node_group"
                         " VALUES (NULL, ?1, ?2, 'core', ?3, ?4, coalesce(?5, ''), '{}')"
                         " ON CONFLICT (name) DO UPDATE"
                         " SET description = coalesce(?5, description)",
                         PROV__ARGS(arg_uuid(&uuid), arg_text(name), arg_int(prov__now()),
                                    arg_int(user), arg_text(description)));
}

/* A node that has been deleted since it was selected is passed over. */
static int add_members(prov_store *store, const char *name, const prov__ids *nodes)
{
    int64_t group;
    int rc = prov__group_find(&group, store, name);

    for (size_t i = 0; i < nodes->count && rc == PROV_OK; i++)
        rc = prov__execute(PROV__DB(store),
                           "INSERT OR IGNORE INTO member"
                           " SELECT id, ?2 FROM node WHERE id = ?1",
                           PROV__ARGS(arg_int(nodes->items[i]), arg_int(group)));
    return rc;
}

int prov_group_add(prov_store *store, const char *name, const prov_selection *nodes,
                   const char *description)
{
    int rc;

    if (!store || !name)
        return prov__fail_null();
    if ((rc = check_texts(name, description)) < 0)
        return rc;
    if ((rc = prov__txn_begin(store, PROV__WRITE)) < 0)
        return rc;

    rc = save_group(store, name, description);
    if (rc == PROV_OK && nodes)
        rc = add_members(store, name, &nodes->set.ids);
    return prov__txn_end(store, rc);
}

int prov__group_import(prov_store *store, const prov__rows *row, int first)
{
    static const char sql[] =
        "INSERT OR IGNORE INTO node_group"
        " VALUES (NULL, ?1," PROV__SQL_FREE_NAME("node_group") ", ?3, ?4, ?5, ?6, ?7)";

    return prov__execute_with_row(PROV__DB(store), sql, row, first);
}

int prov__member_import(prov_store *store, const prov__rows *row, int first)
{
    static const char sql[] = "INSERT INTO member VALUES (?1, ?2) ON CONFLICT DO NOTHING";

    return prov__execute_with_row(PROV__DB(store), sql, row, first);
}

/* ---- Removing ---- */

static int remove_members(prov_store *store, int64_t group, const prov__ids *nodes)
{
    for (size_t i = 0; i < nodes->count; i++) {
        int rc;

        if ((rc = prov__removal_note_member(store, group, nodes->items[i])) < 0)
            return rc;
        rc =
            prov__execute(PROV__DB(store), "DELETE FROM member WHERE node = ?1 AND node_group = ?2",
                          PROV__ARGS(arg_int(nodes->items[i]), arg_int(group)));
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

static int remove_group(prov_store *store, int64_t group)
{
    int rc = prov__removal_note_group(store, group);

    if (rc < 0)
        return rc;
    return prov__execute(PROV__DB(store), "DELETE FROM node_group WHERE id = ?1",
                         PROV__ARGS(arg_int(group)));
}

int prov_group_remove(prov_store *store, const char *name, const prov_selection *nodes)
{
    int64_t group;
    int rc;

    if (!store || !name)
        return prov__fail_null();
    if ((rc = prov__txn_begin(store, PROV__WRITE)) < 0)
        return rc;

    rc = prov__group_find(&group, store, name);
    if (rc == PROV_OK && nodes)
        rc = remove_members(store, group, &nodes->set.ids);
    else if (rc == PROV_OK)
        rc = remove_group(store, group);
    return prov__txn_end(store, rc);
}

/* ---- Listing ---- */

int prov_group_list(char **json, prov_store *store)
{
    if (!json || !store)
        return prov__fail_null();

    json_t *list = json_array();
    int rc = prov__query_values(
        list, PROV__DB(store),
        "SELECT name, prov_uuid(uuid) AS uuid, description, prov_time(created) AS created,"
        " email AS user,"
        " (SELECT count(*) FROM member WHERE member.node_group = node_group.id) AS count"
        " FROM node_group"
        " JOIN user ON user.id = node_group.user"
        " ORDER BY name",
        NULL);
    return prov__value_hand_over(json, list, rc);
}
