/* Showing what went into a node's hash, and whether the node can serve as a source. */
#include <prov/hash.h>

#include "base/error.h"
#include "base/strings.h"
#include "cache/source.h"
#include "cache/verdict.h"
#include "node/hash.h"
#include "node/node.h"
#include "value/json_bytes.h"
#include "value/json_print.h"
#include "value/value.h"

static int judge(prov__verdict *verdict, prov_node *node, const prov__digest *fresh_hash)
{
    int rc = prov__source_judge(verdict, node);

    if (rc < 0 || verdict->reason != PROV__REASON_NONE)
        return rc;
    if (!prov__digest_equal(fresh_hash, &node->hash))
        return prov__reject(verdict, PROV__REASON_STALE_HASH,
                            "its stored hash is out of date; run 'prov rehash'");
    return PROV_OK;
}

static json_t *verdict_value(const prov__verdict *verdict)
{
    bool valid = verdict->reason == PROV__REASON_NONE;
    const char *message = valid ? NULL : verdict->message;

    return json_pack("{sb ss? so}", "valid", valid, "reason", prov__reason_word(verdict->reason),
                     "message", prov__value_text(message));
}

/* The inputs that a run was seen to read are outside its hash, but they are not ignored. */
static int add_checks(json_t *report, prov_node *node)
{
    json_t *ignored_inputs = json_object_get(json_object_get(report, "ignored"), "inputs");
    json_t *checks;
    const char *label;
    json_t *hash;
    void *next;

    int rc = node->store->hooks->describe_checks(&checks, node);
    if (rc < 0 || !checks)
        return rc;

    json_object_foreach_safe (ignored_inputs, next, label, hash)
        if (prov__starts_with(label, "read_"))
            json_object_del(ignored_inputs, label);
    return prov__value_set(report, "checked", checks);
}

int prov_node_inspect_hash(char **json, prov_node *node)
{
    prov__digest hash;
    prov__verdict verdict;
    json_t *objects;
    json_t *ignored;
    int rc;

    if (!json || !node)
        return prov__fail_null();

    *json = NULL;
    if ((rc = prov__node_compute_hash(&hash, node, true)) < 0)
        return rc;
    if ((rc = judge(&verdict, node, &hash)) < 0)
        return rc;
    if ((rc = prov__node_objects(&objects, &ignored, node, true)) < 0)
        return rc;

    char hex[PROV_HASH_SIZE];
    /* clang-format off */
    json_t *report = json_pack("{ss ss? si so sn so so}",
                               "hash", prov__digest_format(hex, &hash),
                               "stored_hash", prov_node_hash(node),
                               "scheme", PROV__HASH_SCHEME,
                               "objects", objects,
                               "checked",
                               "ignored", ignored,
                               "source", verdict_value(&verdict));
    /* clang-format on */
    return prov__value_hand_over(json, report, add_checks(report, node));
}
