#include "node/hash.h"

#include <prov/hash.h>

#include "base/error.h"
#include "cache/source.h"
#include "text/pattern.h"
#include "value/value.h"

/* ---- The recipe ---- */

int prov__recipe_set(prov_node *node, const char *key, json_t *value)
{
    node->hashed = false;
    if (!node->recipe)
        node->recipe = json_object();
    return prov__value_set(node->recipe, key, value);
}

int prov__recipe_ignore(prov_node *node, const char *list, const char *name)
{
    int rc =
        json_object_get(node->recipe, list) ? PROV_OK : prov__recipe_set(node, list, json_array());
    json_t *names = json_object_get(node->recipe, list);

    if (rc < 0 || prov__value_lists(names, name))
        return rc;
    node->hashed = false;
    return prov__value_append(names, json_string_nocheck(name));
}

int prov_node_ignore_attribute(prov_node *node, const char *key)
{
    int rc;

    if (!node || !key)
        return prov__fail_null();
    if ((rc = prov__key_check(key)) < 0 ||
        (rc = prov__node_begin_change(node, "ignore an attribute")) < 0)
        return rc;
    return prov__recipe_ignore(node, PROV__IGNORED_ATTRIBUTES, key);
}

int prov_node_ignore_input(prov_node *node, const char *label)
{
    int rc;

    if (!node || !label)
        return prov__fail_null();
    if (node->kind == PROV_DATA)
        return prov__fail(PROV_ETYPE, "cannot ignore the input '%s': data has no inputs", label);
    if ((rc = prov__label_check(label)) < 0 ||
        (rc = prov__node_begin_change(node, "ignore an input")) < 0)
        return rc;
    return prov__recipe_ignore(node, PROV__IGNORED_INPUTS, label);
}

bool prov__attribute_is_hashed(const prov_node *node, const char *key)
{
    return !(node->kind != PROV_DATA && prov__attribute_is_updatable(key)) &&
           !prov__value_lists(json_object_get(node->recipe, PROV__IGNORED_ATTRIBUTES), key);
}

bool prov__input_is_hashed(const prov_node *node, const char *label)
{
    return prov__pattern_decide(NULL, json_object_get(node->recipe, PROV__IGNORED_INPUTS), label,
                                true);
}

/* ---- The parts ---- */

typedef struct parts {
    json_t *attributes, *inputs;
    json_t *ignored_attributes, *ignored_inputs; /* only if they are to be shown */
    const prov__tree *tree, *ignored_tree;
    prov_node *node;
    bool deep;
} parts;

static void parts_clear(parts *p)
{
    json_decref(p->attributes);
    json_decref(p->inputs);
    json_decref(p->ignored_attributes);
    json_decref(p->ignored_inputs);
}

static int gather_input(prov_link_type type, const char *label, prov_node *input, void *context)
{
    parts *p = context;
    json_t *into = prov__input_is_hashed(p->node, label) ? p->inputs : p->ignored_inputs;
    char hex[PROV_HASH_SIZE];
    prov__digest hash;
    int rc;

    (void)type;
    if (!into || (rc = prov__node_hash(input)) < 0)
        return into ? rc : PROV_OK;
    hash = input->hash;
    if (p->deep && (rc = prov__node_compute_hash(&hash, input, false)) < 0)
        return rc;
    return prov__value_set(into, label, json_string_nocheck(prov__digest_format(hex, &hash)));
}

/* Their stored hashes are all that is needed, so the inputs are not loaded. */
static int gather_stored_inputs(parts *p)
{
    prov__rows rows = prov__query(PROV__DB(p->node->store),
                                  "SELECT link.label, lower(hex(hash)) FROM link CROSS JOIN node "
                                  "ON id = source WHERE target = ?1 AND link.type & 3",
                                  PROV__ARGS(arg_int(p->node->id)));
    int rc;

    while ((rc = prov__next(&rows)) > 0) {
        const char *label = prov__column_text(&rows, 0);
        json_t *into =
            !label || prov__input_is_hashed(p->node, label) ? p->inputs : p->ignored_inputs;

        if (into && (rc = prov__value_set(into, label,
                                          json_string_nocheck(prov__column_text(&rows, 1)))) < 0)
            break;
    }
    prov__finish(&rows);
    return rc;
}

static int gather(parts *p)
{
    static const prov__tree empty;
    prov_node *node = p->node;
    bool tree_is_ignored = json_is_true(json_object_get(node->recipe, PROV__IGNORED_REPOSITORY));
    const char *key;
    json_t *value;
    int rc = PROV_OK;

    p->tree = p->ignored_tree = &empty;
    if (!(p->inputs = json_object()))
        return prov__fail_memory();
    if (node->kind == PROV_DATA && !node->recipe) {
        p->attributes = json_incref(node->attributes);
    } else {
        if (!(p->attributes = json_object()))
            return prov__fail_memory();
        json_object_foreach (node->attributes, key, value) {
            json_t *into =
                prov__attribute_is_hashed(node, key) ? p->attributes : p->ignored_attributes;

            if (into && (rc = prov__value_set(into, key, json_incref(value))) < 0)
                return rc;
        }
    }
    if (node->kind != PROV_DATA)
        rc = node->id && !p->deep
                 ? gather_stored_inputs(p)
                 : prov_node_each_link(node, PROV_INCOMING, PROV_LINKS_INPUT, gather_input, p);
    if (rc == PROV_OK && (!tree_is_ignored || p->ignored_inputs))
        rc = prov__node_tree(tree_is_ignored ? &p->ignored_tree : &p->tree, node);
    return rc;
}

/* The encoding of [scheme, objects]. The keys are in byte order. */
static int digest_parts(prov__digest *out, const parts *p)
{
    const prov_node *node = p->node;
    prov__encoder encoder, *e = &encoder;

    prov__encoder_init(e);
    prov__encode_array(e, 2);
    prov__encode_integer(e, PROV__HASH_SCHEME);
    prov__encode_object(e, 7);
    prov__encode_text(e, "attributes");
    prov__encode_value(e, p->attributes);
    prov__encode_text(e, "cache_version");
    prov__encode_value(e, json_object_get(node->recipe, PROV__CACHE_VERSION));
    prov__encode_text(e, "computer_uuid");
    prov__encode_text(e, prov_node_computer(node));
    prov__encode_text(e, "extra");
    prov__encode_value(e, json_object_get(node->recipe, PROV__HASH_EXTRA));
    prov__encode_text(e, "inputs");
    prov__encode_value(e, p->inputs);
    prov__encode_text(e, "repository");
    prov__tree_encode(e, p->tree);
    prov__encode_text(e, "type");
    prov__encode_object(e, 2);
    prov__encode_text(e, "node");
    prov__encode_text(e, node->type);
    prov__encode_text(e, "process");
    prov__encode_text(e, node->process_type);
    return prov__encoder_finish(out, e);
}

static int prepare(prov_node *node)
{
    if (node->id || node->hashed || node->kind != PROV_DATA)
        return PROV_OK;
    return node->store->hooks->prepare_data(node);
}

int prov__node_compute_hash(prov__digest *out, prov_node *node, bool deep)
{
    parts p = {.node = node, .deep = deep};
    int rc;

    if ((rc = prepare(node)) == PROV_OK && (rc = gather(&p)) == PROV_OK)
        rc = digest_parts(out, &p);
    parts_clear(&p);
    return rc;
}

int prov__node_hash(prov_node *node)
{
    int rc;

    if (node->hashed)
        return PROV_OK;
    if ((rc = prov__node_compute_hash(&node->hash, node, false)) < 0)
        return rc;
    prov__digest_format(node->hash_text, &node->hash);
    node->hashed = true;
    return PROV_OK;
}

int prov__node_objects(json_t **objects, json_t **ignored, prov_node *node, bool deep)
{
    parts p = {.node = node, .deep = deep};
    int rc;

    *objects = NULL;
    if (ignored) {
        p.ignored_attributes = json_object();
        p.ignored_inputs = json_object();
    }
    if ((rc = prepare(node)) == PROV_OK && (rc = gather(&p)) == PROV_OK) {
        *objects = json_pack(
            "{s{so so} sO so ss? sO sO? sO?}", "type", "node", prov__value_text(node->type),
            "process", prov__value_text(node->process_type), "attributes", p.attributes,
            "repository", prov__tree_value(p.tree), "computer_uuid", prov_node_computer(node),
            "inputs", p.inputs, "cache_version", json_object_get(node->recipe, PROV__CACHE_VERSION),
            "extra", json_object_get(node->recipe, PROV__HASH_EXTRA));
        if (*objects && ignored &&
            !(*ignored =
                  json_pack("{sO sO so}", "attributes", p.ignored_attributes, "inputs",
                            p.ignored_inputs, "repository", prov__tree_value(p.ignored_tree)))) {
            json_decref(*objects);
            *objects = NULL;
        }
        rc = *objects ? PROV_OK : prov__fail_memory();
    }
    parts_clear(&p);
    return rc;
}

/* ---- The public face ---- */

const char *prov_node_hash(const prov_node *node)
{
    return node && node->id ? node->hash_text : NULL;
}

static int judge(prov__verdict *verdict, prov_node *node, const prov__digest *fresh)
{
    int rc = prov__source_judge(verdict, node);

    if (rc < 0 || verdict->reason || prov__digest_equal(fresh, &node->hash))
        return rc;
    return prov__reject(verdict, PROV__REASON_STALE_HASH,
                        "its stored hash is out of date; run 'prov rehash'");
}

int prov_node_inspect_hash(char **json, prov_node *node)
{
    json_t *objects, *ignored = NULL, *report = NULL;
    char hex[PROV_HASH_SIZE];
    prov__verdict verdict;
    prov__digest hash;
    int rc;

    if (!json || !node)
        return prov__fail_null();
    if ((rc = prov__node_compute_hash(&hash, node, true)) == PROV_OK &&
        (rc = judge(&verdict, node, &hash)) == PROV_OK &&
        (rc = prov__node_objects(&objects, &ignored, node, true)) == PROV_OK)
        report =
            json_pack("{ss ss? si so so s{sb ss? so}}", "hash", prov__digest_format(hex, &hash),
                      "stored_hash", prov_node_hash(node), "scheme", PROV__HASH_SCHEME, "objects",
                      objects, "ignored", ignored, "source", "valid", !verdict.reason, "reason",
                      prov__reason_word(verdict.reason), "message",
                      prov__value_text(verdict.reason ? verdict.message : NULL));
    return prov__value_hand_over(json, report, rc);
}

int prov_node_each_same_hash(prov_node *node, prov_node_fn *visit, void *context)
{
    prov_filter filter = PROV_FILTER_INIT;
    char hex[PROV_HASH_SIZE];
    prov__digest hash;
    int rc;

    if (!node)
        return prov__fail_null();
    hash = node->hash;
    if (!node->id && (rc = prov__node_compute_hash(&hash, node, false)) < 0)
        return rc;
    filter.hash = prov__digest_format(hex, &hash);
    return prov_store_each_node(node->store, &filter, visit, context);
}
