#include "support.h"

static int count_node(prov_node *node, void *count)
{
    assert_string_equal(prov_node_label(node), "a' or \"b");
    ++*(int *)count;
    return 0;
}

static void a_compared_value_needs_no_quoting_and_a_mistake_is_remembered(void **state)
{
    prov_query *query;
    prov_node *node;
    int count = 0;

    for (int i = 0; i < 2; i++) {
        assert_ok(prov_int_new(&node, *state, i));
        assert_ok(prov_node_set_label(node, i ? "a' or \"b" : "a"));
        assert_ok(prov_node_store(node));
        prov_node_free(node);
    }
    assert_ok(prov_query_new(&query, *state));
    assert_ok(prov_query_compare(query, "label", "=", "\"a' or \\\"b\""));
    assert_ok(prov_query_each_node(query, count_node, &count));
    assert_int_equal(count, 1);
    assert_fails(prov_query_compare(query, "lable", "=", "1"), PROV_EINVAL, "lable");
    assert_fails(prov_query_each_node(query, count_node, &count), PROV_EINVAL, "lable");
    prov_query_free(query);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        store_test(a_compared_value_needs_no_quoting_and_a_mistake_is_remembered)};

    return run_all(tests);
}
