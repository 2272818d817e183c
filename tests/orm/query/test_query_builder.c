/* Building a query through the C API. */
#include "support.h"

/* Would end a string early in SQL and in the query language, if it were pasted in. */
#define AWKWARD_LABEL      "a' or \"b"
#define AWKWARD_LABEL_JSON "\"a' or \\\"b\""

static void store_labelled_int(prov_store *store, int value, const char *label)
{
    prov_node *node;

    assert_ok(prov_int_new(&node, store, value));
    assert_ok(prov_node_set_label(node, label));
    assert_ok(prov_node_store(node));
    prov_node_free(node);
}

static int count_awkward_node(prov_node *node, void *context)
{
    int *count = context;

    assert_string_equal(prov_node_label(node), AWKWARD_LABEL);
    *count += 1;
    return 0;
}

static void a_compared_value_needs_no_quoting_and_a_mistake_is_remembered(void **state)
{
    prov_store *store = *state;
    prov_query *query;
    int count = 0;

    store_labelled_int(store, 0, "a");
    store_labelled_int(store, 1, AWKWARD_LABEL);

    assert_ok(prov_query_new(&query, store));
    assert_ok(prov_query_compare(query, "label", "=", AWKWARD_LABEL_JSON));
    assert_ok(prov_query_each_node(query, count_awkward_node, &count));
    assert_int_equal(count, 1);

    assert_fails(prov_query_compare(query, "lable", "=", "1"), PROV_EINVAL, "lable");
    assert_fails(prov_query_each_node(query, count_awkward_node, &count), PROV_EINVAL, "lable");
    prov_query_free(query);
}

static void a_query_keeps_to_a_selection_as_it_was(void **state)
{
    prov_store *store = *state;
    prov_selection *selection;
    prov_query *query;
    prov_node *chosen;
    int count = 0;

    store_labelled_int(store, 0, "a");
    store_labelled_int(store, 1, AWKWARD_LABEL);
    assert_ok(prov_selection_new(&selection, store));
    assert_ok(prov_node_load_id(&chosen, store, 2));
    assert_ok(prov_selection_add(selection, chosen));

    assert_ok(prov_query_new(&query, store));
    assert_ok(prov_query_within(query, selection));
    prov_selection_free(selection);
    assert_ok(prov_query_where(query, "type = data.int"));
    assert_ok(prov_query_each_node(query, count_awkward_node, &count));
    assert_int_equal(count, 1);

    prov_query_free(query);
    prov_node_free(chosen);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        store_test(a_compared_value_needs_no_quoting_and_a_mistake_is_remembered),
        store_test(a_query_keeps_to_a_selection_as_it_was),
    };

    return run_all(tests);
}
