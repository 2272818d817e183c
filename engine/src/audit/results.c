#include "audit/results.h"

#include <fnmatch.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "audit/tolerance.h"
#include "base/buffer.h"
#include "base/error.h"
#include "base/host_state.h"
#include "base/strings.h"
#include "cache/compare.h"
#include "command/request.h"
#include "file/path.h"
#include "node/hash.h"
#include "node/neighbours.h"
#include "node/node.h"
#include "node/repository.h"
#include "tree/tree_value.h"
#include "value/json_print.h"
#include "value/value.h"

#define MESSAGE_BYTES_MAX 400

typedef struct comparison {
    json_t *differences;
    const prov_audit_options *options;
    prov_store *store;
    bool tolerant; /* numbers need not be exactly equal */
} comparison;

static comparison new_comparison(json_t *differences, prov_store *store,
                                 const prov_audit_options *options)
{
    return (comparison){
        .differences = differences,
        .options = options,
        .store = store,
        .tolerant = options->absolute_tolerance > 0 || options->relative_tolerance > 0,
    };
}

int prov__tolerances_check(double relative, double absolute)
{
    /* Written so that NaN is refused too. */
    if (!(relative >= 0 && absolute >= 0))
        return prov__fail(PROV_EINVAL, "a tolerance is a number that is not negative");
    return PROV_OK;
}

bool prov__results_ignore(const prov_audit_options *options, const char *name)
{
    for (const char *const *pattern = options->ignore; pattern && *pattern; pattern++)
        if (fnmatch(*pattern, name, 0) == 0 || prov__path_within(name, *pattern))
            return true;
    return false;
}

/* Takes `message`, for which NULL is a failed allocation. Borrows `lines`, which may be NULL. */
static int add_difference(comparison *audit, const char *name, json_t *message, json_t *lines)
{
    json_t *difference = json_pack("{so so sO*}", "output", prov_json_from_bytes(name), "message",
                                   message, "lines", lines);

    return prov__value_append(audit->differences, difference);
}

/* For what only one of the two runs made. */
static int add_unmatched(comparison *audit, const char *name, bool made_before)
{
    const char *message = made_before ? "was not made again" : "was not made before";

    return add_difference(audit, name, json_string(message), NULL);
}

/* ---- Files ---- */

/* `line` is where the numbers first differ beyond the tolerance, or 0. */
static int add_changed_file(comparison *audit, const char *name, const prov__entry *before,
                            const prov__entry *after, int64_t line)
{
    json_t *sides =
        json_pack("{so so}", "a", prov__entry_value(before), "b", prov__entry_value(after));
    json_t *message;
    int rc;

    if ((rc = prov__difference_add_lines(sides, audit->store)) < 0)
        goto done;

    if (line > 0)
        message = json_sprintf("differs beyond the tolerance at line %" PRId64, line);
    else
        message = json_string("differs");
    rc = add_difference(audit, name, message, json_object_get(sides, "lines"));

done:
    json_decref(sides);
    return rc;
}

static int compare_file(comparison *audit, const char *name, const prov__entry *before,
                        const prov__entry *after)
{
    int64_t line = 0;

    if (prov__results_ignore(audit->options, name))
        return PROV_OK;
    if (!before || !after)
        return add_unmatched(audit, name, before != NULL);
    if (prov__entry_equal(before, after))
        return PROV_OK;

    if (audit->tolerant && before->kind == after->kind && prov__entry_is_file(before)) {
        bool agree;
        int rc;

        if ((rc = prov__texts_agree(&agree, &line, &audit->store->core, &before->digest,
                                    &after->digest, audit->options)) < 0)
            return rc;
        if (agree)
            return PROV_OK;
    }
    return add_changed_file(audit, name, before, after, line);
}

int prov__results_compare_file(json_t *differences, prov_store *store, const char *name,
                               const prov__entry *before, const prov__entry *after,
                               const prov_audit_options *options)
{
    PROV__SET_HOST_ASIDE(host);
    comparison audit = new_comparison(differences, store, options);

    return compare_file(&audit, name, before, after);
}

/* Compares what two outputs have under one name. Either entry may be NULL. */
static int compare_entry(comparison *audit, const char *output, bool is_single_file,
                         const prov__entry *before, const prov__entry *after)
{
    const prov__entry *entry = before ? before : after;
    char *name;
    int rc;

    /* A single file goes by the output's own name. */
    if ((rc = prov__path_join(&name, output, is_single_file ? "" : entry->name)) < 0)
        return rc;
    rc = compare_file(audit, name, before, after);
    free(name);
    return rc;
}

static int compare_trees(comparison *audit, const char *output, prov_node *before, prov_node *after)
{
    bool is_single_file = strcmp(before->type, "data.file") == 0;
    const prov__tree *old_tree;
    const prov__tree *new_tree;
    int rc;

    if ((rc = prov__node_tree(&old_tree, before)) < 0)
        return rc;
    if ((rc = prov__node_tree(&new_tree, after)) < 0)
        return rc;

    for (size_t i = 0; i < old_tree->count; i++) {
        const prov__entry *old_entry = &old_tree->items[i];
        const prov__entry *new_entry = prov__tree_find(new_tree, old_entry->name);

        if ((rc = compare_entry(audit, output, is_single_file, old_entry, new_entry)) < 0)
            return rc;
    }

    for (size_t i = 0; i < new_tree->count; i++) {
        const prov__entry *new_entry = &new_tree->items[i];

        if (prov__tree_find(old_tree, new_entry->name))
            continue;
        if ((rc = compare_entry(audit, output, is_single_file, NULL, new_entry)) < 0)
            return rc;
    }
    return PROV_OK;
}

/* ---- One output ---- */

static bool attributes_agree(const comparison *audit, const prov_node *before,
                             const prov_node *after)
{
    if (audit->tolerant)
        return prov__values_agree(before->attributes, after->attributes, audit->options);
    return prov__value_equal(before->attributes, after->attributes);
}

static int add_changed_attributes(comparison *audit, const char *name, const prov_node *before,
                                  const prov_node *after)
{
    prov__buffer message = {0};

    prov__buffer_text(&message, "changed from ");
    prov__value_print(&message, before->attributes, 0);
    prov__buffer_text(&message, " to ");
    prov__value_print(&message, after->attributes, 0);
    prov__buffer_truncate(&message, MESSAGE_BYTES_MAX);

    int rc = prov__buffer_check(&message);
    if (rc == PROV_OK)
        rc = add_difference(audit, name, prov_json_from_bytes(message.bytes), NULL);
    prov__buffer_clear(&message);
    return rc;
}

/* Either node may be NULL. */
static int compare_output(comparison *audit, const char *name, prov_node *before, prov_node *after)
{
    if (prov__results_ignore(audit->options, name))
        return PROV_OK;
    if (!before || !after)
        return add_unmatched(audit, name, before != NULL);
    if (strcmp(before->type, after->type) != 0 || !attributes_agree(audit, before, after))
        return add_changed_attributes(audit, name, before, after);
    return compare_trees(audit, name, before, after);
}

/* ---- The outputs of a run, by the names that users know them by ---- */

typedef struct named_outputs {
    prov__ports ports;
    json_t *positions; /* from each name to its place in `ports` */
} named_outputs;

static bool is_command(const prov_node *process)
{
    return strcmp(process->type, "calculation.command") == 0;
}

/* Of a command's outputs only its streams go by their labels: its files go by their paths, and the
 * records of how it ran are not results. Nor are a job's raw files. */
static bool is_named_by_label(const prov_node *process, const char *label)
{
    if (is_command(process))
        return prov__starts_with(label, "std");
    if (strcmp(process->type, "calculation.job") == 0)
        return strcmp(label, "retrieved") != 0 && strcmp(label, "remote_folder") != 0;
    return true;
}

static int name_output(named_outputs *outputs, const char *name, const prov__port *port)
{
    return prov__value_set(outputs->positions, name, json_integer(port - outputs->ports.items));
}

static int name_command_files(named_outputs *outputs, const prov_node *command)
{
    const char *path;
    json_t *label;
    int rc;

    json_object_foreach (json_object_get(command->attributes, "outputs"), path, label) {
        const prov__port *port =
            prov__ports_find(&outputs->ports, PROV_LINK_CREATE, json_string_value(label));

        if (!port)
            continue;
        if ((rc = name_output(outputs, path, port)) < 0)
            return rc;
    }
    return PROV_OK;
}

/* Clear `out` even after a failure. */
static int load_outputs(named_outputs *out, prov_node *process)
{
    int rc;

    out->positions = json_object();
    if ((rc = prov__node_ports(&out->ports, process, PROV_OUTGOING, PROV_LINK_CREATE)) < 0)
        return rc;

    for (size_t i = 0; i < out->ports.count; i++) {
        const prov__port *port = &out->ports.items[i];

        if (!is_named_by_label(process, port->label))
            continue;
        if ((rc = name_output(out, port->label, port)) < 0)
            return rc;
    }
    if (is_command(process))
        return name_command_files(out, process);
    return PROV_OK;
}

static void clear_outputs(named_outputs *outputs)
{
    json_decref(outputs->positions);
    prov__ports_clear(&outputs->ports);
}

static prov_node *find_output(const named_outputs *outputs, const char *name)
{
    const json_t *position = json_object_get(outputs->positions, name);

    if (!position)
        return NULL;
    return outputs->ports.items[json_integer_value(position)].node;
}

/* ---- Two runs ---- */

static int compare_outputs(comparison *audit, const named_outputs *before,
                           const named_outputs *after)
{
    const char *name;
    json_t *position;
    int rc;

    json_object_foreach (before->positions, name, position) {
        rc = compare_output(audit, name, find_output(before, name), find_output(after, name));
        if (rc < 0)
            return rc;
    }

    json_object_foreach (after->positions, name, position) {
        if (find_output(before, name))
            continue;
        if ((rc = compare_output(audit, name, NULL, find_output(after, name))) < 0)
            return rc;
    }
    return PROV_OK;
}

int prov__results_compare_statuses(json_t *differences, int before, int after)
{
    if (before == after)
        return PROV_OK;
    return add_difference(&(comparison){.differences = differences}, "exit status",
                          json_sprintf("changed from %d to %d", before, after), NULL);
}

/* Such a status is prov's own, and would only hide which output that is. */
static bool only_lacks_output(const prov_node *node)
{
    return strcmp(node->type, "calculation.command") == 0 &&
           prov_node_exit_status(node) == PROV__STATUS_OUTPUT_MISSING &&
           json_object_get(node->attributes, "exit_message");
}

int prov__results_compare(json_t *differences, prov_node *before, prov_node *after,
                          const prov_audit_options *options)
{
    PROV__SET_HOST_ASIDE(host);
    comparison audit = new_comparison(differences, before->store, options);
    named_outputs old_outputs = {0};
    named_outputs new_outputs = {0};
    int rc;

    if (!only_lacks_output(after) &&
        (rc = prov__results_compare_statuses(differences, prov_node_exit_status(before),
                                             prov_node_exit_status(after))) < 0)
        goto done;
    if ((rc = load_outputs(&old_outputs, before)) < 0)
        goto done;
    if ((rc = load_outputs(&new_outputs, after)) < 0)
        goto done;
    rc = compare_outputs(&audit, &old_outputs, &new_outputs);

done:
    clear_outputs(&old_outputs);
    clear_outputs(&new_outputs);
    return rc;
}

int prov__results_summarise(char **out, const json_t *differences, const char *caveat)
{
    const json_t *first = json_array_get(differences, 0);
    prov__buffer message = {0};

    if (first)
        prov__buffer_printf(&message, "%s %s", json_string_value(json_object_get(first, "output")),
                            json_string_value(json_object_get(first, "message")));
    else
        prov__buffer_text(&message, "all outputs agree");
    if (json_array_size(differences) > 1)
        prov__buffer_text(&message, ", and more");
    if (caveat)
        prov__buffer_printf(&message, " (%s)", caveat);
    return prov__buffer_take(out, &message);
}
