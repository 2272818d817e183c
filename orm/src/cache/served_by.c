#include "cache/served_by.h"

#include <inttypes.h>
#include <prov/validity.h>

#include "node/sql_names.h"
#include "value/value.h"

const char *prov_node_cached_from(const prov_node *node)
{
    return node && node->cached_from_text[0] ? node->cached_from_text : NULL;
}

int prov__served_by_record(const prov_node *hit, const prov_node *source)
{
    if (!prov_node_cached_from(source))
        return PROV_OK;
    return prov__execute(PROV__DB(hit->store), "INSERT INTO served_by VALUES (?1, ?2)",
                         PROV__ARGS(arg_int(hit->id), arg_int(source->id)));
}

/* Whether a calculation, or any output of it, is invalidated. */
static int find_ban(bool *banned, prov_store *store, int64_t id)
{
    return prov__query_exists(banned, PROV__DB(store),
                              "SELECT 1"
                              " FROM node CROSS JOIN invalidation ON invalidation.node = node.uuid"
                              " WHERE lifted IS NULL AND id IN ("
                              "  SELECT ?1"
                              "  UNION ALL"
                              "  SELECT target FROM link"
                              "  WHERE source = ?1 AND type = " PROV__SQL_CREATE ")",
                              PROV__ARGS(arg_int(id)));
}

/* `member` is any node of the execution. `clone` is 0 if the original served. */
static int explain(json_t *answer, const prov_node *member, int64_t clone)
{
    json_t *source = json_object_get(answer, "source");
    int64_t original = json_integer_value(json_object_get(source, "id"));
    bool banned;
    int rc;

    if (!clone)
        return prov__value_set(source, "served_by", json_null());
    if ((rc = prov__value_set(source, "served_by", json_integer(clone))) < 0)
        return rc;

    if (!original)
        return prov__value_set(answer, "message",
                               json_sprintf("served from node %" PRId64
                                            ", a clone of %s, which this store does not hold",
                                            clone, prov_node_cached_from(member)));
    if ((rc = find_ban(&banned, member->store, original)) < 0)
        return rc;
    return prov__value_set(answer, "message",
                           json_sprintf("served from node %" PRId64 ", a clone of node %" PRId64
                                        "%s",
                                        clone, original, banned ? ", which is invalidated" : ""));
}

int prov__served_by_explain(json_t *answer, const prov_node *hit)
{
    int64_t clone;
    int rc = prov__query_integer(&clone, PROV__DB(hit->store),
                                 "SELECT clone FROM served_by WHERE node = ?1",
                                 PROV__ARGS(arg_int(hit->id)));

    if (rc < 0)
        return rc;
    return explain(answer, hit, clone);
}

int prov__served_by_preview(json_t *answer, const prov_node *source)
{
    int64_t clone = prov_node_cached_from(source) ? source->id : 0;

    return explain(answer, source, clone);
}
