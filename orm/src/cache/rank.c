#include "cache/rank.h"

int prov__rank_withdraw(const prov_node *node)
{
    return prov__execute(PROV__DB(node->store),
                         "UPDATE node SET rank = NULL "
                         "WHERE hash = ?1 AND rank = ?2",
                         PROV__ARGS(arg_digest(&node->hash), arg_id(node->rank)));
}

int prov__ranks_clear(int64_t *count, const prov_node *node)
{
    prov__db *db = PROV__DB(node->store);
    int rc = prov__execute(db,
                           "UPDATE node"
                           " SET rank = NULL"
                           " WHERE hash = ?1 AND rank IS NOT NULL",
                           PROV__ARGS(arg_digest(&node->hash)));

    if (rc == PROV_OK)
        *count += sqlite3_changes(db->handle);
    return rc;
}
