#include "cache/accepted.h"

#include <inttypes.h>
#include <prov/text.h>
#include <stdlib.h>

#include "base/buffer.h"
#include "value/value.h"

/* The attribute may have come from elsewhere, and may lack anything. */
static const char *text_of(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));

    return text ? text : "";
}

json_t *prov__accepted_by(const prov_node *node)
{
    json_t *list = json_object_get(json_object_get(node->attributes, "outcome"), "accepted");

    return node->cached_from_text[0] && json_array_size(list) > 0 ? list : NULL;
}

int prov__accepted_describe(char **out, const json_t *acceptances)
{
    size_t earlier = json_array_size(acceptances) - 1;
    const json_t *latest = json_array_get(acceptances, earlier);
    const json_t *edits = json_object_get(latest, "edits");
    prov__buffer words = {0};

    prov__buffer_printf(&words, "an edit to '%s'", text_of(json_array_get(edits, 0), "path"));
    if (json_array_size(edits) > 1)
        prov__buffer_printf(&words, " and %zu more", json_array_size(edits) - 1);
    prov__buffer_printf(&words, " that %s accepted (%s)", text_of(latest, "by"),
                        text_of(latest, "reason"));
    if (earlier > 0)
        prov__buffer_printf(&words, ", and %zu accepted before it", earlier);
    return prov__buffer_take(out, &words);
}

static int reject_unless_standing(prov__verdict *verdict, const prov_node *node,
                                  const json_t *acceptance)
{
    prov__rows rows = prov__query(PROV__DB(node->store),
                                  "SELECT id, revoked, revoked_by, revoked_reason"
                                  " FROM acceptance"
                                  " WHERE uuid = prov_uuid_of(?1)",
                                  PROV__ARGS(arg_text(text_of(acceptance, "uuid"))));

    if (!prov__rows_next(&rows)) {
        prov__reject(verdict, PROV__REASON_NOT_CACHED,
                     "node %" PRId64 " rests on an edit that %s accepted in another store",
                     node->id, text_of(acceptance, "by"));
    } else if (prov__column_int(&rows, 1)) {
        const json_t *edit = json_array_get(json_object_get(acceptance, "edits"), 0);
        const char *reason = prov__column_text(&rows, 3);
        char time[PROV_TIME_SIZE];

        if (!reason)
            reason = "";
        prov__reject(verdict, PROV__REASON_INVALID,
                     "node %" PRId64 " rests on acceptance %" PRId64
                     ", of '%s', which %s revoked on %.10s%s%s",
                     node->id, prov__column_int(&rows, 0), text_of(edit, "path"),
                     prov__column_text(&rows, 2),
                     prov_time_format(time, prov__column_int(&rows, 1)), *reason ? ": " : "",
                     reason);
    }
    return prov__rows_finish(&rows, PROV_OK);
}

int prov__accepted_explain_miss(prov__verdict *verdict, const prov_node *node)
{
    const json_t *acceptances = prov__accepted_by(node);
    int rc = PROV_OK;

    for (size_t i = 0; i < json_array_size(acceptances) && rc == PROV_OK; i++)
        rc = reject_unless_standing(verdict, node, json_array_get(acceptances, i));
    return rc;
}

int prov__accepted_add_revocation(prov__verdict *verdict, const prov_node *node, int64_t since)
{
    const prov__verdict first = *verdict;
    prov__verdict revocation = {0};
    prov_node *kept;
    int64_t id;
    int rc = prov__query_integer(&id, PROV__DB(node->store),
                                 "SELECT max(id) FROM node"
                                 " WHERE hash = ?1 AND rank IS NULL AND id > ?2"
                                 "  AND EXISTS (SELECT 1 FROM kept_result"
                                 "              WHERE kept_result.node = node.id)",
                                 PROV__ARGS(arg_digest(&node->hash), arg_int(since)));

    if (rc < 0 || !id)
        return rc;
    if ((rc = prov_node_load_id(&kept, node->store, id)) < 0)
        return rc == PROV_ENOTFOUND ? PROV_OK : rc;

    rc = prov__accepted_explain_miss(&revocation, kept);
    prov_node_free(kept);
    if (rc < 0 || !revocation.reason)
        return rc;
    return prov__reject(verdict, first.reason, "%s; %s", revocation.message, first.message);
}

int prov__accepted_explain_hit(json_t *answer, const prov_node *node)
{
    json_t *acceptances = prov__accepted_by(node);
    char *words;
    int rc;

    if (!acceptances)
        return PROV_OK;
    if ((rc = prov__value_set(answer, "accepted", json_incref(acceptances))) < 0)
        return rc;
    if ((rc = prov__accepted_describe(&words, acceptances)) < 0)
        return rc;

    rc = prov__value_set(answer, "message",
                         json_sprintf("%s, despite %s", text_of(answer, "message"), words));
    free(words);
    return rc;
}
