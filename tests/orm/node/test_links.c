/* Which links may be made between which nodes, and reading them back. */
#include <stdio.h>
#include <string.h>

#include "fixtures.h"

/* Nodes that the running test made, which teardown frees. */
static prov_node *made[256];
static size_t made_count;

/* Leave it to teardown to free a node. */
static prov_node *keep(prov_node *node)
{
    made[made_count++] = node;
    return node;
}

static prov_node *make(prov_store *store, prov_kind kind)
{
    prov_node *node;

    if (kind == PROV_DATA)
        assert_ok(prov_int_new(&node, store, 1));
    else
        assert_ok(prov_node_new_process(&node, store, kind, "by.hand"));
    return keep(node);
}

static prov_node *stored(prov_store *store, prov_kind kind)
{
    prov_node *node = make(store, kind);

    assert_ok(prov_node_store(node));
    return node;
}

static int teardown(void **state)
{
    for (size_t i = 0; i < made_count; i++)
        prov_node_free(made[i]);
    made_count = 0;
    return store_teardown(state);
}

/* The kinds of node that each type of link joins. */
static const struct rule {
    prov_link_type type;
    prov_kind from;
    prov_kind to;
} rules[] = {
    {.type = PROV_LINK_INPUT_CALC, .from = PROV_DATA, .to = PROV_CALCULATION},
    {.type = PROV_LINK_INPUT_WORK, .from = PROV_DATA, .to = PROV_WORKFLOW},
    {.type = PROV_LINK_CREATE, .from = PROV_CALCULATION, .to = PROV_DATA},
    {.type = PROV_LINK_RETURN, .from = PROV_WORKFLOW, .to = PROV_DATA},
    {.type = PROV_LINK_CALL_CALC, .from = PROV_WORKFLOW, .to = PROV_CALCULATION},
    {.type = PROV_LINK_CALL_WORK, .from = PROV_WORKFLOW, .to = PROV_WORKFLOW},
};
#define RULES (sizeof rules / sizeof *rules)

/* Only stored data can be returned. Every other link leads to a node that is not stored yet. */
static prov_node *target_for(prov_store *store, prov_link_type type, prov_kind kind)
{
    if (type == PROV_LINK_RETURN)
        return stored(store, kind);
    return make(store, kind);
}

static int link_and_store(prov_node *source, prov_link_type type, const char *label,
                          prov_node *target)
{
    int rc;

    if ((rc = prov_node_link(source, type, label, target)) < 0)
        return rc;
    return prov_node_store(target);
}

/* Link `source` to a new node of the kind that the rule asks for, and store that. */
static int link_to_new_target(prov_node *source, const struct rule *rule, const char *label)
{
    prov_node *target = target_for(prov_node_owner(source), rule->type, rule->to);

    return link_and_store(source, rule->type, label, target);
}

static void each_type_joins_only_its_own_kinds(void **state)
{
    for (const struct rule *rule = rules; rule < rules + RULES; rule++) {
        for (prov_kind from = PROV_DATA; from <= PROV_WORKFLOW; from *= 2) {
            for (prov_kind to = PROV_DATA; to <= PROV_WORKFLOW; to *= 2) {
                prov_node *source = stored(*state, from);
                prov_node *target = target_for(*state, rule->type, to);
                int rc = link_and_store(source, rule->type, "a", target);

                if (from == rule->from && to == rule->to)
                    assert_ok(rc);
                else
                    assert_fails(rc, PROV_ELINK, prov_link_type_name(rule->type));
            }
        }
    }
    assert_int_equal(store_count(*state, "links"), 6);
}

static void no_link_can_be_made_twice(void **state)
{
    for (const struct rule *rule = rules; rule < rules + RULES; rule++) {
        prov_node *source = stored(*state, rule->from);
        prov_node *target = target_for(*state, rule->type, rule->to);

        assert_ok(prov_node_link(source, rule->type, "a", target));
        assert_fails(prov_node_link(source, rule->type, "a", target), PROV_ELINK, "'a'");
        assert_ok(prov_node_store(target));
    }
    assert_int_equal(store_count(*state, "links"), 6);
}

static void a_second_source_is_limited_at_the_target(void **state)
{
    for (const struct rule *rule = rules; rule < rules + RULES; rule++) {
        prov_node *target = target_for(*state, rule->type, rule->to);
        bool same_label_allowed = rule->type == PROV_LINK_RETURN;
        bool several_allowed = same_label_allowed || (rule->type & PROV_LINKS_INPUT);

        assert_ok(prov_node_link(stored(*state, rule->from), rule->type, "a", target));
        assert_int_equal(prov_node_link(stored(*state, rule->from), rule->type, "a", target),
                         same_label_allowed ? PROV_OK : PROV_ELINK);
        assert_int_equal(prov_node_link(stored(*state, rule->from), rule->type, "b", target),
                         several_allowed ? PROV_OK : PROV_ELINK);
    }
}

static void only_output_labels_are_unique_at_the_source(void **state)
{
    for (const struct rule *rule = rules; rule < rules + RULES; rule++) {
        prov_node *source = stored(*state, rule->from);
        bool is_output = (rule->type & PROV_LINKS_OUTPUT) != 0;

        assert_ok(link_to_new_target(source, rule, "a"));
        assert_int_equal(link_to_new_target(source, rule, "a"), is_output ? PROV_ELINK : PROV_OK);
        assert_ok(link_to_new_target(source, rule, "b"));
    }
}

static void two_unstored_outputs_cannot_share_a_label(void **state)
{
    prov_node *calculation = stored(*state, PROV_CALCULATION);
    prov_node *first = make(*state, PROV_DATA);
    prov_node *second = make(*state, PROV_DATA);

    assert_ok(prov_node_link(calculation, PROV_LINK_CREATE, "energy", first));
    assert_ok(link_and_store(calculation, PROV_LINK_CREATE, "energy", second));
    assert_fails(prov_node_store(first), PROV_ELINK, "energy");
    assert_int_equal(store_count(*state, "nodes"), 2);
}

static void a_stored_node_gains_no_history(void **state)
{
    for (const struct rule *rule = rules; rule < rules + RULES; rule++) {
        prov_node *source = stored(*state, rule->from);
        prov_node *target = stored(*state, rule->to);
        int rc = prov_node_link(source, rule->type, "a", target);

        if (rule->type == PROV_LINK_RETURN)
            assert_ok(rc);
        else
            assert_true(rc == PROV_EIMMUTABLE || rc == PROV_ELINK);
    }

    prov_node *workflow = stored(*state, PROV_WORKFLOW);
    prov_node *unstored = make(*state, PROV_DATA);
    assert_fails(prov_node_link(workflow, PROV_LINK_RETURN, "a", unstored), PROV_ELINK, "stored");
    assert_int_equal(store_count(*state, "links"), 1);
}

static void a_sealed_process_gains_no_links_even_through_a_stale_snapshot(void **state)
{
    for (const struct rule *rule = rules; rule < rules + RULES; rule++) {
        if (rule->from == PROV_DATA)
            continue;

        prov_node *source = stored(*state, rule->from);
        prov_node *stale = keep(reloaded(source));
        assert_ok(prov_node_seal(source, PROV_STATE_FINISHED, 0, NULL));
        assert_fails(link_to_new_target(source, rule, "a"), PROV_EIMMUTABLE, "sealed");
        assert_fails(link_to_new_target(stale, rule, "a"), PROV_EIMMUTABLE, "sealed");
    }
    assert_int_equal(store_count(*state, "links"), 0);
}

static void cycles_are_refused_but_a_workflow_may_return_its_input(void **state)
{
    prov_node *data = make(*state, PROV_DATA);
    prov_node *calculation = make(*state, PROV_CALCULATION);
    prov_node *workflow = make(*state, PROV_WORKFLOW);

    assert_ok(prov_node_link(data, PROV_LINK_INPUT_CALC, "a", calculation));
    assert_int_equal(prov_node_link(calculation, PROV_LINK_CREATE, "a", data), PROV_ELINK);
    assert_int_equal(prov_node_link(workflow, PROV_LINK_CALL_WORK, "a", workflow), PROV_ELINK);
    assert_ok(link_and_store(data, PROV_LINK_INPUT_WORK, "a", workflow));
    assert_ok(prov_node_link(workflow, PROV_LINK_RETURN, "a", data));
}

static void labels_follow_their_rule(void **state)
{
    static const char *const bad[] = {"", "1a", "_a", "a_", "a b", "a.b", "é", "in", "lambda"};
    prov_node *data = stored(*state, PROV_DATA);
    prov_node *calculation = make(*state, PROV_CALCULATION);

    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++)
        assert_fails(prov_node_link(data, PROV_LINK_INPUT_CALC, bad[i], calculation), PROV_EINVAL,
                     bad[i]);

    /* A label may have 255 bytes. */
    char too_long[257] = "";
    memset(too_long, 'a', 256);
    const char *longest = too_long + 1;
    assert_fails(prov_node_link(data, PROV_LINK_INPUT_CALC, too_long, calculation), PROV_EINVAL,
                 "");
    assert_ok(prov_node_link(data, PROV_LINK_INPUT_CALC, longest, calculation));

    assert_ok(prov_node_link(data, PROV_LINK_INPUT_CALC, "pseudos__Si", calculation));
    assert_ok(prov_node_link(data, PROV_LINK_INPUT_CALC, "input", calculation));
}

static void nodes_of_two_stores_cannot_be_linked(void **state)
{
    prov_store *other;

    assert_ok(prov_store_open(&other, "other", NULL));

    prov_node *foreign_data = stored(other, PROV_DATA);
    prov_node *calculation = make(*state, PROV_CALCULATION);
    assert_true(prov_node_link(foreign_data, PROV_LINK_INPUT_CALC, "a", calculation) < 0);
    prov_store_close(other);
}

/* Appends "TYPE:LABEL:ID " to the string `list`. */
static int list_link(prov_link_type type, const char *label, prov_node *other, void *list)
{
    sprintf(strchr(list, '\0'), "%s:%s:%d ", prov_link_type_name(type), label,
            (int)prov_node_id(other));
    return 0;
}

static void links_are_read_back_in_order(void **state)
{
    prov_node *data = stored(*state, PROV_DATA);
    prov_node *workflow = stored(*state, PROV_WORKFLOW);
    prov_node *calculation = make(*state, PROV_CALCULATION);
    prov_node *output = make(*state, PROV_DATA);
    prov_node *found;
    char list[200] = "";

    assert_ok(prov_node_link(workflow, PROV_LINK_CALL_CALC, "CALL", calculation));
    assert_ok(prov_node_link(data, PROV_LINK_INPUT_CALC, "b", calculation));
    assert_ok(link_and_store(data, PROV_LINK_INPUT_CALC, "a", calculation));
    assert_ok(link_and_store(calculation, PROV_LINK_CREATE, "out", output));

    assert_ok(prov_node_each_link(calculation, PROV_INCOMING, PROV_LINKS_ALL, list_link, list));
    assert_ok(prov_node_each_link(calculation, PROV_INCOMING, PROV_LINKS_CALL, list_link, list));
    assert_ok(prov_node_each_link(calculation, PROV_OUTGOING, PROV_LINKS_ALL, list_link, list));
    assert_string_equal(list, "input_calc:a:1 input_calc:b:1 call_calc:CALL:2 call_calc:CALL:2 "
                              "create:out:4 ");

    assert_ok(prov_node_creator(&found, output));
    assert_int_equal(prov_node_id(found), prov_node_id(calculation));
    prov_node_free(found);
    assert_int_equal(prov_node_creator(&found, data), PROV_ENOTFOUND);
    assert_fails(prov_node_input(&found, calculation, "cutoff"), PROV_ENOTFOUND, "cutoff");
    assert_fails(prov_node_output(&found, calculation, "energy"), PROV_ENOTFOUND, "energy");
}

#define link_test(test) cmocka_unit_test_setup_teardown(test, store_setup, teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        link_test(each_type_joins_only_its_own_kinds),
        link_test(no_link_can_be_made_twice),
        link_test(a_second_source_is_limited_at_the_target),
        link_test(only_output_labels_are_unique_at_the_source),
        link_test(two_unstored_outputs_cannot_share_a_label),
        link_test(a_stored_node_gains_no_history),
        link_test(a_sealed_process_gains_no_links_even_through_a_stale_snapshot),
        link_test(cycles_are_refused_but_a_workflow_may_return_its_input),
        link_test(labels_follow_their_rule),
        link_test(nodes_of_two_stores_cannot_be_linked),
        link_test(links_are_read_back_in_order),
    };

    return run_all(tests);
}
