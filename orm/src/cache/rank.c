#include "cache/rank.h"

int prov__rank_withdraw(const prov_node *node)
{
    return prov__execute(PROV__DB(node->store),
                         "UPDATE node SET rank = NULL "
                         "WHERE hash = ?1 AND rank = ?2",
                         PROV__ARGS(arg_digest(&node->hash), arg_id(node->rank)));
}
