#include "cache/compare.h"

#include <prov/hash.h>
#include <string.h>

#include "base/buffer.h"
#include "base/error.h"
#include "base/strings.h"
#include "node/hash.h"
#include "store/content.h"
#include "store/content_read.h"
#include "text/line_diff.h"
#include "value/json_print.h"
#include "value/value.h"

/* ---- The lines of small files ---- */

/* A repository entry is its kind, a space, and for a file its digest. */
static bool parse_file_entry(prov__digest *out, const json_t *entry)
{
    const char *text = json_string_value(entry);

    if (!text || prov__starts_with(text, "link"))
        return false;

    const char *space = strchr(text, ' ');
    return space && prov__digest_parse(out, space + 1);
}

/* *found is false unless the entry names a small file whose contents are in the store. */
static int read_small_file(bool *found, prov__buffer *out, prov_store *store, const json_t *entry)
{
    prov__digest digest;
    int64_t size;

    *found = false;
    if (!parse_file_entry(&digest, entry))
        return PROV_OK;

    int rc =
        prov__query_integer(&size, PROV__DB(store), "SELECT size FROM content WHERE digest = ?1",
                            PROV__ARGS(arg_digest(&digest)));
    if (rc < 0 || size > PROV__INLINE_BYTES)
        return rc;

    rc = prov__content_stream(&store->core, &digest, "", prov__buffer_write, out);
    if (rc == PROV_ENOTFOUND || rc == PROV_ECORRUPT)
        return PROV_OK;
    *found = rc == PROV_OK;
    return rc;
}

int prov__difference_add_lines(json_t *difference, prov_store *store)
{
    prov__buffer a = {0};
    prov__buffer b = {0};
    json_t *lines = NULL;
    bool found;

    int rc = read_small_file(&found, &a, store, json_object_get(difference, "a"));
    if (found)
        rc = read_small_file(&found, &b, store, json_object_get(difference, "b"));
    if (found)
        rc = prov__line_diff(&lines, &a, &b);
    if (rc == PROV_OK && lines)
        rc = prov__value_set(difference, "lines", lines);

    prov__buffer_clear(&a);
    prov__buffer_clear(&b);
    return rc;
}

/* ---- Walking what two nodes hash ---- */

typedef struct comparison {
    prov_store *store;
    bool with_lines;
    json_t *differences; /* found so far */
    json_t *path;        /* to the values that are being compared */
} comparison;

typedef struct node_pair {
    prov_node *a;
    prov_node *b;
} node_pair;

/* Either may be NULL, for a value that only the other node has. */
typedef struct value_pair {
    json_t *a;
    json_t *b;
} value_pair;

/* What a pair of values is, among all that a node hashes. */
typedef enum part {
    PART_WHOLE,
    PART_INPUTS,     /* the hashes of its inputs, by label */
    PART_REPOSITORY, /* its files, by name */
    PART_OTHER
} part;

static int compare_nodes(comparison *walk, node_pair nodes);
static int compare_values(comparison *walk, node_pair nodes, part which, value_pair values);

static int add_difference(comparison *walk, value_pair values)
{
    json_t *path = json_copy(walk->path);
    json_t *difference = json_pack("{so sO* sO*}", "path", path, "a", values.a, "b", values.b);

    return prov__value_append(walk->differences, difference);
}

static int add_file_difference(comparison *walk, value_pair entries)
{
    size_t index = json_array_size(walk->differences);
    int rc = add_difference(walk, entries);

    if (rc < 0 || !walk->with_lines)
        return rc;
    return prov__difference_add_lines(json_array_get(walk->differences, index), walk->store);
}

/* The hashes of two inputs differ, and the inputs themselves say why. */
static int compare_inputs(comparison *walk, node_pair nodes, const char *label, value_pair hashes)
{
    size_t count_before = json_array_size(walk->differences);
    node_pair inputs = {0};
    int rc;

    if ((rc = prov_node_input(&inputs.a, nodes.a, label)) < 0)
        goto done;
    if ((rc = prov_node_input(&inputs.b, nodes.b, label)) < 0)
        goto done;
    if ((rc = compare_nodes(walk, inputs)) < 0)
        goto done;

    /* They are equal in content, so one of the stored hashes is out of date. */
    if (json_array_size(walk->differences) == count_before)
        rc = add_difference(walk, hashes);
done:
    prov_node_free(inputs.a);
    prov_node_free(inputs.b);
    return rc;
}

static part part_within(part parent, const char *key)
{
    if (parent != PART_WHOLE || !key)
        return PART_OTHER;
    if (strcmp(key, "inputs") == 0)
        return PART_INPUTS;
    if (strcmp(key, "repository") == 0)
        return PART_REPOSITORY;
    return PART_OTHER;
}

/* Compares two members of `parent` that differ. Takes `step`, which is their key or their index. */
static int compare_members(comparison *walk, node_pair nodes, part parent, json_t *step,
                           value_pair members)
{
    const char *key = json_string_value(step);
    int rc;

    if ((rc = prov__value_append(walk->path, step)) < 0)
        return rc;

    if (parent == PART_INPUTS && members.a && members.b)
        rc = compare_inputs(walk, nodes, key, members);
    else if (parent == PART_REPOSITORY)
        rc = add_file_difference(walk, members);
    else
        rc = compare_values(walk, nodes, part_within(parent, key), members);

    json_array_remove(walk->path, json_array_size(walk->path) - 1);
    return rc;
}

static int compare_objects(comparison *walk, node_pair nodes, part which, value_pair objects)
{
    const char *key;
    json_t *member;
    int rc;

    json_object_foreach (objects.a, key, member) {
        value_pair members = {.a = member, .b = json_object_get(objects.b, key)};

        if (prov__value_equal(members.a, members.b))
            continue;
        if ((rc = compare_members(walk, nodes, which, json_string(key), members)) < 0)
            return rc;
    }

    json_object_foreach (objects.b, key, member) {
        value_pair only_in_b = {.b = member};

        if (json_object_get(objects.a, key))
            continue;
        if ((rc = compare_members(walk, nodes, which, json_string(key), only_in_b)) < 0)
            return rc;
    }
    return PROV_OK;
}

static int compare_arrays(comparison *walk, node_pair nodes, value_pair arrays)
{
    for (size_t i = 0; i < json_array_size(arrays.a); i++) {
        value_pair items = {.a = json_array_get(arrays.a, i), .b = json_array_get(arrays.b, i)};
        int rc;

        if (prov__value_equal(items.a, items.b))
            continue;
        if ((rc = compare_members(walk, nodes, PART_OTHER, json_integer((json_int_t)i), items)) < 0)
            return rc;
    }
    return PROV_OK;
}

static int compare_values(comparison *walk, node_pair nodes, part which, value_pair values)
{
    if (json_is_object(values.a) && json_is_object(values.b))
        return compare_objects(walk, nodes, which, values);

    bool are_arrays = json_is_array(values.a) && json_is_array(values.b);
    if (are_arrays && json_array_size(values.a) == json_array_size(values.b))
        return compare_arrays(walk, nodes, values);

    return add_difference(walk, values);
}

static int compare_nodes(comparison *walk, node_pair nodes)
{
    value_pair hashed = {0};
    int rc;

    if ((rc = prov__node_objects(&hashed.a, NULL, nodes.a, false)) < 0)
        goto done;
    if ((rc = prov__node_objects(&hashed.b, NULL, nodes.b, false)) < 0)
        goto done;
    rc = compare_values(walk, nodes, PART_WHOLE, hashed);
done:
    json_decref(hashed.a);
    json_decref(hashed.b);
    return rc;
}

int prov__nodes_compare(json_t **out, prov_node *a, prov_node *b, bool lines)
{
    comparison walk = {
        .store = a->store,
        .with_lines = lines,
        .differences = json_array(),
        .path = json_array(),
    };
    int rc;

    if (walk.differences && walk.path)
        rc = compare_nodes(&walk, (node_pair){.a = a, .b = b});
    else
        rc = prov__fail_memory();

    *out = rc == PROV_OK ? json_incref(walk.differences) : NULL;
    json_decref(walk.differences);
    json_decref(walk.path);
    return rc;
}

int prov_node_compare(char **json, prov_node *a, prov_node *b)
{
    if (!json || !a || !b)
        return prov__fail_null();

    json_t *differences;
    int rc = prov__nodes_compare(&differences, a, b, true);
    return prov__value_hand_over(json, differences, rc);
}
