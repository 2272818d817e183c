/* prov annotate: labels, descriptions, comments and extras on stored nodes. */
#include <stdlib.h>

#include "assignment.h"
#include "command.h"
#include "json_read.h"
#include "options.h"
#include "require.h"
#include "select.h"
#include "store.h"

/* What to set on each node. A text that is NULL was not given. */
typedef struct annotations {
    const char *label;
    const char *description;
    const char *comment;
    json_t *extras; /* an object, in which null removes an extra */
} annotations;

/* The caller releases out->extras, even after a failure. */
static int read_annotations(annotations *out, const cli_call *call)
{
    int rc;

    *out = (annotations){
        .label = cli_value(call, "label"),
        .description = cli_value(call, "description"),
        .comment = cli_value(call, "comment"),
        .extras = cli_require(json_object()),
    };
    if ((rc = cli_read_assignments(out->extras, call, "extra")) < 0)
        return rc;

    if (cli_flag(call, "pin"))
        json_object_set(out->extras, "pinned", json_true());
    else if (cli_flag(call, "unpin"))
        json_object_set(out->extras, "pinned", json_null());

    if (!out->label && !out->description && !out->comment && json_object_size(out->extras) == 0)
        return cli_usage_error("give a label, a description, an extra, a comment or --pin");
    return PROV_OK;
}

static int set_extra(prov_node *node, const char *key, const json_t *value)
{
    if (json_is_null(value))
        return prov_node_set_extra(node, key, NULL);

    char *text = cli_json_inline(value);
    int rc = prov_node_set_extra(node, key, text);
    free(text);
    return rc;
}

static int annotate_node(prov_node *node, void *context)
{
    const annotations *wanted = context;
    int rc;

    if (wanted->label && (rc = prov_node_set_label(node, wanted->label)) < 0)
        return rc;
    if (wanted->description && (rc = prov_node_set_description(node, wanted->description)) < 0)
        return rc;
    if (wanted->comment && (rc = prov_node_add_comment(node, wanted->comment)) < 0)
        return rc;

    const char *key;
    json_t *value;
    json_object_foreach (wanted->extras, key, value) {
        if ((rc = set_extra(node, key, value)) < 0)
            return rc;
    }
    return PROV_OK;
}

static int run_annotate(cli_call *call)
{
    annotations wanted;
    prov_selection *nodes = NULL;
    int rc;

    if ((rc = read_annotations(&wanted, call)) < 0)
        goto done;
    if ((rc = cli_select(&nodes, call, 0)) < 0)
        goto done;
    if (!nodes) {
        rc = cli_usage_error("name a NODE, or select some");
        goto done;
    }

    if ((rc = prov_store_begin(call->store)) < 0)
        goto done;
    rc = prov_selection_each_node(nodes, annotate_node, &wanted);
    rc = cli_end_batch(call->store, rc);
done:
    prov_selection_free(nodes);
    json_decref(wanted.extras);
    return rc;
}

static const cli_option options[] = {
    {.name = "label", .letter = 'l', .value = "TEXT", .help = "Set the label"},
    {.name = "description", .letter = 'd', .value = "TEXT", .help = "Set the description"},
    {.name = "extra",
     .letter = 'e',
     .value = "NAME=VALUE",
     .repeats = true,
     .help = "Set an extra to JSON or text; null removes it"},
    {.name = "comment", .letter = 'm', .value = "TEXT", .help = "Add a comment"},
    {.name = "pin",
     .help = "Keep its files, and those of all that it made or called, from 'prov gc'"},
    {.name = "unpin", .help = "Undo that"},
    {0},
};

const cli_command command_annotate = {
    .name = "annotate",
    .purpose = CLI_KEEP,
    .summary = "Label, describe, comment on or pin nodes",
    .description = "None of this is hashed.",
    .arguments = {CLI_NODES_ARGUMENT},
    .options = options,
    .groups = {&cli_select_group},
    .examples = {{.line = "prov annotate last -e figure=3 -m 'checked against the reference' --pin",
                  .help = "Mark a result for a paper"}},
    .needs = CLI_STORE_UPDATE,
    .run = run_annotate,
};
