/* Why a calculation ran or was served, and whether one that has not started would run.
 *
 * A miss is explained by the reason that its look-up gave. If that is only that its hash was new,
 * it is explained by how it differs from the nearest earlier calculation. */
#include <inttypes.h>
#include <prov/explain.h>
#include <prov/validity.h>
#include <stdio.h>
#include <string.h>

#include "base/error.h"
#include "base/guard.h"
#include "base/host_state.h"
#include "cache/accepted.h"
#include "cache/compare.h"
#include "cache/served_by.h"
#include "cache/source.h"
#include "command/command.h"
#include "command/not_cached.h"
#include "explain/nearest.h"
#include "explain/record_changes.h"
#include "explain/wording.h"
#include "node/attributes.h"
#include "node/handle.h"
#include "node/hash.h"
#include "node/node.h"
#include "process/abandon.h"
#include "process/lookup.h"
#include "process/process.h"
#include "store/lock.h"
#include "value/json_bytes.h"
#include "value/json_print.h"
#include "value/value.h"

#define REASON_SIZE      32
#define HIT_MESSAGE_SIZE 512

static json_t *logs_of(const prov_node *node)
{
    json_t *logs = json_object_get(node->attributes, "logs");

    if (strcmp(node->type, "calculation.command") != 0 || !json_is_array(logs))
        return json_array();
    return json_incref(logs);
}

/* An answer with all of its fields, to be filled in. NULL if memory ran out. */
static json_t *new_answer(const prov_node *node, bool hit)
{
    const char *not_cached = hit ? NULL : prov__node_text(node, "not_cached");

    /* clang-format off */
    return json_pack("{sb sn sf sn sn sn s[] so so so s[]}",
                     "hit", hit,
                     "source",
                     "seconds_saved", 0.0,
                     "reason",
                     "message",
                     "nearest",
                     "differences",
                     "not_cached", prov__value_text(not_cached),
                     "not_watched", prov__value_text(prov__why_not_watched(node)),
                     "logs", logs_of(node),
                     "accepted");
    /* clang-format on */
}

/* ---- Misses ---- */

static int set_reason(json_t *answer, const char *reason, const char *message)
{
    int rc;

    if ((rc = prov__value_set(answer, "reason", prov__value_text(reason))) < 0)
        return rc;
    return prov__value_set(answer, "message", prov__value_text(message));
}

/* Lists the differences in the answer, and appends their summary to `message`. */
static int add_differences(json_t *answer, prov__buffer *message, prov_node *nearest,
                           prov_node *node)
{
    json_t *differences = NULL;
    int rc;

    if ((rc = prov__nodes_compare(&differences, nearest, node, true)) < 0)
        return rc;
    if ((rc = prov__value_set(answer, "differences", differences)) < 0)
        return rc;
    if ((rc = prov__value_set(answer, "nearest", json_integer(nearest->id))) < 0)
        return rc;

    prov__buffer_printf(message, "since node %" PRId64 ", ", nearest->id);
    return prov__differences_describe(message, differences, node);
}

static int explain_new_hash(json_t *answer, prov_node *node)
{
    prov__buffer message = {0};
    prov_node *nearest;
    bool is_unrelated = false;
    int rc;

    if ((rc = prov__nearest_calculation(&nearest, node)) < 0)
        return rc;
    if (nearest && (rc = prov__is_unrelated_step(&is_unrelated, nearest, node)) < 0)
        goto done;

    if (is_unrelated) {
        prov_node_free(nearest);
        nearest = NULL;
        prov__buffer_printf(&message, "this command has not run before as '%s'",
                            prov_node_label(node));
    } else if (!nearest) {
        prov__buffer_printf(&message, "nothing of the kind '%s' has run before",
                            node->process_type);
    } else if ((rc = add_differences(answer, &message, nearest, node)) < 0) {
        goto done;
    }
    if ((rc = prov__buffer_check(&message)) < 0)
        goto done;
    rc = set_reason(answer, prov__reason_word(nearest ? PROV__REASON_CHANGED : PROV__REASON_NEW),
                    message.bytes);

done:
    prov__buffer_clear(&message);
    prov_node_free(nearest);
    return rc;
}

static int add_record_changes(json_t *answer, prov_node *node)
{
    int64_t earlier;
    int rc = prov__record_changes(json_object_get(answer, "differences"), &earlier, node);

    if (rc < 0 || !earlier)
        return rc;
    return prov__value_set(answer, "nearest", json_integer(earlier));
}

/* It takes the reason's word, as a stored node may hold one from a later release. */
static int explain_miss(json_t *answer, prov_node *node, const char *reason, const char *message)
{
    if (strcmp(reason, prov__reason_word(PROV__REASON_NEW)) == 0)
        return explain_new_hash(answer, node);

    int rc = set_reason(answer, reason, message);
    if (rc < 0 || strcmp(reason, prov__reason_word(PROV__REASON_CHANGED)) != 0)
        return rc;
    return add_record_changes(answer, node);
}

/* A node keeps its miss as "REASON: MESSAGE". One that was imported or made by hand has none. */
static int explain_stored_miss(json_t *answer, prov_node *node)
{
    char reason[REASON_SIZE];

    if (!node->miss)
        return explain_new_hash(answer, node);

    size_t reason_length = strcspn(node->miss, ":");
    const char *message = node->miss + reason_length;

    message += strspn(message, ": ");
    snprintf(reason, sizeof reason, "%.*s", (int)reason_length, node->miss);
    return explain_miss(answer, node, reason, message);
}

/* ---- Hits ---- */

/* Names the node that really ran, in the answer and in `message`. */
static int add_source(json_t *answer, char message[HIT_MESSAGE_SIZE], const prov_node *node)
{
    const prov__uuid *execution = prov__node_execution(node);
    char uuid[PROV_UUID_SIZE];
    json_t *source;

    prov__uuid_format(uuid, execution);

    prov__rows rows = prov__query(PROV__DB(node->store),
                                  "SELECT id, (SELECT email FROM user WHERE id = user), created,"
                                  " json_extract(attributes, '$.outcome.fetched_from')"
                                  " FROM node"
                                  " WHERE uuid = ?1",
                                  PROV__ARGS(arg_uuid(execution)));
    if (prov__rows_next(&rows)) {
        int64_t id = prov__column_int(&rows, 0);
        const char *user = prov__column_text(&rows, 1);
        json_t *created = prov__value_time(prov__column_int(&rows, 2));
        const char *remote = prov__column_text(&rows, 3);

        if (remote)
            snprintf(message, HIT_MESSAGE_SIZE,
                     "served from node %" PRId64 ", which %.200s ran, from the remote '%.200s'", id,
                     user, remote);
        else
            snprintf(message, HIT_MESSAGE_SIZE, "served from node %" PRId64, id);
        source = json_pack("{sI ss so so so}", "id", (json_int_t)id, "uuid", uuid, "user",
                           prov__value_text(user), "created", created, "remote",
                           prov__value_text(remote));
    } else {
        snprintf(message, HIT_MESSAGE_SIZE, "served from %s, which this store does not hold", uuid);
        source = json_pack("{sn ss sn sn sn}", "id", "uuid", uuid, "user", "created", "remote");
    }

    int rc = prov__rows_finish(&rows, PROV_OK);
    if (rc < 0) {
        json_decref(source);
        return rc;
    }
    return prov__value_set(answer, "source", source);
}

/* `node` is the one that ran, or any clone of it. */
static int explain_hit(json_t *answer, const prov_node *node)
{
    char message[HIT_MESSAGE_SIZE];
    int rc;

    if ((rc = add_source(answer, message, node)) < 0)
        return rc;
    if ((rc = prov__value_set(answer, "seconds_saved", json_real(prov_node_duration(node)))) < 0)
        return rc;
    return prov__value_set(answer, "message", prov__value_text(message));
}

/* ---- A calculation that is stored ---- */

/* The node itself, or the calculation that made it. */
static int find_calculation(prov_node **out, prov_node *node)
{
    if (node->kind == PROV_CALCULATION) {
        *out = prov_node_retain(node);
        return PROV_OK;
    }

    int rc = prov_node_creator(out, node);
    if (rc == PROV_ENOTFOUND)
        return prov__fail(PROV_ETYPE, "node %" PRId64 " is %s; ask about a calculation", node->id,
                          node->kind == PROV_DATA ? "data that no calculation made"
                                                  : "a workflow, and those are never cached");
    return rc;
}

int prov_node_why(char **json, prov_node *node)
{
    prov_node *calculation = NULL;
    int rc;

    if (!json || !node)
        return prov__fail_null();
    *json = NULL;

    if ((rc = prov__node_check_stored(node, "explain it")) < 0)
        return rc;
    if ((rc = find_calculation(&calculation, node)) < 0)
        return rc;

    bool hit = prov_node_cached_from(calculation) != NULL;
    json_t *answer = new_answer(calculation, hit);

    if (hit)
        rc = explain_hit(answer, calculation);
    else
        rc = explain_stored_miss(answer, calculation);
    if (rc == PROV_OK && hit)
        rc = prov__served_by_explain(answer, calculation);
    if (rc == PROV_OK && hit)
        rc = prov__accepted_explain_hit(answer, calculation);
    prov_node_free(calculation);
    return prov__value_hand_over(json, answer, rc);
}

/* ---- A calculation that has not started ---- */

/* Free *answer even after a failure. */
static int look_up_and_explain(json_t **answer, prov_process *process)
{
    prov__source source = {0};
    int rc;

    if ((rc = prov__process_look_up(&source, process)) < 0)
        goto done;

    bool hit = source.node != NULL;

    *answer = new_answer(process->node, hit);
    if (hit)
        rc = explain_hit(*answer, source.node);
    else
        rc = explain_miss(*answer, process->node, prov__reason_word(process->miss.reason),
                          process->miss.message);
    if (rc == PROV_OK && hit)
        rc = prov__served_by_preview(*answer, source.node);
    if (rc == PROV_OK && hit)
        rc = prov__accepted_explain_hit(*answer, source.node);
    if (rc < 0)
        goto done;

    bool up_to_date = hit && prov__command_is_up_to_date(process);
    rc = prov__value_set(*answer, "up_to_date", json_boolean(up_to_date));

done:
    prov__source_clear(&source);
    return rc;
}

static int preview(json_t **answer, prov_process *process)
{
    prov__core *core = &process->store->core;
    int rc;

    if ((rc = prov__process_prepare(process)) < 0)
        return rc;

    if ((rc = prov__contents_hold(core)) < 0)
        return rc;
    rc = look_up_and_explain(answer, process);
    prov__contents_release(core);
    return rc;
}

int prov_process_preview(char **json, prov_process *process, void *context)
{
    PROV__SET_HOST_ASIDE(host);
    json_t *answer = NULL;

    if (!json)
        return prov__fail_null();
    *json = NULL;

    if (!process || process->phase > PROV__PREPARED)
        return prov__process_check_open(process, NULL);
    if (process->node->kind != PROV_CALCULATION)
        return prov__fail(PROV_ETYPE, "'%s' is a workflow, and those always run",
                          process->node->process_type);

    int rc = prov__guard_enter(PROV__GUARD(process->store));
    if (rc < 0)
        return rc;
    prov__abandon_left_bodies(process->store);

    process->context = context;
    process->rounding = host.rounding;
    process->dry_run = true;
    rc = preview(&answer, process);
    process->dry_run = false;
    prov__guard_leave(PROV__GUARD(process->store));

    return prov__value_hand_over(json, answer, rc);
}
