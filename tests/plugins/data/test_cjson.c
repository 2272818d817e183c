/* cJSON trees go in and come out unchanged, or are refused with the path of the value. */
#include <math.h>
#include <prov/cjson.h>

#include "fixtures.h"

/* Frees the tree. */
static void assert_becomes(prov_store *store, cJSON *tree, const char *json)
{
    prov_node *node;

    assert_ok(prov_value_new_cjson(&node, store, tree));
    assert_value(node, NULL, json);
    prov_node_free(node);
    cJSON_Delete(tree);
}

/* Frees the tree. */
static void assert_refused(prov_store *store, cJSON *tree, int code, const char *message)
{
    prov_node *node;

    assert_fails(prov_value_new_cjson(&node, store, tree), code, message);
    assert_null(node);
    cJSON_Delete(tree);
}

/* {"scf": {"mixing": [0, item]}} */
static cJSON *nested(cJSON *item)
{
    cJSON *tree = cJSON_Parse("{\"scf\":{\"mixing\":[0]}}");
    cJSON *mixing = cJSON_GetObjectItem(cJSON_GetObjectItem(tree, "scf"), "mixing");

    cJSON_AddItemToArray(mixing, item);
    return tree;
}

/* cJSON_CreateNumber() would also convert the value to an int, which NaN does not allow. */
static cJSON *non_finite_number(double value)
{
    cJSON *number = cJSON_CreateNumber(0);

    number->valuedouble = value;
    return number;
}

static cJSON *arrays_within_arrays(int depth)
{
    cJSON *tree = cJSON_CreateArray();

    for (int i = 0; i < depth; i++) {
        cJSON *outer = cJSON_CreateArray();

        cJSON_AddItemToArray(outer, tree);
        tree = outer;
    }
    return tree;
}

static void numbers_follow_the_integer_rule(void **state)
{
    assert_becomes(*state, cJSON_Parse("[2, 2.0, 2.5, -0.0, 0.30000000000000004, 1e20]"),
                   "[2,2,2.5,-0.0,0.30000000000000004,1e+20]");
    assert_becomes(*state, cJSON_Parse("[9007199254740991, -9007199254740991, 9007199254740992]"),
                   "[9007199254740991,-9007199254740991,9007199254740992.0]");
    assert_becomes(*state, cJSON_CreateRaw("[2.0, 9007199254740993]"), "[2.0,9007199254740993]");
}

static void a_tree_comes_back_equal(void **state)
{
    cJSON *tree = cJSON_Parse("{\"a\":[true,false,null,\"Å\",0.1,{}],\"A\":{\"\":[]},\"n\":-3}");
    prov_node *node;
    cJSON *back;

    assert_ok(prov_value_new_cjson(&node, *state, tree));
    assert_string_equal(prov_node_type(node), "data.dict");

    assert_ok(prov_node_get_cjson(&back, node, NULL));
    assert_true(cJSON_Compare(tree, back, true));
    cJSON_Delete(back);

    assert_ok(prov_node_get_cjson(&back, node, "a.4"));
    assert_true(back->valuedouble == 0.1);
    cJSON_Delete(back);

    cJSON_Delete(tree);
    prov_node_free(node);
}

static void what_cannot_be_stored_is_refused_with_its_path(void **state)
{
    assert_refused(*state, nested(non_finite_number(NAN)), PROV_EINVAL, "'scf.mixing.1'");
    assert_refused(*state, nested(non_finite_number(INFINITY)), PROV_EINVAL, "'scf.mixing.1'");
    assert_refused(*state, nested(cJSON_CreateString("\xff")), PROV_EINVAL, "'scf.mixing.1'");
    assert_refused(*state, nested(cJSON_CreateRaw("{")), PROV_EINVAL, "'scf.mixing.1'");
    assert_refused(*state, nested(cJSON_Parse("{\"a\":1,\"a\":1}")), PROV_EINVAL, "mixing.1.a'");
    assert_refused(*state, cJSON_Parse("{oops"), PROV_EINVAL, "NULL");
    assert_refused(*state, cJSON_CreateNull(), PROV_ETYPE, "null");
    assert_refused(*state, arrays_within_arrays(300), PROV_ELIMIT, "256");
}

static void what_cjson_would_change_is_refused(void **state)
{
    prov_node *node = new_value(*state, "{\"seeds\":[1,9007199254740993],"
                                        "\"big\":123456789012345678901234567890}");
    cJSON *tree;

    assert_fails(prov_node_get_cjson(&tree, node, "seeds"), PROV_EINVAL, "'seeds.1'");
    assert_null(tree);
    assert_fails(prov_node_get_cjson(&tree, node, "big"), PROV_EINVAL, "'big'");
    prov_node_free(node);

    assert_ok(prov_float_new(&node, *state, NAN));
    assert_fails(prov_node_get_cjson(&tree, node, NULL), PROV_EINVAL, "NaN");
    prov_node_free(node);
}

/* Gives its input back as its output, and counts its runs. */
static int echo(prov_process *self, void *context)
{
    int *runs = context;
    cJSON *tree;

    (*runs)++;
    assert_ok(prov_node_get_cjson(&tree, prov_process_input(self, "parameters"), NULL));
    prov_process_set_output_cjson(self, "copy", tree);
    cJSON_Delete(tree);
    return 0;
}

static void calls_take_trees_and_share_results_with_json(void **state)
{
    const prov_function function = {PROV_FUNCTION_INIT, .name = "echo", .run = echo};
    cJSON *tree = cJSON_Parse("{\"k\": [4, 0.5]}");
    prov_process *calls[3];

    for (int i = 0; i < 3; i++)
        assert_ok(prov_process_new(&calls[i], *state, &function));

    prov_process_set_input_cjson(calls[0], "parameters", tree);
    assert_false(run_hits(calls[0]));

    prov_process_set_input_json(calls[1], "parameters", "{\"k\":[4,0.5]}");
    assert_true(run_hits(calls[1]));
    assert_value(prov_process_output(calls[1], "copy"), NULL, "{\"k\":[4,0.5]}");

    /* Without the refused input, this call would be a hit. */
    prov_process_set_input_cjson(calls[2], "parameters", tree);
    cJSON_GetArrayItem(cJSON_GetObjectItem(tree, "k"), 0)->valuedouble = NAN;
    prov_process_set_input_cjson(calls[2], "more", tree);
    assert_fails(prov_process_run(calls[2], NULL), PROV_EINVAL, "'k.0'");

    for (int i = 0; i < 3; i++)
        prov_process_free(calls[i]);
    cJSON_Delete(tree);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        store_test(numbers_follow_the_integer_rule),
        store_test(a_tree_comes_back_equal),
        store_test(what_cannot_be_stored_is_refused_with_its_path),
        store_test(what_cjson_would_change_is_refused),
        store_test(calls_take_trees_and_share_results_with_json),
    };

    return run_all(tests);
}
