#include <prov/hash.h>
#include <prov/validity.h>
#include <string.h>

#include "base/error.h"
#include "node/node.h"
#include "value/value.h"

static int add_people_and_places(json_t *description, prov_node *node)
{
    prov__rows rows = prov__query(PROV__DB(node->store),
                                  "SELECT (SELECT email FROM user WHERE id = ?1), "
                                  "(SELECT name FROM computer WHERE id = ?2)",
                                  PROV__ARGS(arg_int(node->user_id), arg_int(node->computer_id)));
    int rc = prov__next(&rows);

    if (rc > 0 &&
        (rc = prov__value_set(description, "user",
                              prov__value_text(prov__column_text(&rows, 0)))) == 0 &&
        node->computer_id)
        rc = prov__value_set(description, "computer",
                             json_pack("{ss so}", "uuid", node->computer_text, "name",
                                       prov__value_text(prov__column_text(&rows, 1))));
    prov__finish(&rows);
    return rc;
}

static json_t *miss_value(const char *miss)
{
    size_t length = miss ? strcspn(miss, ":") : 0;

    if (!miss)
        return json_null();
    return json_pack("{ss% so}", "reason", miss, length, "message",
                     prov__value_text(miss + length + strspn(miss + length, ": ")));
}

static int add_process(json_t *description, const prov_node *node)
{
    int status = prov_node_exit_status(node);
    json_t *more =
        json_pack("{ss so so so}", "state", prov_state_name(prov_node_state(node)), "exit_status",
                  status < 0 ? json_null() : json_integer(status), "duration",
                  node->sealed ? json_real(prov_node_duration(node)) : json_null(), "miss",
                  miss_value(node->miss));

    return json_object_update_new(description, more) < 0 ? prov__fail_memory() : PROV_OK;
}

int prov__node_description(json_t **out, prov_node *node)
{
    const char *kind = node->kind == PROV_DATA          ? "data"
                       : node->kind == PROV_CALCULATION ? "calculation"
                                                        : "workflow";
    bool valid;
    int rc = prov_node_valid_cache(&valid, node);

    *out = NULL;
    if (rc < 0)
        return rc;
    *out = json_pack(
        "{so ss ss so so so so so so sn sn ss? sO so sb ss?}", "id",
        node->id ? json_integer(node->id) : json_null(), "uuid", node->uuid_text, "kind", kind,
        "type", prov__value_text(node->type), "process_type", prov__value_text(node->process_type),
        "label", prov__value_text(prov_node_label(node)), "description",
        prov__value_text(prov_node_description(node)), "created", prov__value_time(node->created),
        "modified", prov__value_time(node->modified), "user", "computer", "hash",
        prov_node_hash(node), "attributes", node->attributes, "extras",
        node->extras ? json_incref(node->extras) : json_object(), "valid_cache", valid,
        "cached_from", prov_node_cached_from(node));
    if ((rc = add_people_and_places(*out, node)) == PROV_OK && node->kind != PROV_DATA)
        rc = add_process(*out, node);
    if (rc < 0) {
        json_decref(*out);
        *out = NULL;
    }
    return rc;
}

int prov_node_describe(char **json, prov_node *node)
{
    json_t *description;
    int rc;

    if (!json || !node)
        return prov__fail_null();
    rc = prov__node_description(&description, node);
    return prov__value_hand_over(json, description, rc);
}
