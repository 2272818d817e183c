#include "node/hash.h"

#include <prov/hash.h>

#include "base/error.h"
#include "node/recipe.h"
#include "node/repository.h"
#include "node/sql_names.h"
#include "tree/tree_value.h"
#include "value/encode.h"
#include "value/json_bytes.h"
#include "value/value.h"

/* Some of a node's content. */
typedef struct parts {
    json_t *attributes;
    json_t *inputs; /* from each label to that input's hash */
    const prov__tree *tree;
} parts;

/* A node's content, as its recipe divides it. */
typedef struct division {
    prov_node *node;
    bool deep;
    bool lists_ignored; /* if not, the objects of `ignored` stay NULL */
    parts hashed;
    parts ignored;
} division;

static void division_clear(division *content)
{
    json_decref(content->hashed.attributes);
    json_decref(content->hashed.inputs);
    json_decref(content->ignored.attributes);
    json_decref(content->ignored.inputs);
}

/* ---- Dividing a node's content ---- */

static int divide_attributes(division *content)
{
    prov_node *node = content->node;

    /* Most data ignores nothing, and needs no copy. */
    if (node->kind == PROV_DATA && !node->recipe) {
        content->hashed.attributes = json_incref(node->attributes);
        return PROV_OK;
    }

    content->hashed.attributes = json_object();
    if (!content->hashed.attributes)
        return prov__fail_memory();

    const char *key;
    json_t *value;
    json_object_foreach (node->attributes, key, value) {
        int rc = PROV_OK;

        if (prov__attribute_is_hashed(node, key))
            rc = prov__value_set(content->hashed.attributes, key, json_incref(value));
        else if (content->lists_ignored)
            rc = prov__value_set(content->ignored.attributes, key, json_incref(value));
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

/* The object in which an input belongs; NULL if it need not be listed. */
static json_t *place_for_input(const division *content, const char *label)
{
    if (prov__input_is_hashed(content->node, label))
        return content->hashed.inputs;
    return content->ignored.inputs;
}

static int add_loaded_input(prov_link_type type, const char *label, prov_node *input, void *context)
{
    division *content = context;
    json_t *place = place_for_input(content, label);
    int rc;

    (void)type;
    if (!place)
        return PROV_OK;
    if ((rc = prov__node_hash(input)) < 0)
        return rc;

    prov__digest hash = input->hash;
    if (content->deep && (rc = prov__node_compute_hash(&hash, input, false)) < 0)
        return rc;

    char hex[PROV_HASH_SIZE];
    return prov__value_set(place, label, json_string_nocheck(prov__digest_format(hex, &hash)));
}

static int add_stored_input(division *content, const prov__rows *row)
{
    const char *label = prov__column_text(row, 0);
    if (!label)
        return prov__fail_memory();

    json_t *place = place_for_input(content, label);
    if (!place)
        return PROV_OK;
    return prov__value_set(place, label, json_string_nocheck(prov__column_text(row, 1)));
}

/* Their stored hashes are all that is needed, so the inputs are not loaded. */
static int divide_stored_inputs(division *content)
{
    prov__rows rows =
        prov__query(PROV__DB(content->node->store),
                    "SELECT link.label, lower(hex(hash))"
                    " FROM link CROSS JOIN node ON id = source"
                    " WHERE target = ?1"
                    "  AND link.type & (" PROV__SQL_INPUT_CALC " | " PROV__SQL_INPUT_WORK ")",
                    PROV__ARGS(arg_int(content->node->id)));
    int rc = PROV_OK;

    while (rc == PROV_OK && prov__rows_next(&rows))
        rc = add_stored_input(content, &rows);
    return prov__rows_finish(&rows, rc);
}

static int divide_inputs(division *content)
{
    prov_node *node = content->node;

    content->hashed.inputs = json_object();
    if (!content->hashed.inputs)
        return prov__fail_memory();

    if (node->kind == PROV_DATA)
        return PROV_OK;
    if (node->id && !content->deep)
        return divide_stored_inputs(content);
    return prov_node_each_link(node, PROV_INCOMING, PROV_LINKS_INPUT, add_loaded_input, content);
}

/* A node's files count all together, or not at all. */
static int divide_files(division *content)
{
    static const prov__tree no_files;
    prov_node *node = content->node;

    content->hashed.tree = &no_files;
    content->ignored.tree = &no_files;
    if (!json_is_true(json_object_get(node->recipe, PROV__IGNORED_REPOSITORY)))
        return prov__node_tree(&content->hashed.tree, node);
    if (content->lists_ignored)
        return prov__node_tree(&content->ignored.tree, node);
    return PROV_OK;
}

/* Clear the division afterwards, even if this fails. */
static int divide(division *content)
{
    prov_node *node = content->node;
    bool is_changed_data = node->kind == PROV_DATA && !node->id && !node->hashed;
    int rc;

    if (content->lists_ignored) {
        content->ignored.attributes = json_object();
        content->ignored.inputs = json_object();
        if (!content->ignored.attributes || !content->ignored.inputs)
            return prov__fail_memory();
    }

    if (is_changed_data && (rc = node->store->hooks->prepare_data(node)) < 0)
        return rc;
    if ((rc = divide_attributes(content)) < 0)
        return rc;
    if ((rc = divide_inputs(content)) < 0)
        return rc;
    return divide_files(content);
}

/* ---- The hash ---- */

/* Digests the encoding of [scheme, objects], where `objects` is what hashed_value() gives. The keys
 * must come in the order of their bytes. */
static int digest_parts(prov__digest *out, const prov_node *node, const parts *hashed)
{
    enum {
        OBJECTS_KEYS = 7
    };
    prov__encoder encoder;

    prov__encoder_init(&encoder);
    prov__encode_array(&encoder, 2);
    prov__encode_integer(&encoder, PROV__HASH_SCHEME);

    prov__encode_object(&encoder, OBJECTS_KEYS);
    prov__encode_text(&encoder, "attributes");
    prov__encode_value(&encoder, hashed->attributes);
    prov__encode_text(&encoder, "cache_version");
    prov__encode_value(&encoder, json_object_get(node->recipe, PROV__CACHE_VERSION));
    prov__encode_text(&encoder, "computer_uuid");
    prov__encode_text(&encoder, prov_node_computer(node));
    prov__encode_text(&encoder, "extra");
    prov__encode_value(&encoder, json_object_get(node->recipe, PROV__HASH_EXTRA));
    prov__encode_text(&encoder, "inputs");
    prov__encode_value(&encoder, hashed->inputs);
    prov__encode_text(&encoder, "repository");
    prov__tree_encode(&encoder, hashed->tree);
    prov__encode_text(&encoder, "type");

    prov__encode_object(&encoder, 2);
    prov__encode_text(&encoder, "node");
    prov__encode_text(&encoder, node->type);
    prov__encode_text(&encoder, "process");
    prov__encode_text(&encoder, node->process_type);

    return prov__encoder_finish(out, &encoder);
}

int prov__node_compute_hash(prov__digest *out, prov_node *node, bool deep)
{
    division content = {.node = node, .deep = deep};
    int rc = divide(&content);

    if (rc == PROV_OK)
        rc = digest_parts(out, node, &content.hashed);
    division_clear(&content);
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

const char *prov_node_hash(const prov_node *node)
{
    return node && node->id ? node->hash_text : NULL;
}

/* ---- Showing what is hashed ---- */

/* clang-format off */

static json_t *hashed_value(const prov_node *node, const parts *hashed)
{
    return json_pack("{s{so so} sO so ss? sO sO? sO?}",
                     "type",
                         "node", prov__value_text(node->type),
                         "process", prov__value_text(node->process_type),
                     "attributes", hashed->attributes,
                     "repository", prov__tree_value(hashed->tree),
                     "computer_uuid", prov_node_computer(node),
                     "inputs", hashed->inputs,
                     "cache_version", json_object_get(node->recipe, PROV__CACHE_VERSION),
                     "extra", json_object_get(node->recipe, PROV__HASH_EXTRA));
}

static json_t *ignored_value(const parts *ignored)
{
    return json_pack("{sO sO so}",
                     "attributes", ignored->attributes,
                     "inputs", ignored->inputs,
                     "repository", prov__tree_value(ignored->tree));
}

/* clang-format on */

static int show_division(json_t **objects, json_t **ignored, const division *content)
{
    json_t *hashed = hashed_value(content->node, &content->hashed);

    if (!hashed)
        return prov__fail_memory();
    if (ignored) {
        *ignored = ignored_value(&content->ignored);
        if (!*ignored) {
            json_decref(hashed);
            return prov__fail_memory();
        }
    }
    *objects = hashed;
    return PROV_OK;
}

int prov__node_objects(json_t **objects, json_t **ignored, prov_node *node, bool deep)
{
    division content = {.node = node, .deep = deep, .lists_ignored = ignored != NULL};

    *objects = NULL;

    int rc = divide(&content);
    if (rc == PROV_OK)
        rc = show_division(objects, ignored, &content);
    division_clear(&content);
    return rc;
}
