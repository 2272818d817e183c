#include "select.h"
#include <prov/aside.h>
#include <stdlib.h>
#include <string.h>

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
    {0},
};

const cli_group cli_select_group = {.title = "Selecting nodes", .options = options};

int cli_narrow_query(prov_query *query, const cli_call *call)
{
    char *any = NULL;
    for (const char *const *name = cli_values(call, "group"); *name; name++) {
        json_t *value = cli_require(prov_json_from_bytes(*name));
        char *text = cli_json_inline(value), *before = any;
        any = cli_format("%s%sgroup = %s", before ? before : "", before ? " or " : "", text);
        json_decref(value);
        free(before);
        free(text);
    }
    int rc = any ? prov_query_where(query, any) : PROV_OK;
    free(any);
    for (const char *const *condition = cli_values(call, "where"); rc == PROV_OK && *condition;
         condition++)
        rc = prov_query_where(query, *condition);
    return rc;
}

static int add_node(prov_node *node, void *selection)
{
    return prov_selection_add(selection, node);
}

static int add_unless_set_aside(prov_node *node, void *selection)
{
    bool is_set_aside;
    int rc = prov_node_is_set_aside(&is_set_aside, node);

    if (rc < 0 || is_set_aside)
        return rc;
    return prov_selection_add(selection, node);
}

static int select_nodes(prov_selection **out, const cli_call *call, size_t first,
                        prov_node_fn *add_match)
{
    bool queried = cli_group_given(call, &cli_select_group);
    prov_query *query = NULL;

    *out = NULL;
    int rc =
        queried || call->argument_count > first ? prov_selection_new(out, call->store) : PROV_OK;
    for (size_t i = first; rc == PROV_OK && i < call->argument_count; i++) {
        prov_node *node;

        if ((rc = prov_node_load(&node, call->store, call->arguments[i])) == PROV_OK)
            rc = prov_selection_add(*out, node);
        prov_node_free(node);
    }
    if (rc == PROV_OK && queried && (rc = prov_query_new(&query, call->store)) == PROV_OK &&
        (rc = cli_narrow_query(query, call)) == PROV_OK)
        rc = prov_query_each_node(query, add_match, *out);
    if (rc == PROV_OK && queried && prov_selection_count(*out) == 0)
        cli_tell("nothing matches");
    prov_query_free(query);
    return rc;
}

int cli_select(prov_selection **out, const cli_call *call, size_t first)
{
    return select_nodes(out, call, first, add_node);
}

int cli_select_to_publish(prov_selection **out, const cli_call *call)
{
    return select_nodes(out, call, 0, add_unless_set_aside);
}

static int apply_rule(unsigned *types[2], const unsigned fixed[2], const char *rule, bool follow)
{
    for (unsigned type = 1; type <= PROV_LINK_CALL_WORK; type *= 2)
        for (int back = 0; back < 2; back++) {
            if (strcmp(rule, cli_phrase_of("%s_%s", prov_link_type_name((prov_link_type)type),
                                           back ? "backward" : "forward")
                                 .text) != 0)
                continue;
            if (fixed[back] & type)
                return cli_usage_error("the rule %s cannot be changed here", rule);
            *types[back] = follow ? *types[back] | type : *types[back] & ~type;
            return PROV_OK;
        }
    return cli_usage_error("'%s' is not a type of link followed by _forward or _backward", rule);
}

int cli_apply_rules(unsigned *forward, unsigned *backward, const cli_call *call,
                    unsigned fixed_forward, unsigned fixed_backward)
{
    int rc = PROV_OK;

    for (int follow = 0; follow < 2; follow++)
        for (const char *const *rule = cli_values(call, follow ? "follow" : "no-follow");
             rc == PROV_OK && *rule; rule++)
            rc = apply_rule((unsigned *[]){forward, backward},
                            (unsigned[]){fixed_forward, fixed_backward}, *rule, follow);
    return rc;
}
