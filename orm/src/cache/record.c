#include "node/record.h"
#include "base/error.h"
#include "db/row_values.h"
#include "file/path.h"
#include "value/value.h"
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

int prov__record_of(json_t **out, prov_node *node)
{
    prov__db *db = PROV__DB(node->store);
    json_t *marks = json_array(), *products = json_array();
    int rc =
        prov__query_values(marks, db,
                           "SELECT prov_uuid(node) AS node, whole, time, author, reason, lifted, "
                           "lifted_by FROM invalidation WHERE node = ?1 OR (node = ?2 AND whole)",
                           PROV__ARGS(arg_uuid(&node->uuid), arg_uuid(prov__node_execution(node))));

    if (rc == PROV_OK && node->kind == PROV_DATA && node->tree_id)
        rc = prov__query_values(products, db, "SELECT path, premade FROM product WHERE node = ?1",
                                PROV__ARGS(arg_int(node->id)));
    *out = rc < 0 ? NULL
                  : json_pack("{so sO* so* so* so* ss* sO* sO*}", "type",
                              prov__value_text(node->type), "recipe", node->recipe, "rank",
                              node->rank ? json_integer(node->rank) : NULL, "duration",
                              node->duration ? json_integer(node->duration) : NULL, "miss",
                              node->miss ? prov__value_text(node->miss) : NULL, "cached_from",
                              *node->cached_from_text ? node->cached_from_text : NULL, "marks",
                              json_array_size(marks) ? marks : NULL, "products",
                              json_array_size(products) ? products : NULL);
    json_decref(marks);
    json_decref(products);
    return rc < 0 || *out ? rc : prov__fail_memory();
}

static const char *text_of(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

static int64_t number_of(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

static bool is_recipe(const json_t *recipe)
{
    const char *lists[] = {PROV__IGNORED_ATTRIBUTES, PROV__IGNORED_INPUTS};
    bool fits = json_is_object(recipe);
    json_t *item;
    size_t i;

    for (size_t k = 0; k < PROV__COUNT(lists); k++)
        json_array_foreach (json_object_get(recipe, lists[k]), i, item)
            fits &= json_is_string(item);
    return fits;
}

int prov__record_read(prov_node *node, const json_t *record)
{
    const char *type = text_of(record, "type"), *execution = text_of(record, "cached_from");
    json_t *recipe = json_object_get(record, "recipe");
    int rc;

    if (!type || !*type || strlen(type) > 255 ||
        (node->kind == PROV_DATA) != prov__starts_with(type, "data.") ||
        (recipe && !is_recipe(recipe)) ||
        (execution && !prov__uuid_parse(&node->execution, execution)))
        return prov__fail(PROV_ECORRUPT, "its record is malformed");
    if ((rc = prov__string_set(&node->type, type)) < 0 ||
        (rc = prov__string_set(&node->miss, text_of(record, "miss"))) < 0)
        return rc;
    if (execution)
        prov__uuid_format(node->cached_from_text, &node->execution);
    node->recipe = json_incref(recipe);
    node->rank = node->kind == PROV_CALCULATION && number_of(record, "rank") > 0 &&
                         number_of(record, "rank") < INT64_MAX / 2
                     ? number_of(record, "rank")
                     : 0;
    node->duration = number_of(record, "duration");
    return PROV_OK;
}

int prov__record_store(prov_store *store, int64_t id, const json_t *record)
{
    json_t *item;
    size_t i;
    int rc = PROV_OK;

    json_array_foreach (json_object_get(record, "marks"), i, item)
        if (rc == PROV_OK)
            rc = prov__execute(
                PROV__DB(store),
                "INSERT OR IGNORE INTO invalidation VALUES (prov_uuid_of(?1), ?2, ?3, ?4, ?5, ?6, "
                "?7)",
                PROV__ARGS(arg_text(text_of(item, "node")), arg_int(number_of(item, "whole") != 0),
                           arg_int(number_of(item, "time")), arg_text(text_of(item, "author")),
                           arg_text(text_of(item, "reason")), arg_id(number_of(item, "lifted")),
                           arg_text(text_of(item, "lifted_by"))));
    json_array_foreach (id ? json_object_get(record, "products") : NULL, i, item) {
        char *path = NULL;

        if (rc == PROV_OK && text_of(item, "path") &&
            (rc = prov_json_to_bytes(&path, json_object_get(item, "path"))) == PROV_OK &&
            prov__path_is_plain(path))
            rc = prov__execute(
                PROV__DB(store),
                "INSERT OR IGNORE INTO product SELECT ?1, tree, id, ?3 FROM node WHERE id = ?2",
                PROV__ARGS(arg_text(path), arg_int(id), arg_int(number_of(item, "premade") != 0)));
        free(path);
    }
    return rc;
}

json_t *prov__entry_record(const prov__entry *entry)
{
    char hex[PROV_HASH_SIZE];

    if (!prov__entry_is_file(entry))
        return prov__entry_value(entry);
    return json_sprintf("%s %" PRId64 " %s", entry->kind == PROV__FILE ? "file" : "executable",
                        entry->size, prov__digest_format(hex, &entry->digest));
}

int prov__tree_add_record(prov__tree *tree, const char *key, const json_t *value)
{
    prov__entry entry = {0};
    char *name = NULL, *text = NULL, *rest;
    int rc;

    if ((rc = prov__key_to_bytes(&name, key)) == PROV_OK &&
        (rc = prov_json_to_bytes(&text, value)) == PROV_OK) {
        rest = text + strcspn(text, " ");
        if (prov__starts_with(text, "link "))
            entry = (prov__entry){.kind = PROV__LINK, .target = rest + 1};
        else if (strcmp(text, "folder") == 0)
            entry.kind = PROV__FOLDER;
        else if (entry.size = strtoll(rest, &rest, 10),
                 *rest == ' ' && prov__digest_parse(&entry.digest, rest + 1))
            entry.kind = prov__starts_with(text, "file ")         ? PROV__FILE
                         : prov__starts_with(text, "executable ") ? PROV__EXECUTABLE
                                                                  : entry.kind;
        rc = prov__tree_add(tree, name, &entry);
    }
    free(name);
    free(text);
    return rc;
}
