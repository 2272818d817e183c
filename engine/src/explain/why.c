/* Why a calculation ran: the reason that its look-up gave, or how it differs from its nearest kin.
 */
#include <inttypes.h>
#include <prov/explain.h>
#include <prov/validity.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "command/command.h"
#include "explain/wording.h"
#include "graph/traverse.h"
#include "node/hash.h"
#include "store/lock.h"
#include "value/value.h"

/* Bounds the search among calculations with very many files. */
#define FILES_COMPARED_MAX 100000

typedef struct nearest {
    prov_node *node;
    size_t distance;
    int64_t last_used;
} nearest;

/* The latest with the same arguments, as in a sweep, and then simply the latest. */
static int find_candidates(prov__node_set *out, prov_node *node)
{
    json_t *arguments = json_object_get(node->attributes, "arguments");
    int64_t before = node->id ? node->id : INT64_MAX;
    prov__db *db = PROV__DB(node->store);
    char *text = NULL;
    int rc = arguments ? prov_json_format(&text, arguments, 0) : PROV_OK;

    if (rc == PROV_OK && text)
        rc = prov__set_add_rows(
            out, db,
            "SELECT id FROM (SELECT id, attributes FROM node WHERE kind = 2"
            " AND cached_from IS NULL AND process_type = ?1 AND id < ?2"
            " ORDER BY id DESC LIMIT 2000) WHERE instr(attributes, ?3) LIMIT 16",
            PROV__ARGS(arg_text(node->process_type), arg_int(before), arg_text(text)));
    free(text);
    if (rc < 0)
        return rc;
    return prov__set_add_rows(out, db,
                              "SELECT id FROM node WHERE kind = 2 AND cached_from IS NULL"
                              " AND process_type = ?1 AND id < ?2 ORDER BY id DESC LIMIT ?3",
                              PROV__ARGS(arg_text(node->process_type), arg_int(before),
                                         arg_int(!arguments       ? 256
                                                 : out->ids.count ? 0
                                                                  : 32)));
}

static int consider(nearest *best, prov_node *candidate, prov_node *node)
{
    nearest found = {.node = candidate};
    json_t *differences = NULL;
    int rc;

    if ((rc = prov__nodes_compare(&differences, candidate, node, false)) == PROV_OK)
        rc =
            prov__execution_last_used(&found.last_used, candidate, node->id ? node->id : INT64_MAX);
    found.distance = json_array_size(differences);
    json_decref(differences);
    if (rc >= 0 && found.distance > 0 &&
        (!best->node || found.distance < best->distance ||
         (found.distance == best->distance && found.last_used > best->last_used))) {
        prov_node_free(best->node);
        *best = found;
        prov_node_retain(candidate);
    }
    return rc < 0 ? rc : PROV_OK;
}

static int find_nearest(prov_node **out, prov_node *node)
{
    prov__node_set candidates = {0};
    nearest best = {0};
    size_t files = 0;
    int rc = find_candidates(&candidates, node);

    for (size_t i = 0; i < candidates.ids.count && files < FILES_COMPARED_MAX && rc == PROV_OK;
         i++) {
        prov_node *candidate;

        if ((rc = prov_node_load_id(&candidate, node->store, candidates.ids.items[i])) == PROV_OK) {
            rc = consider(&best, candidate, node);
            files += candidate->tree.count + node->tree.count;
        }
        rc = rc == PROV_ENOTFOUND ? PROV_OK : rc; /* deleted meanwhile */
        prov_node_free(candidate);
    }
    prov__set_clear(&candidates);
    *out = best.node;
    return rc;
}

static json_t *new_answer(const prov_node *node, bool hit)
{
    return json_pack("{sb sn sf sn sn sn s[] so}", "hit", hit, "source", "seconds_saved", 0.0,
                     "reason", "message", "nearest", "differences", "not_cached",
                     prov__value_text(hit ? NULL : prov__node_text(node, "not_cached")));
}

static int say(json_t *answer, const char *reason, const char *message)
{
    int rc = reason ? prov__value_set(answer, "reason", prov__value_text(reason)) : PROV_OK;

    return rc < 0 ? rc : prov__value_set(answer, "message", prov__value_text(message));
}

static int explain_new(json_t *answer, prov_node *node)
{
    prov__buffer message = {0};
    json_t *differences = NULL;
    prov_node *other;
    int rc = find_nearest(&other, node);

    if (rc == PROV_OK && !other) {
        prov__buffer_printf(&message, "nothing of the kind '%s' has run before",
                            node->process_type);
    } else if (rc == PROV_OK &&
               (rc = prov__nodes_compare(&differences, other, node, true)) == PROV_OK &&
               (rc = prov__value_set(answer, "differences", differences)) == PROV_OK &&
               (rc = prov__value_set(answer, "nearest", json_integer(other->id))) == PROV_OK) {
        prov__buffer_printf(&message, "since node %" PRId64 ", ", other->id);
        rc = prov__differences_word(&message, differences, node);
    }
    if (rc == PROV_OK && (rc = prov__buffer_check(&message)) == PROV_OK)
        rc = say(answer, other ? "changed" : "new", message.bytes);
    prov__buffer_clear(&message);
    prov_node_free(other);
    return rc;
}

static int explain_miss(json_t *answer, prov_node *node, const char *reason, const char *message)
{
    return strcmp(reason, "new") == 0 ? explain_new(answer, node) : say(answer, reason, message);
}

/* `node` is any member of the execution. */
static int explain_hit(json_t *answer, const prov_node *node)
{
    char uuid[PROV_UUID_SIZE], message[128];
    prov__rows rows = prov__query(
        PROV__DB(node->store),
        "SELECT id, (SELECT email FROM user WHERE id = user), created FROM node WHERE uuid = ?1",
        PROV__ARGS(arg_uuid(prov__node_execution(node))));
    int rc = prov__next(&rows);
    bool held = rc > 0;

    prov__uuid_format(uuid, prov__node_execution(node));
    if (held)
        snprintf(message, sizeof message, "served from node %" PRId64, prov__column_int(&rows, 0));
    else
        snprintf(message, sizeof message, "served from %s, which this store does not hold", uuid);
    if (rc >= 0)
        rc = prov__value_set(
            answer, "source",
            json_pack("{so ss so so}", "id",
                      held ? json_integer(prov__column_int(&rows, 0)) : json_null(), "uuid", uuid,
                      "user", prov__value_text(held ? prov__column_text(&rows, 1) : NULL),
                      "created", prov__value_time(held ? prov__column_int(&rows, 2) : 0)));
    prov__finish(&rows);
    if (rc < 0 ||
        (rc = prov__value_set(answer, "seconds_saved", json_real(prov_node_duration(node)))) < 0)
        return rc;
    return say(answer, NULL, message);
}

static int explain_stored(json_t **answer, prov_node *node)
{
    const char *miss = node->miss ? node->miss : "new"; /* imported, or made by hand */
    char reason[32];
    size_t length = strcspn(miss, ":");

    *answer = new_answer(node, prov_node_cached_from(node));
    if (prov_node_cached_from(node))
        return explain_hit(*answer, node);
    snprintf(reason, sizeof reason, "%.*s", (int)length, miss);
    return explain_miss(*answer, node, reason, miss + length + strspn(miss + length, ": "));
}

int prov_node_why(char **json, prov_node *node)
{
    prov_node *calculation = NULL;
    json_t *answer = NULL;
    int rc;

    if (!json || !node)
        return prov__fail_null();
    if ((rc = prov__node_check_stored(node, "explain it")) == PROV_OK &&
        node->kind == PROV_CALCULATION)
        calculation = prov_node_retain(node);
    else if (rc == PROV_OK && (rc = prov_node_creator(&calculation, node)) == PROV_ENOTFOUND)
        rc = prov__fail(PROV_ETYPE, "node %" PRId64 " is %s; ask about a calculation", node->id,
                        node->kind == PROV_DATA ? "data that no calculation made"
                                                : "a workflow, and those are never cached");
    if (rc == PROV_OK)
        rc = explain_stored(&answer, calculation);
    prov_node_free(calculation);
    return prov__value_hand_over(json, answer, rc);
}

static int preview(json_t **answer, prov_process *process)
{
    const prov__command *command = prov__command_of(process);
    prov__source source = {0};
    int rc = prov__process_look_up(&source, process);

    *answer = new_answer(process->node, source.node);
    if (rc == PROV_OK)
        rc = source.node ? explain_hit(*answer, source.node)
                         : explain_miss(*answer, process->node, process->miss.reason,
                                        process->miss.message);
    if (rc == PROV_OK)
        rc = prov__value_set(*answer, "up_to_date",
                             json_boolean(source.node && command && command->up_to_date));
    prov__source_clear(&source);
    return rc;
}

int prov_process_preview(char **json, prov_process *process, void *context)
{
    json_t *answer = NULL;
    int rc;

    if (!json)
        return prov__fail_null();
    *json = NULL;
    if (!process || process->phase > PROV__PREPARED)
        return prov__process_check_open(process, NULL);
    if (process->node->kind != PROV_CALCULATION)
        return prov__fail(PROV_ETYPE, "'%s' is a workflow, and those always run",
                          process->node->process_type);
    process->context = context;
    process->dry_run = true;
    if ((rc = prov__process_prepare(process)) == PROV_OK &&
        (rc = prov__contents_hold(&process->store->core)) == PROV_OK) {
        rc = preview(&answer, process);
        prov__contents_release(&process->store->core);
    }
    process->dry_run = false;
    return prov__value_hand_over(json, answer, rc);
}
