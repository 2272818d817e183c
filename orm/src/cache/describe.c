#include "cache/describe.h"

#include <prov/hash.h>
#include <prov/validity.h>
#include <string.h>

#include "base/error.h"
#include "node/node.h"
#include "value/json_bytes.h"
#include "value/json_print.h"
#include "value/value.h"

static const char *kind_name(prov_kind kind)
{
    if (kind == PROV_DATA)
        return "data";
    return kind == PROV_CALCULATION ? "calculation" : "workflow";
}

/* `user` and `computer` are null for the moment, so that they have their place among the keys. */
static json_t *common_fields(const prov_node *node, bool valid)
{
    json_t *id = node->id ? json_integer(node->id) : json_null();
    json_t *extras = node->extras ? json_incref(node->extras) : json_object();

    /* clang-format off */
    return json_pack("{so ss ss so so so so so so sn sn ss? sO so sb ss?}",
                     "id", id,
                     "uuid", node->uuid_text,
                     "kind", kind_name(node->kind),
                     "type", prov__value_text(node->type),
                     "process_type", prov__value_text(node->process_type),
                     "label", prov__value_text(prov_node_label(node)),
                     "description", prov__value_text(prov_node_description(node)),
                     "created", prov__value_time(node->created),
                     "modified", prov__value_time(node->modified),
                     "user",
                     "computer",
                     "hash", prov_node_hash(node),
                     "attributes", node->attributes,
                     "extras", extras,
                     "valid_cache", valid,
                     "cached_from", prov_node_cached_from(node));
    /* clang-format on */
}

static int set_user_and_computer(json_t *description, const prov_node *node, const prov__rows *row)
{
    int rc = prov__value_set(description, "user", prov__value_text(prov__column_text(row, 0)));

    if (rc < 0 || !node->computer_id)
        return rc;

    json_t *name = prov__value_text(prov__column_text(row, 1));
    json_t *computer = json_pack("{ss so}", "uuid", node->computer_text, "name", name);
    return prov__value_set(description, "computer", computer);
}

static int add_user_and_computer(json_t *description, const prov_node *node)
{
    prov__rows rows = prov__query(PROV__DB(node->store),
                                  "SELECT (SELECT email FROM user WHERE id = ?1),"
                                  " (SELECT name FROM computer WHERE id = ?2)",
                                  PROV__ARGS(arg_int(node->user_id), arg_int(node->computer_id)));
    int rc = PROV_OK;

    if (prov__rows_next(&rows))
        rc = set_user_and_computer(description, node, &rows);
    return prov__rows_finish(&rows, rc);
}

/* A miss is stored as "REASON: MESSAGE". */
static json_t *miss_value(const char *miss)
{
    if (!miss)
        return json_null();

    size_t reason_length = strcspn(miss, ":");
    const char *message = miss + reason_length;
    message += strspn(message, ": ");
    return json_pack("{ss% so}", "reason", miss, reason_length, "message",
                     prov__value_text(message));
}

static int add_process_fields(json_t *description, const prov_node *process)
{
    int status = prov_node_exit_status(process);
    const char *state = prov_state_name(prov_node_state(process));
    json_t *exit_status = status < 0 ? json_null() : json_integer(status);
    json_t *duration = process->sealed ? json_real(prov_node_duration(process)) : json_null();
    json_t *fields = json_pack("{ss so so so}", "state", state, "exit_status", exit_status,
                               "duration", duration, "miss", miss_value(process->miss));

    if (json_object_update_new(description, fields) < 0)
        return prov__fail_memory();
    return PROV_OK;
}

static int add_successor(json_t *description, prov_node *process)
{
    int64_t id;
    int rc;

    if ((rc = prov_node_superseded_by(&id, process)) < 0)
        return rc;
    return prov__value_set(description, "superseded_by", id ? json_integer(id) : json_null());
}

int prov__node_description(json_t **out, prov_node *node)
{
    bool valid;
    int rc;

    *out = NULL;
    if ((rc = prov_node_valid_cache(&valid, node)) < 0)
        return rc;

    json_t *description = common_fields(node, valid);
    if (!description)
        return prov__fail_memory();

    rc = add_user_and_computer(description, node);
    if (rc == PROV_OK && node->kind != PROV_DATA)
        rc = add_process_fields(description, node);
    if (rc == PROV_OK && node->kind != PROV_DATA)
        rc = add_successor(description, node);
    if (rc < 0) {
        json_decref(description);
        return rc;
    }
    *out = description;
    return PROV_OK;
}

int prov_node_describe(char **json, prov_node *node)
{
    if (!json || !node)
        return prov__fail_null();

    json_t *description;
    int rc = prov__node_description(&description, node);
    return prov__value_hand_over(json, description, rc);
}
