#include "cache/deleted.h"

#include <inttypes.h>
#include <prov/text.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/error.h"
#include "cache/fingerprint.h"
#include "node/user.h"
#include "value/json_print.h"
#include "value/value.h"

int prov__deleted_add(prov_store *store, int64_t id)
{
    json_t *fingerprint;
    const char *author;
    char *text = NULL;
    int rc;

    if ((rc = prov__author(&author, store)) < 0)
        return rc;
    rc = prov__fingerprint_load(&fingerprint, store, id);
    if ((rc = prov__value_hand_over(&text, fingerprint, rc)) < 0)
        return rc;

    /* A rank from a clock that runs ahead must not outrank the runs that are still to come. */
    rc = prov__execute(
        PROV__DB(store),
        "INSERT OR IGNORE INTO deleted_result"
        " SELECT coalesce(cached_from, uuid), hash, min(rank, ?3), ?2, id, ?3, ?4"
        " FROM node"
        " WHERE id = ?1",
        PROV__ARGS(arg_int(id), arg_text(text), arg_int(prov__now()), arg_text(author)));
    free(text);
    return rc;
}

int prov__deleted_forget(const prov_node *node)
{
    return prov__execute(PROV__DB(node->store), "DELETE FROM deleted_result WHERE execution = ?1",
                         PROV__ARGS(arg_uuid(prov__node_execution(node))));
}

/* Words the first row, if there is one, of a query for the node, the author and the time. */
static int reject_as_deleted(prov__verdict *verdict, prov__rows *rows)
{
    char time[PROV_TIME_SIZE];

    if (prov__rows_next(rows))
        prov__reject(verdict, PROV__REASON_DELETED,
                     "the result of node %" PRId64 " was deleted by %s on %.10s",
                     prov__column_int(rows, 0), prov__column_text(rows, 1),
                     prov_time_format(time, prov__column_int(rows, 2)));
    return prov__rows_finish(rows, PROV_OK);
}

int prov__deleted_check(prov__verdict *verdict, prov_store *store, const prov__uuid *execution)
{
    prov__rows rows = prov__query(PROV__DB(store),
                                  "SELECT node, author, time"
                                  " FROM deleted_result"
                                  " WHERE execution = ?1",
                                  PROV__ARGS(arg_uuid(execution)));

    return reject_as_deleted(verdict, &rows);
}

int prov__deleted_explain_miss(prov__verdict *verdict, const prov_node *node)
{
    prov__rows rows = prov__query(PROV__DB(node->store),
                                  "SELECT node, author, time"
                                  " FROM deleted_result"
                                  " WHERE hash = ?1 AND rank IS NOT NULL"
                                  " ORDER BY rank DESC",
                                  PROV__ARGS(arg_digest(&node->hash)));

    return reject_as_deleted(verdict, &rows);
}

int prov__deleted_check_replaced(prov__verdict *verdict, const prov_node *source)
{
    prov__rows rows = prov__query(PROV__DB(source->store),
                                  "SELECT node, fingerprint"
                                  " FROM deleted_result"
                                  " WHERE hash = ?1 AND rank > ?2",
                                  PROV__ARGS(arg_digest(&source->hash), arg_int(source->rank)));
    json_t *older = NULL;
    int rc = PROV_OK;

    while (!verdict->reason && prov__rows_next(&rows)) {
        json_t *newer;

        if (!older && (rc = prov__fingerprint_load(&older, source->store, source->id)) < 0)
            break;
        if ((rc = prov_json_parse(&newer, prov__column_text(&rows, 1), "a fingerprint")) < 0)
            break;
        if (prov__fingerprint_replaces(newer, older))
            prov__reject(verdict, PROV__REASON_SUPERSEDED,
                         "node %" PRId64 " was replaced by node %" PRId64
                         ", which had other outputs and was deleted",
                         source->id, prov__column_int(&rows, 0));
        json_decref(newer);
    }
    json_decref(older);
    return prov__rows_finish(&rows, rc);
}
