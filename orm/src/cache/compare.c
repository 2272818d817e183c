/* What makes two hashes differ. */
#include <prov/hash.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "node/hash.h"
#include "text/line_diff.h"
#include "value/value.h"

typedef struct comparison {
    json_t *differences, *path;
    prov_store *store;
    bool lines;
} comparison;

typedef struct pair {
    prov_node *a, *b;
} pair;

static int compare_nodes(comparison *c, pair nodes);

/* 1 if a repository entry names a small file whose contents are at hand. */
static int read_small_file(prov__buffer *out, prov_store *store, const json_t *entry)
{
    const char *text = json_string_value(entry), *space = text ? strchr(text, ' ') : NULL;
    prov__digest digest;
    int64_t size;
    int rc;

    if (!space || prov__starts_with(text, "link") || !prov__digest_parse(&digest, space + 1))
        return 0;
    rc = prov__query_int(&size, PROV__DB(store), "SELECT size FROM content WHERE digest = ?1",
                         PROV__ARGS(arg_digest(&digest)));
    if (rc < 0 || size > PROV__INLINE_BYTES)
        return rc < 0 ? rc : 0;
    rc = prov__content_stream(&store->core, &digest, "", prov__buffer_write, out);
    return rc == PROV_ENOTFOUND || rc == PROV_ECORRUPT ? 0 : rc < 0 ? rc : 1;
}

int prov__difference_add_lines(json_t *difference, prov_store *store)
{
    prov__buffer a = {0}, b = {0};
    json_t *lines = NULL;
    int rc;

    if ((rc = read_small_file(&a, store, json_object_get(difference, "a"))) > 0 &&
        (rc = read_small_file(&b, store, json_object_get(difference, "b"))) > 0 &&
        (rc = prov__line_diff(&lines, &a, &b)) == PROV_OK && lines)
        rc = prov__value_set(difference, "lines", lines);
    prov__buffer_clear(&a);
    prov__buffer_clear(&b);
    return rc;
}

static int report(comparison *c, json_t *a, json_t *b, bool files)
{
    json_t *difference = json_pack("{so sO* sO*}", "path", json_copy(c->path), "a", a, "b", b);
    int rc = prov__value_append(c->differences, difference);

    return rc == PROV_OK && files && c->lines ? prov__difference_add_lines(difference, c->store)
                                              : rc;
}

static int descend_into_input(comparison *c, pair nodes, const char *label, json_t *a, json_t *b)
{
    size_t before = json_array_size(c->differences);
    pair inputs = {0};
    int rc;

    if ((rc = prov_node_input(&inputs.a, nodes.a, label)) == PROV_OK &&
        (rc = prov_node_input(&inputs.b, nodes.b, label)) == PROV_OK)
        rc = compare_nodes(c, inputs);
    prov_node_free(inputs.a);
    prov_node_free(inputs.b);
    /* Equal in content, so one of the stored hashes is out of date. */
    return rc == PROV_OK && json_array_size(c->differences) == before ? report(c, a, b, false) : rc;
}

/* `part` is the key of `objects` that the values lie under, while they are its direct members. */
static int compare_values(comparison *c, pair nodes, const char *part, json_t *a, json_t *b);

static int compare_member(comparison *c, pair nodes, const char *part, json_t *step, json_t *a,
                          json_t *b)
{
    const char *key = json_string_value(step);
    int rc = prov__value_append(c->path, step);

    if (rc < 0)
        return rc;
    if (part && strcmp(part, "inputs") == 0 && a && b)
        rc = descend_into_input(c, nodes, key, a, b);
    else if (part && strcmp(part, "repository") == 0)
        rc = report(c, a, b, true);
    else
        rc = compare_values(c, nodes, part && !*part ? key : NULL, a, b);
    json_array_remove(c->path, json_array_size(c->path) - 1);
    return rc;
}

static int compare_values(comparison *c, pair nodes, const char *part, json_t *a, json_t *b)
{
    const char *key;
    json_t *item;
    int rc = PROV_OK;
    size_t i;

    if (json_is_object(a) && json_is_object(b)) {
        json_object_foreach (a, key, item)
            if (rc == PROV_OK && !prov__value_equal(item, json_object_get(b, key)))
                rc =
                    compare_member(c, nodes, part, json_string(key), item, json_object_get(b, key));
        json_object_foreach (b, key, item)
            if (rc == PROV_OK && !json_object_get(a, key))
                rc = compare_member(c, nodes, part, json_string(key), NULL, item);
    } else if (json_is_array(a) && json_is_array(b) && json_array_size(a) == json_array_size(b)) {
        json_array_foreach (a, i, item)
            if (rc == PROV_OK && !prov__value_equal(item, json_array_get(b, i)))
                rc = compare_member(c, nodes, NULL, json_integer((json_int_t)i), item,
                                    json_array_get(b, i));
    } else {
        rc = report(c, a, b, false);
    }
    return rc;
}

static int compare_nodes(comparison *c, pair nodes)
{
    json_t *a = NULL, *b = NULL;
    int rc;

    if ((rc = prov__node_objects(&a, NULL, nodes.a, false)) == PROV_OK &&
        (rc = prov__node_objects(&b, NULL, nodes.b, false)) == PROV_OK)
        rc = compare_values(c, nodes, "", a, b);
    json_decref(a);
    json_decref(b);
    return rc;
}

int prov__nodes_compare(json_t **out, prov_node *a, prov_node *b, bool lines)
{
    comparison c = {json_array(), json_array(), a->store, lines};
    int rc = c.differences && c.path ? compare_nodes(&c, (pair){a, b}) : prov__fail_memory();

    json_decref(c.path);
    if (rc < 0)
        json_decref(c.differences);
    *out = rc < 0 ? NULL : c.differences;
    return rc;
}

int prov_node_compare(char **json, prov_node *a, prov_node *b)
{
    json_t *differences;
    int rc;

    if (!json || !a || !b)
        return prov__fail_null();
    rc = prov__nodes_compare(&differences, a, b, true);
    return prov__value_hand_over(json, differences, rc);
}
