#include "node/remarks.h"

#include <prov/node.h>

#include "base/clock.h"
#include "base/error.h"
#include "db/row_values.h"
#include "node/node.h"
#include "node/transaction.h"
#include "node/user.h"
#include "text/utf8.h"
#include "value/json_print.h"
#include "value/value.h"

static int insert_comment(const prov_node *node, const char *text)
{
    prov__uuid uuid = prov__uuid_new();
    int64_t user_id;
    int rc;

    if ((rc = prov__user_id(&user_id, node->store)) < 0)
        return rc;
    return prov__execute(PROV__DB(node->store),
                         "INSERT INTO remark VALUES (?1, ?2, ?3, ?3, ?4, ?5, NULL, NULL, NULL)",
                         PROV__ARGS(arg_int(node->id), arg_uuid(&uuid), arg_int(prov__now()),
                                    arg_int(user_id), arg_text(text)));
}

int prov_node_add_comment(prov_node *node, const char *text)
{
    int rc;

    if (!node || !text)
        return prov__fail_null();
    if ((rc = prov__node_check_stored(node, "comment on it")) < 0)
        return rc;
    if ((rc = prov__utf8_check(text, "the comment")) < 0)
        return rc;

    if ((rc = prov__txn_begin(node->store, PROV__WRITE)) < 0)
        return rc;
    return prov__txn_end(node->store, insert_comment(node, text));
}

int prov_node_comments(char **json, prov_node *node)
{
    if (!json || !node)
        return prov__fail_null();

    json_t *list = json_array();
    int rc = prov__query_values(
        list, PROV__DB(node->store),
        "SELECT prov_uuid(uuid) AS uuid, prov_time(created) AS time, email AS \"by\", level, text"
        " FROM remark"
        " LEFT JOIN user ON user.id = remark.user"
        " WHERE node = ?1"
        " ORDER BY created",
        PROV__ARGS(arg_int(node->id)));
    return prov__value_hand_over(json, list, rc);
}

int prov__comment_import(prov_store *store, const prov__rows *row, int first)
{
    return prov__execute_with_row(PROV__DB(store),
                                  "INSERT INTO remark"
                                  " VALUES (?1, ?2, ?3, ?4, ?5, ?6, NULL, NULL, NULL)"
                                  " ON CONFLICT DO NOTHING",
                                  row, first);
}

int prov__log_record_import(prov_store *store, const prov__rows *row, int first)
{
    return prov__execute_with_row(PROV__DB(store),
                                  "INSERT INTO remark"
                                  " VALUES (?1, ?2, ?3, ?3, NULL, ?4, ?5, ?6, ?7)"
                                  " ON CONFLICT DO NOTHING",
                                  row, first);
}
