#include "select.h"

#include <inttypes.h>
#include <stdlib.h>

#include <prov/aside.h>
#include <prov/explain.h>
#include <prov/json.h>
#include <prov/node.h>
#include <prov/query.h>
#include <prov/selection.h>

#include "format.h"
#include "json_read.h"
#include "nodes.h"
#include "options.h"
#include "print/messages.h"
#include "require.h"

static const cli_option options[] = {
    {.name = "group",
     .letter = 'g',
     .value = "NAME",
     .repeats = true,
     .help = "The members of this group, or of any of several"},
    {.name = "where",
     .letter = 'w',
     .value = "CONDITION",
     .repeats = true,
     .help = "The nodes that meet a condition; see 'prov help query'"},
    CLI_CURRENT_OPTION,
    {0},
};

const cli_group cli_select_group = {.title = "Selecting nodes", .options = options};

/* A condition such as `group = "a" or group = "b"`, which the caller frees. NULL if there are no
 * names. */
static char *group_condition(const char *const *names)
{
    char *condition = NULL;

    for (const char *const *name = names; *name; name++) {
        json_t *string = cli_require(prov_json_from_bytes(*name));
        char *quoted = cli_json_inline(string);
        char *before = condition;

        if (before)
            condition = cli_format("%s or group = %s", before, quoted);
        else
            condition = cli_format("group = %s", quoted);

        free(before);
        free(quoted);
        json_decref(string);
    }
    return condition;
}

int cli_select_current(prov_selection **out, prov_store *store)
{
    int rc;

    if ((rc = prov_selection_new(out, store)) < 0)
        return rc;
    return prov_selection_add_current(*out);
}

static int keep_current(prov_query *query, prov_store *store)
{
    prov_selection *current = NULL;

    int rc = cli_select_current(&current, store);
    if (rc == PROV_OK)
        rc = prov_query_within(query, current);
    prov_selection_free(current);
    return rc;
}

int cli_narrow_query(prov_query *query, const cli_call *call)
{
    int rc;

    char *in_any_group = group_condition(cli_values(call, "group"));
    if (in_any_group) {
        rc = prov_query_where(query, in_any_group);
        free(in_any_group);
        if (rc < 0)
            return rc;
    }

    for (const char *const *condition = cli_values(call, "where"); *condition; condition++) {
        if ((rc = prov_query_where(query, *condition)) < 0)
            return rc;
    }
    if (cli_flag(call, "current"))
        return keep_current(query, call->store);
    return PROV_OK;
}

int cli_selection_add(prov_node *node, void *selection)
{
    return prov_selection_add(selection, node);
}

static int add_unless_set_aside(prov_node *node, void *selection)
{
    bool is_set_aside;
    int rc;

    if ((rc = prov_node_is_set_aside(&is_set_aside, node)) < 0)
        return rc;
    if (is_set_aside)
        return PROV_OK;
    return prov_selection_add(selection, node);
}

typedef struct named_addition {
    prov_selection *selection;
    const char *name;
    prov_node_fn *add;
} named_addition;

static int add_or_refuse(prov_node *node, void *context)
{
    const named_addition *addition = context;
    int rc = addition->add(node, addition->selection);

    if (rc == PROV_OK && !prov_selection_has(addition->selection, prov_node_id(node)))
        return prov_error_set(PROV_ENOTFOUND,
                              "'%s' is only among files that were set aside; to take all of those, "
                              "name node %" PRId64,
                              addition->name, prov_node_id(node));
    return rc;
}

/* A node that is named is always added. One that is found by a file is offered to `add_match`. */
static int add_named(prov_selection *selection, prov_store *store, const char *name,
                     prov_node_fn *add_match)
{
    named_addition addition = {
        .selection = selection,
        .name = name,
        .add = cli_names_file(store, name) ? add_match : cli_selection_add,
    };

    return cli_each_named(store, name, add_or_refuse, &addition);
}

/* Offer each node that the options find to `add_match`. */
static int add_matches(prov_selection *selection, const cli_call *call, prov_node_fn *add_match)
{
    prov_query *query;
    int rc;

    if ((rc = prov_query_new(&query, call->store)) < 0)
        return rc;
    if ((rc = cli_narrow_query(query, call)) < 0)
        goto done;
    if ((rc = prov_query_each_node(query, add_match, selection)) < 0)
        goto done;

    if (prov_selection_count(selection) == 0)
        cli_tell("nothing matches");
done:
    prov_query_free(query);
    return rc;
}

static int select_nodes(prov_selection **out, const cli_call *call, size_t first,
                        prov_node_fn *add_match)
{
    bool has_names = call->argument_count > first;
    bool has_query = cli_group_given(call, &cli_select_group);
    int rc;

    *out = NULL;
    if (!has_names && !has_query)
        return PROV_OK;
    if ((rc = prov_selection_new(out, call->store)) < 0)
        return rc;

    for (size_t i = first; i < call->argument_count; i++) {
        if ((rc = add_named(*out, call->store, call->arguments[i], add_match)) < 0)
            return rc;
    }
    if (has_query)
        return add_matches(*out, call, add_match);
    return PROV_OK;
}

int cli_select(prov_selection **out, const cli_call *call, size_t first)
{
    return select_nodes(out, call, first, cli_selection_add);
}

int cli_select_all(prov_selection **out, prov_store *store)
{
    int rc;

    if ((rc = prov_selection_new(out, store)) < 0)
        return rc;
    return prov_store_each_node(store, NULL, add_unless_set_aside, *out);
}

int cli_select_current_if_asked(prov_selection **out, const cli_call *call)
{
    *out = NULL;
    return cli_flag(call, "current") ? cli_select_current(out, call->store) : PROV_OK;
}

int cli_select_to_publish(prov_selection **out, const cli_call *call)
{
    return select_nodes(out, call, 0, add_unless_set_aside);
}
