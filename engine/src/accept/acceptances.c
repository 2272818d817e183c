#include "accept/acceptances.h"

#include <inttypes.h>
#include <prov/accept.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/strings.h"
#include "cache/accepted.h"
#include "cache/marks.h"
#include "cache/rank.h"
#include "file/path.h"
#include "node/load.h"
#include "node/transaction.h"
#include "node/user.h"
#include "store/reading.h"
#include "text/utf8.h"
#include "value/json_bytes.h"
#include "value/json_print.h"
#include "value/value.h"

/* ---- Recording ---- */

int prov__acceptance_add(prov__acceptance *out, prov_store *store, json_t *edits,
                         const char *reason)
{
    prov__uuid uuid = prov__uuid_new();
    int64_t time = prov__now();
    char uuid_text[PROV_UUID_SIZE];
    const char *author;
    char *edits_text;
    int rc;

    if ((rc = prov__author(&author, store)) < 0)
        return rc;

    /* clang-format off */
    out->description = json_pack("{ss so so so sO}",
                                 "uuid", prov__uuid_format(uuid_text, &uuid),
                                 "by", prov__value_text(author),
                                 "time", prov__value_time(time),
                                 "reason", prov__value_text(reason),
                                 "edits", edits);
    /* clang-format on */
    if (!out->description)
        return prov__fail_memory();

    if ((rc = prov_json_format(&edits_text, edits, 0)) < 0)
        return rc;
    rc = prov__execute(PROV__DB(store),
                       "INSERT INTO acceptance (uuid, time, author, reason, edits)"
                       " VALUES (?1, ?2, ?3, ?4, ?5)",
                       PROV__ARGS(arg_uuid(&uuid), arg_int(time), arg_text(author),
                                  arg_text(reason), arg_text(edits_text)));
    out->id = sqlite3_last_insert_rowid(PROV__DB(store)->handle);
    free(edits_text);
    return rc;
}

int prov__acceptance_note_clone(const prov__acceptance *acceptance, const prov_node *clone,
                                const prov_node *source)
{
    return prov__execute(
        PROV__DB(clone->store), "INSERT INTO kept_result VALUES (?1, ?2, ?3, ?4, ?5)",
        PROV__ARGS(arg_int(clone->id), arg_int(acceptance->id), arg_uuid(&clone->execution),
                   arg_digest(&clone->hash), arg_digest(&source->hash)));
}

/* ---- Listing ---- */

/* The columns of the query in prov_accept_list(). */
enum {
    COLUMN_ID,
    COLUMN_UUID,
    COLUMN_AUTHOR,
    COLUMN_TIME,
    COLUMN_REASON,
    COLUMN_EDITS,
    COLUMN_CLONES,
    COLUMN_REVOKED_BY,
    COLUMN_REVOKED,
    COLUMN_REVOKED_REASON
};

static int parse_column(json_t **out, const prov__rows *row, int column)
{
    const char *text = prov__column_text(row, column);

    return text ? prov_json_parse(out, text, "an acceptance") : prov__fail_memory();
}

static int append_row(json_t *list, const prov__rows *row)
{
    json_t *edits = NULL;
    json_t *clones = NULL;
    int rc;

    if ((rc = parse_column(&edits, row, COLUMN_EDITS)) < 0)
        goto done;
    if ((rc = parse_column(&clones, row, COLUMN_CLONES)) < 0)
        goto done;

    /* clang-format off */
    rc = prov__value_append(list, json_pack("{sI ss so so so sO sO so so so}",
        "id", (json_int_t)prov__column_int(row, COLUMN_ID),
        "uuid", prov__column_text(row, COLUMN_UUID),
        "by", prov__value_text(prov__column_text(row, COLUMN_AUTHOR)),
        "time", prov__value_time(prov__column_int(row, COLUMN_TIME)),
        "reason", prov__value_text(prov__column_text(row, COLUMN_REASON)),
        "edits", edits,
        "clones", clones,
        "revoked_by", prov__value_text(prov__column_text(row, COLUMN_REVOKED_BY)),
        "revoked", prov__value_time(prov__column_int(row, COLUMN_REVOKED)),
        "revoked_reason", prov__value_text(prov__column_text(row, COLUMN_REVOKED_REASON))));
    /* clang-format on */

done:
    json_decref(edits);
    json_decref(clones);
    return rc;
}

int prov_accept_list(char **json, prov_store *store)
{
    if (!json || !store)
        return prov__fail_null();

    json_t *list = json_array();
    prov__rows rows = prov__query(PROV__DB(store),
                                  "SELECT id, prov_uuid(uuid), author, time, reason, edits,"
                                  " (SELECT json_group_array(node)"
                                  "  FROM kept_result CROSS JOIN node ON node.id = kept_result.node"
                                  "  WHERE kept_result.acceptance = acceptance.id),"
                                  " revoked_by, revoked, revoked_reason"
                                  " FROM acceptance"
                                  " ORDER BY id",
                                  NULL);
    int rc = PROV_OK;

    while (rc == PROV_OK && prov__rows_next(&rows))
        rc = append_row(list, &rows);
    rc = prov__rows_finish(&rows, rc);
    return prov__value_hand_over(json, list, rc);
}

int prov__acceptances_find_revoked(json_t *ids, prov_store *store, const json_t *edits)
{
    char *text;
    int rc;

    if ((rc = prov_json_format(&text, edits, 0)) < 0)
        return rc;

    prov__rows rows = prov__query(PROV__DB(store),
                                  "SELECT DISTINCT acceptance.id"
                                  " FROM acceptance, json_each(edits) AS old, json_each(?1) AS new"
                                  " WHERE revoked AND old.value = new.value"
                                  " ORDER BY acceptance.id",
                                  PROV__ARGS(arg_text(text)));
    while (rc == PROV_OK && prov__rows_next(&rows))
        rc = prov__value_append(ids, json_integer(prov__column_int(&rows, 0)));
    rc = prov__rows_finish(&rows, rc);
    free(text);
    return rc;
}

/* ---- Auditing ---- */

static int check_outside_file(prov_store *store, const char *key, const json_t *accepted)
{
    char digits[PROV_HASH_SIZE];
    prov__reading reading;
    char *path;
    int rc;

    if ((rc = prov__key_to_bytes(&path, key)) < 0)
        return rc;

    rc = prov__file_identify(&reading, &store->core, path);
    if (rc < 0 ||
        strcmp(prov__digest_format(digits, &reading.digest), json_string_value(accepted)) != 0)
        rc = prov__fail(PROV_ENOTFOUND, "'%s', outside the project, is not as it was accepted",
                        path);
    free(path);
    return rc;
}

static int note_outside_files(json_t *latest, const json_t *edits)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < json_array_size(edits) && rc == PROV_OK; i++) {
        const char *path = json_string_value(json_object_get(json_array_get(edits, i), "path"));
        json_t *accepted = json_object_get(json_array_get(edits, i), "new");

        if (path && path[0] == '/' && json_is_string(accepted))
            rc = prov__value_set(latest, path, json_incref(accepted));
    }
    return rc;
}

int prov__acceptances_check_outside_files(const prov_node *node)
{
    const json_t *acceptances = prov__accepted_by(node);
    json_t *latest = json_object();
    const char *path;
    json_t *accepted;
    int rc = PROV_OK;

    for (size_t i = 0; i < json_array_size(acceptances) && rc == PROV_OK; i++)
        rc = note_outside_files(latest, json_object_get(json_array_get(acceptances, i), "edits"));
    json_object_foreach (latest, path, accepted) {
        if (rc == PROV_OK)
            rc = check_outside_file(node->store, path, accepted);
    }
    json_decref(latest);
    return rc;
}

/* ---- Revoking ---- */

typedef struct revocation {
    prov__mark_origin origin;
    char *mark_reason;
} revocation;

/* The mark shows that the node is out of use. Without a rank, it stays so even if that is lifted. */
static int take_out_of_use(prov_node *node, void *context)
{
    const revocation *revoking = context;
    int rc;

    if ((rc = prov__rank_withdraw(node)) < 0)
        return rc;
    return prov__mark_add(node, false, revoking->mark_reason, &revoking->origin);
}

/* A later acceptance may have cloned them again, under yet another hash of the same execution. */
static int find_resting_nodes(prov__ids *out, prov_store *store, int64_t id)
{
    return prov__query_ids(out, PROV__DB(store),
                           "SELECT id FROM node"
                           " WHERE hash IN ("
                           "   SELECT hash FROM kept_result WHERE execution IN ("
                           "    SELECT execution FROM kept_result WHERE acceptance = ?1))"
                           "  AND EXISTS ("
                           "   SELECT 1 FROM json_each(attributes, '$.outcome.accepted')"
                           "   WHERE value ->> 'uuid' ="
                           "    (SELECT prov_uuid(uuid) FROM acceptance WHERE id = ?1))",
                           PROV__ARGS(arg_int(id)));
}

static int revoke(prov_store *store, int64_t id, const char *reason)
{
    revocation revoking = {.origin.time = prov__now()};
    prov__ids resting = {0};
    int rc;

    if ((rc = prov__author(&revoking.origin.author, store)) < 0)
        return rc;

    rc = prov__execute(PROV__DB(store),
                       "UPDATE acceptance"
                       " SET revoked = ?2, revoked_by = ?3, revoked_reason = ?4"
                       " WHERE id = ?1 AND revoked IS NULL",
                       PROV__ARGS(arg_int(id), arg_int(revoking.origin.time),
                                  arg_text(revoking.origin.author), arg_text(reason)));
    if (rc < 0 || sqlite3_changes(PROV__DB(store)->handle) == 0)
        return rc;

    rc = prov__string_printf(&revoking.mark_reason, "acceptance %" PRId64 " was revoked%s%s", id,
                             *reason ? ": " : "", reason);
    if (rc == PROV_OK)
        rc = find_resting_nodes(&resting, store, id);
    if (rc == PROV_OK)
        rc = prov__nodes_visit(store, &resting, take_out_of_use, &revoking);
    prov__ids_clear(&resting);
    free(revoking.mark_reason);
    return rc;
}

int prov_accept_revoke(prov_store *store, int64_t id, const char *reason)
{
    bool exists;
    int rc;

    if (!store)
        return prov__fail_null();
    if (!reason)
        reason = "";
    if ((rc = prov__utf8_check(reason, "the reason")) < 0)
        return rc;

    rc = prov__query_exists(&exists, PROV__DB(store), "SELECT 1 FROM acceptance WHERE id = ?1",
                            PROV__ARGS(arg_int(id)));
    if (rc < 0)
        return rc;
    if (!exists)
        return prov__fail(PROV_ENOTFOUND,
                          "there is no acceptance %" PRId64 "; 'prov accept --list' shows them all",
                          id);

    if ((rc = prov__txn_begin(store, PROV__DURABLE)) < 0)
        return rc;
    return prov__txn_end(store, revoke(store, id, reason));
}

int prov__acceptances_revoke_under(const prov_node *node, const char *reason)
{
    const json_t *acceptance;
    size_t i;

    json_array_foreach (prov__accepted_by(node), i, acceptance) {
        const char *uuid = json_string_value(json_object_get(acceptance, "uuid"));
        int64_t id;
        int rc = prov__query_integer(&id, PROV__DB(node->store),
                                     "SELECT id FROM acceptance WHERE uuid = prov_uuid_of(?1)",
                                     PROV__ARGS(arg_text(uuid)));

        if (rc == PROV_OK && id)
            rc = prov_accept_revoke(node->store, id, reason);
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

/* ---- The result that stands for a run now ---- */

static int is_as_accepted(bool *out, prov_store *store, const char *project, const json_t *edit)
{
    const char *accepted = json_string_value(json_object_get(edit, "new"));
    char digits[PROV_HASH_SIZE];
    prov__reading reading;
    char *name = NULL;
    char *path = NULL;

    int rc = prov_json_to_bytes(&name, json_object_get(edit, "path"));
    if (rc == PROV_OK)
        rc = prov__path_join(&path, project, name);

    *out = rc == PROV_OK && accepted &&
           prov__file_identify(&reading, &store->core, path) == PROV_OK &&
           strcmp(accepted, prov__digest_format(digits, &reading.digest)) == 0;
    free(name);
    free(path);
    return rc;
}

/* Of several edits to one file, the last counts. */
static int has_present_files(bool *out, const prov_node *kept, const char *project)
{
    json_t *latest = json_object();
    const json_t *acceptance;
    const char *path;
    json_t *edit;
    size_t i;
    size_t k;
    int rc = PROV_OK;

    json_array_foreach (prov__accepted_by(kept), i, acceptance) {
        json_array_foreach (json_object_get(acceptance, "edits"), k, edit) {
            path = json_string_value(json_object_get(edit, "path"));
            if (rc == PROV_OK && path)
                rc = prov__value_set(latest, path, json_incref(edit));
        }
    }

    *out = rc == PROV_OK;
    json_object_foreach (latest, path, edit)
        if (*out)
            rc = is_as_accepted(out, kept->store, project, edit);
    json_decref(latest);
    return rc;
}

int prov__acceptances_prefer_kept(prov_node **command, const char *project)
{
    prov_store *store = (*command)->store;
    prov__ids kept = {0};
    bool is_current = false;
    int rc = prov__query_ids(&kept, PROV__DB(store),
                             "SELECT node.id"
                             " FROM kept_result JOIN node ON node.id = kept_result.node"
                             " WHERE execution = ?1 AND cached_from = ?1 AND rank IS NOT NULL"
                             " ORDER BY node.id DESC",
                             PROV__ARGS(arg_uuid(prov__node_execution(*command))));

    for (size_t i = 0; i < kept.count && rc == PROV_OK && !is_current; i++) {
        prov_node *node = NULL;

        rc = prov_node_load_id(&node, store, kept.items[i]);
        if (rc == PROV_OK)
            rc = has_present_files(&is_current, node, project);
        prov_node_free(is_current ? *command : node);
        if (is_current)
            *command = node;
    }
    prov__ids_clear(&kept);
    return rc;
}
