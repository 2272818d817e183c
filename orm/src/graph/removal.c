#include "graph/removal.h"

int prov__removal_note_node(prov_store *store, int64_t node)
{
    return prov__execute(PROV__DB(store),
                         "INSERT OR IGNORE INTO removal"
                         " SELECT uuid, x'' FROM node WHERE id = ?1",
                         PROV__ARGS(arg_int(node)));
}

int prov__removal_note_group(prov_store *store, int64_t group)
{
    return prov__execute(PROV__DB(store),
                         "INSERT OR IGNORE INTO removal"
                         " SELECT uuid, x'' FROM node_group WHERE id = ?1",
                         PROV__ARGS(arg_int(group)));
}

int prov__removal_note_member(prov_store *store, int64_t group, int64_t node)
{
    return prov__execute(PROV__DB(store),
                         "INSERT OR IGNORE INTO removal"
                         " SELECT node_group.uuid, node.uuid"
                         " FROM member"
                         " JOIN node_group ON node_group.id = member.node_group"
                         " JOIN node ON node.id = member.node"
                         " WHERE member.node_group = ?1 AND member.node = ?2",
                         PROV__ARGS(arg_int(group), arg_int(node)));
}
