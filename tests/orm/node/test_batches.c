/* Batches: changes that are committed or rolled back together. */
#include "fixtures.h"

static void a_batch_appears_all_at_once(void **state)
{
    prov_store *reader = open_store();

    assert_ok(prov_store_begin(*state));
    prov_node_free(stored_value(*state, "1"));
    prov_node_free(stored_value(*state, "2"));
    assert_int_equal(store_count(*state, "nodes"), 2);
    assert_int_equal(store_count(reader, "nodes"), 0);
    assert_ok(prov_store_commit(*state));
    assert_int_equal(store_count(reader, "nodes"), 2);
    assert_int_equal(prov_store_commit(*state), PROV_ESTATE);
    assert_int_equal(prov_store_rollback(*state), PROV_ESTATE);
    prov_store_close(reader);
}

static void batches_nest(void **state)
{
    prov_node *outer;
    prov_node *inner;

    assert_ok(prov_store_begin(*state));
    outer = stored_value(*state, "1");
    assert_ok(prov_store_begin(*state));
    inner = stored_value(*state, "2");
    assert_ok(prov_store_rollback(*state));
    assert_int_equal(prov_node_id(inner), 0);
    assert_int_not_equal(prov_node_id(outer), 0);

    assert_ok(prov_store_begin(*state));
    assert_ok(prov_node_store(inner));
    assert_ok(prov_store_commit(*state));
    assert_ok(prov_store_rollback(*state));
    assert_int_equal(prov_node_id(inner), 0);
    assert_int_equal(prov_node_id(outer), 0);
    assert_int_equal(store_count(*state, "nodes"), 0);
    prov_node_free(inner);
    prov_node_free(outer);
}

static void assert_file_text(prov_node *node, const char *name, const char *expected)
{
    char *bytes;

    assert_ok(prov_node_read(&bytes, NULL, node, name));
    assert_string_equal(bytes, expected);
    prov_free(bytes);
}

static void a_rolled_back_node_can_be_stored_again_with_its_files_and_links(void **state)
{
    static const char large[100000] = "large";
    prov_node *input;
    prov_node *process;
    prov_node *loaded;

    assert_ok(prov_store_begin(*state));
    assert_ok(prov_folder_new(&input, *state, NULL));
    assert_ok(prov_node_add_bytes(input, "small", "text", 4));
    assert_ok(prov_node_add_bytes(input, "large", large, sizeof large));
    assert_ok(prov_node_new_process(&process, *state, PROV_CALCULATION, "by.hand"));
    assert_ok(prov_node_link(input, PROV_LINK_INPUT_CALC, "deck", process));
    assert_ok(prov_node_store(process));
    assert_ok(prov_store_rollback(*state));
    assert_null(prov_node_hash(process));

    /* This takes the id that the input had. */
    prov_node_free(stored_value(*state, "1"));
    assert_ok(prov_node_store(process));
    assert_ok(prov_node_seal(process, PROV_STATE_FINISHED, 0, NULL));
    prov_node_free(input);
    prov_node_free(process);

    assert_ok(prov_node_load(&process, reopen_store(state), "last"));
    assert_ok(prov_node_input(&loaded, process, "deck"));
    assert_file_text(loaded, "large", "large");
    assert_file_text(loaded, "small", "text");
    assert_store_whole();
    prov_node_free(loaded);
    prov_node_free(process);
}

static void a_failure_inside_a_batch_spares_the_rest(void **state)
{
    prov_node *node;

    assert_ok(prov_store_begin(*state));
    node = stored_value(*state, "{}");
    assert_int_equal(prov_node_set_int(node, "a", 1), PROV_EIMMUTABLE);
    assert_ok(prov_computer_add(*state, "cluster", NULL));
    assert_fails(prov_computer_add(*state, "cluster", NULL), PROV_EEXISTS, "cluster");
    assert_ok(prov_store_commit(*state));
    prov_node_free(node);
    assert_int_equal(store_count(reopen_store(state), "nodes"), 1);
}

static void closing_rolls_back_and_nodes_may_be_freed_later(void **state)
{
    prov_node *node;

    assert_ok(prov_store_begin(*state));
    node = stored_value(*state, "1");
    assert_int_equal(store_count(reopen_store(state), "nodes"), 0);
    prov_node_free(node);
}

static void a_rolled_back_calculation_or_setting_has_no_effect(void **state)
{
    assert_ok(prov_store_begin(*state));
    assert_false(call_hits(NULL, *state, &add_function, 1));
    assert_true(call_hits(NULL, *state, &add_function, 1));
    assert_ok(prov_config_set(*state, "caching.default_enabled", "false"));
    assert_false(call_hits(NULL, *state, &add_function, 1));
    assert_ok(prov_store_rollback(*state));
    assert_false(call_hits(NULL, *state, &add_function, 1));
    assert_true(call_hits(NULL, *state, &add_function, 1));
    assert_store_whole();
}

static void a_writer_waits_only_as_long_as_it_was_told(void **state)
{
    prov_store_options options = PROV_STORE_OPTIONS_INIT;
    prov_store *second;
    prov_node *node;

    options.lock_timeout_ms = 20;
    assert_ok(prov_store_open(&second, ".prov", &options));
    node = new_value(second, "1");
    assert_ok(prov_store_begin(*state));
    assert_fails(prov_node_store(node), PROV_EBUSY, ".prov");
    assert_ok(prov_store_commit(*state));
    assert_ok(prov_node_store(node));
    prov_node_free(node);
    prov_store_close(second);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        store_test(a_batch_appears_all_at_once),
        store_test(batches_nest),
        store_test(a_rolled_back_node_can_be_stored_again_with_its_files_and_links),
        store_test(a_failure_inside_a_batch_spares_the_rest),
        store_test(closing_rolls_back_and_nodes_may_be_freed_later),
        store_test(a_rolled_back_calculation_or_setting_has_no_effect),
        store_test(a_writer_waits_only_as_long_as_it_was_told),
    };

    return run_all(tests);
}
