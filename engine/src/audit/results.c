/* How the results of two runs of one calculation differ. */
#include <fnmatch.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "audit/audit.h"
#include "file/path.h"
#include "node/hash.h"
#include "value/value.h"

typedef struct comparison {
    json_t *differences;
    const prov_audit_options *options;
    prov_store *store;
    bool tolerant;
} comparison;

static bool is_ignored(const comparison *c, const char *name)
{
    for (const char *const *pattern = c->options->ignore; pattern && *pattern; pattern++)
        if (fnmatch(*pattern, name, 0) == 0 || prov__path_within(name, *pattern))
            return true;
    return false;
}

/* Takes `message`. */
static int report(comparison *c, const char *output, json_t *message, json_t *lines)
{
    return prov__value_append(c->differences,
                              json_pack("{so so sO*}", "output", prov_json_from_bytes(output),
                                        "message", message, "lines", lines));
}

static int compare_file(comparison *c, const char *name, const prov__entry *a, const prov__entry *b)
{
    json_t *sides;
    int64_t line = 0;
    int rc;

    if (is_ignored(c, name) || (a && b && prov__entry_equal(a, b)))
        return PROV_OK;
    if (!a || !b)
        return report(c, name, json_string(a ? "was not made again" : "was not made before"), NULL);
    if (c->tolerant && a->kind == b->kind && prov__entry_is_file(a) &&
        (rc = prov__texts_agree(&line, &c->store->core, &a->digest, &b->digest, c->options)) != 0)
        return rc < 0 ? rc : PROV_OK;
    sides = json_pack("{so so}", "a", prov__entry_value(a), "b", prov__entry_value(b));
    if ((rc = prov__difference_add_lines(sides, c->store)) == PROV_OK)
        rc = report(c, name,
                    line ? json_sprintf("differs beyond the tolerance at line %" PRId64, line)
                         : json_string("differs"),
                    json_object_get(sides, "lines"));
    json_decref(sides);
    return rc;
}

/* A single file goes by the output's own name. */
static int compare_trees(comparison *c, const char *output, prov_node *before, prov_node *after)
{
    bool single = strcmp(before->type, "data.file") == 0;
    const prov__tree *trees[2];
    int rc;

    if ((rc = prov__node_tree(&trees[0], before)) < 0 ||
        (rc = prov__node_tree(&trees[1], after)) < 0)
        return rc;
    for (int side = 0; side < 2; side++)
        for (size_t i = 0; i < trees[side]->count && rc == PROV_OK; i++) {
            const prov__entry *entry = &trees[side]->items[i],
                              *other = prov__tree_find(trees[!side], entry->name);
            char *name;

            if (side == 1 && other)
                continue;
            if ((rc = prov__path_join(&name, output, single ? "" : entry->name)) == PROV_OK)
                rc = compare_file(c, name, side ? NULL : entry, side ? entry : other);
            free(name);
        }
    return rc;
}

static bool values_agree(const comparison *c, const json_t *a, const json_t *b)
{
    const char *key;
    json_t *item;
    size_t i;

    if (c->tolerant && json_is_number(a) && json_is_number(b))
        return prov__numbers_agree(json_number_value(a), json_number_value(b), c->options);
    if (!c->tolerant || !a || !b || json_typeof(a) != json_typeof(b) ||
        !(json_is_array(a) || json_is_object(a)))
        return prov__value_equal(a, b);
    json_array_foreach (a, i, item)
        if (!values_agree(c, item, json_array_get(b, i)))
            return false;
    json_object_foreach ((json_t *)a, key, item)
        if (!values_agree(c, item, json_object_get(b, key)))
            return false;
    return json_array_size(a) == json_array_size(b) && json_object_size(a) == json_object_size(b);
}

static int compare_output(comparison *c, const char *name, prov_node *before, prov_node *after)
{
    prov__buffer text = {0};
    int rc;

    if (is_ignored(c, name))
        return PROV_OK;
    if (!before || !after)
        return report(c, name, json_string(before ? "was not made again" : "was not made before"),
                      NULL);
    if (strcmp(before->type, after->type) == 0 &&
        values_agree(c, before->attributes, after->attributes))
        return compare_trees(c, name, before, after);
    prov__buffer_text(&text, "changed from ");
    prov__value_print(&text, before->attributes, 0);
    prov__buffer_text(&text, " to ");
    prov__value_print(&text, after->attributes, 0);
    prov__buffer_truncate(&text, 400);
    rc = report(c, name, text.failed ? NULL : prov_json_from_bytes(text.bytes), NULL);
    prov__buffer_clear(&text);
    return rc;
}

/* An object from what users call each output to its place among the ports. For a command that is
 * its path, and the records of how it ran are no results; nor are a job's raw files. */
static int name_outputs(json_t *names, const prov__ports *ports, const prov_node *process)
{
    bool command = strcmp(process->type, "calculation.command") == 0;
    bool job = strcmp(process->type, "calculation.job") == 0;
    const char *path;
    json_t *label;
    int rc = PROV_OK;

    for (size_t i = 0; i < ports->count && rc == PROV_OK; i++)
        if (command ? prov__starts_with(ports->items[i].label, "std")
                    : !job || (strcmp(ports->items[i].label, "retrieved") != 0 &&
                               strcmp(ports->items[i].label, "remote_folder") != 0))
            rc = prov__value_set(names, ports->items[i].label, json_integer((json_int_t)i));
    json_object_foreach (command ? json_object_get(process->attributes, "outputs") : NULL, path,
                         label) {
        const prov__port *port =
            prov__ports_find(ports, PROV_LINK_CREATE, json_string_value(label));

        if (port && rc == PROV_OK)
            rc = prov__value_set(names, path, json_integer(port - ports->items));
    }
    return rc;
}

static prov_node *output_named(const json_t *names, const prov__ports *ports, const char *name)
{
    json_t *place = json_object_get(names, name);

    return place ? ports->items[json_integer_value(place)].node : NULL;
}

int prov__results_compare(json_t *differences, prov_node *before, prov_node *after,
                          const prov_audit_options *options)
{
    comparison c = {differences, options, before->store,
                    options->absolute_tolerance > 0 || options->relative_tolerance > 0};
    json_t *names[2] = {json_object(), json_object()}, *place;
    prov_node *runs[2] = {before, after};
    prov__ports ports[2] = {{0}};
    const char *name;
    int rc = PROV_OK;

    if (prov_node_exit_status(before) != prov_node_exit_status(after))
        rc = report(&c, "exit status",
                    json_sprintf("changed from %d to %d", prov_node_exit_status(before),
                                 prov_node_exit_status(after)),
                    NULL);
    for (int side = 0; side < 2 && rc == PROV_OK; side++)
        if ((rc = prov__node_ports(&ports[side], runs[side], PROV_OUTGOING, PROV_LINK_CREATE)) ==
            PROV_OK)
            rc = name_outputs(names[side], &ports[side], runs[side]);
    for (int side = 0; side < 2; side++)
        json_object_foreach (names[side], name, place)
            if (rc == PROV_OK && (side == 0 || !json_object_get(names[0], name)))
                rc = compare_output(&c, name, output_named(names[0], &ports[0], name),
                                    output_named(names[1], &ports[1], name));
    for (int side = 0; side < 2; side++) {
        json_decref(names[side]);
        prov__ports_clear(&ports[side]);
    }
    return rc;
}
