#include "cache/record.h"

#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/strings.h"
#include "cache/accepted.h"
#include "cache/marks.h"
#include "file/path.h"
#include "node/node.h"
#include "node/output_paths.h"
#include "node/recipe.h"
#include "value/json_bytes.h"
#include "value/value.h"

#define TYPE_LENGTH_MAX 255

/* It leaves room for later executions to rank higher. */
#define RANK_LIMIT (INT64_MAX / 2)

/* ---- Making a record ---- */

static int list_products(json_t *products, const prov_node *node)
{
    if (node->kind != PROV_DATA || !node->tree_id)
        return PROV_OK;
    return prov__output_paths_export(products, node);
}

/* In this format, "*" leaves out a key whose value is NULL. */
static json_t *pack_record(const prov_node *node, json_t *marks, json_t *products)
{
    /* An acceptance is one person's claim, and serves nobody who imports the node. */
    int64_t rank = prov__accepted_by(node) ? 0 : node->rank;

    /* clang-format off */
    return json_pack("{so sO* so* so* so* ss* sO* sO*}",
                     "type", prov__value_text(node->type),
                     "recipe", node->recipe,
                     "rank", rank ? json_integer(rank) : NULL,
                     "duration", node->duration ? json_integer(node->duration) : NULL,
                     "miss", node->miss ? prov__value_text(node->miss) : NULL,
                     "cached_from", node->cached_from_text[0] ? node->cached_from_text : NULL,
                     "marks", json_array_size(marks) > 0 ? marks : NULL,
                     "products", json_array_size(products) > 0 ? products : NULL);
    /* clang-format on */
}

int prov__record_of(json_t **out, prov_node *node)
{
    json_t *marks = json_array();
    json_t *products = json_array();
    int rc;

    *out = NULL;
    if ((rc = prov__marks_export(marks, node)) < 0)
        goto done;
    if ((rc = list_products(products, node)) < 0)
        goto done;

    *out = pack_record(node, marks, products);
    if (!*out)
        rc = prov__fail_memory();
done:
    json_decref(marks);
    json_decref(products);
    return rc;
}

/* ---- Reading one. It comes from elsewhere, and may hold anything. ---- */

static const char *text_of(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

static int64_t number_of(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

static bool is_type_for(const char *type, prov_kind kind)
{
    if (!type || !*type || strlen(type) > TYPE_LENGTH_MAX)
        return false;
    return prov__starts_with(type, "data.") == (kind == PROV_DATA);
}

static bool lists_only_strings(const json_t *list)
{
    const json_t *item;
    size_t i;

    json_array_foreach (list, i, item)
        if (!json_is_string(item))
            return false;
    return true;
}

static bool is_recipe(const json_t *recipe)
{
    return json_is_object(recipe) &&
           lists_only_strings(json_object_get(recipe, PROV__IGNORED_ATTRIBUTES)) &&
           lists_only_strings(json_object_get(recipe, PROV__IGNORED_INPUTS));
}

static int64_t rank_of(const json_t *record, prov_kind kind)
{
    int64_t rank = number_of(record, "rank");

    if (kind != PROV_CALCULATION || rank <= 0 || rank >= RANK_LIMIT)
        return 0;
    return rank;
}

static int fail_malformed(void)
{
    return prov__fail(PROV_ECORRUPT, "its record is malformed");
}

int prov__record_read(prov_node *node, const json_t *record)
{
    const char *type = text_of(record, "type");
    const char *cached_from = text_of(record, "cached_from");
    json_t *recipe = json_object_get(record, "recipe");
    int rc;

    if (!is_type_for(type, node->kind))
        return fail_malformed();
    if (recipe && !is_recipe(recipe))
        return fail_malformed();
    if (cached_from && !prov__uuid_parse(&node->execution, cached_from))
        return fail_malformed();

    if ((rc = prov__string_set(&node->type, type)) < 0)
        return rc;
    if ((rc = prov__string_set(&node->miss, text_of(record, "miss"))) < 0)
        return rc;
    if (cached_from)
        prov__uuid_format(node->cached_from_text, &node->execution);
    node->recipe = json_incref(recipe);
    node->rank = rank_of(record, node->kind);
    node->duration = number_of(record, "duration");
    return PROV_OK;
}

/* A path that could lead out of the project is passed over. */
static int store_product(prov_store *store, int64_t id, const json_t *product)
{
    bool premade = number_of(product, "premade") != 0;
    char *path;
    int rc;

    if (!text_of(product, "path"))
        return PROV_OK;
    if ((rc = prov_json_to_bytes(&path, json_object_get(product, "path"))) < 0)
        return rc;

    if (prov__path_is_plain(path))
        rc = prov__output_paths_import(store, id, path, premade);
    free(path);
    return rc;
}

int prov__record_store(prov_store *store, int64_t id, const json_t *record)
{
    const json_t *item;
    size_t i;
    int rc;

    json_array_foreach (json_object_get(record, "marks"), i, item)
        if ((rc = prov__mark_import(store, item)) < 0)
            return rc;

    if (id == 0)
        return PROV_OK;
    json_array_foreach (json_object_get(record, "products"), i, item)
        if ((rc = store_product(store, id, item)) < 0)
            return rc;
    return PROV_OK;
}
