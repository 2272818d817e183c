/* Which results may be served, what a clone holds, and how a result is taken out of use. */
#include <stdlib.h>

#include "fixtures.h"

enum {
    REUSABLE = 300,
    DECLARED = 301,
    UNDECLARED = 302
};

static const prov_exit_code exit_codes[] = {
    {REUSABLE, PROV_EXIT_REUSABLE, "ERROR_UNSTABLE", "the crystal is unstable"},
    {DECLARED, 0, "ERROR_NODE_FAILURE", "the machine failed"},
    {0, 0, NULL, NULL},
};

/* Ends with the status in "x". Its outputs differ with each real run. */
static int end_with_x(prov_process *self, void *runs)
{
    static char large[100000];
    static int64_t serial;
    prov_node *file;
    int64_t status;

    ++*(int *)runs;
    assert_ok(prov_node_get_int(&status, prov_process_input(self, "x"), NULL));
    assert_ok(prov_process_set_output_int(self, "a__b", ++serial));
    assert_ok(prov_folder_new(&file, prov_process_store(self), NULL));
    assert_ok(prov_node_add_bytes(file, "log", "text", 4));
    assert_ok(prov_node_add_bytes(file, "density", large, sizeof large));
    assert_ok(prov_node_set_label(file, "the files"));
    assert_ok(prov_process_set_output(self, "files", file));
    prov_node_free(file);
    return status < 0 ? prov_error_set((int)status, "the body broke") : (int)status;
}

static const prov_function job = {PROV_FUNCTION_INIT, .name = "job", .run = end_with_x,
                                  .cache_version = 1, .exit_codes = exit_codes};

static bool job_hits(prov_node **node, prov_store *store)
{
    return call_hits(node, store, &job, 0);
}

static bool is_valid(prov_node *node)
{
    bool valid;

    assert_ok(prov_node_valid_cache(&valid, node));
    return valid;
}

static void free_nodes(prov_node **nodes, int count)
{
    while (count--)
        prov_node_free(nodes[count]);
}

static void assert_outputs_cloned(prov_node *source, prov_node *clone)
{
    assert_string_equal(prov_node_cached_from(clone), prov_node_uuid(source));
    for (int i = 0; i < 2; i++) {
        prov_node *pair[2];

        assert_ok(prov_node_output(&pair[0], source, i ? "a__b" : "files"));
        assert_ok(prov_node_output(&pair[1], clone, i ? "a__b" : "files"));
        assert_string_not_equal(prov_node_uuid(pair[0]), prov_node_uuid(pair[1]));
        assert_string_equal(prov_node_hash(pair[0]), prov_node_hash(pair[1]));
        assert_string_equal(prov_node_label(pair[0]), prov_node_label(pair[1]));
        free_nodes(pair, 2);
    }
}

static void only_success_and_reusable_failures_are_served(void **state)
{
    static const int statuses[] = {0, REUSABLE, DECLARED, UNDECLARED};

    for (int i = 0; i < 4; i++) {
        prov_node *nodes[2];

        assert_false(call_hits(&nodes[0], *state, &job, statuses[i]));
        assert_int_equal(call_hits(&nodes[1], *state, &job, statuses[i]), i < 2);
        assert_int_equal(prov_node_exit_status(nodes[1]), statuses[i]);
        assert_true(prov_node_is_sealed(nodes[1]));
        if (i < 2)
            assert_outputs_cloned(nodes[0], nodes[1]);
        if (statuses[i] == REUSABLE)
            assert_value(nodes[1], "exit_message", "\"the crystal is unstable\"");
        free_nodes(nodes, 2);
    }
}

static void a_status_that_is_no_longer_reusable_is_not_served(void **state)
{
    prov_function stricter = job;

    stricter.exit_codes = exit_codes + 1;
    assert_false(call_hits(NULL, *state, &job, REUSABLE));
    assert_false(call_hits(NULL, *state, &stricter, REUSABLE));
}

static void an_error_is_recorded_and_never_served(void **state)
{
    int runs = 0;

    for (int i = 0; i < 2; i++) {
        prov_process *call = new_call(*state, &job, PROV_EIO, 0);
        prov_node *node;

        assert_fails(prov_process_run(call, &runs), PROV_EIO, "the body broke");
        node = reloaded(prov_process_node(call));
        assert_int_equal(prov_node_state(node), PROV_STATE_EXCEPTED);
        assert_int_equal(prov_process_run(call, &runs), PROV_ESTATE);
        prov_node_free(node);
        prov_process_free(call);
    }
    assert_int_equal(runs, 2);
    assert_store_whole();
}

static void the_newest_execution_wins_and_clones_name_it(void **state)
{
    prov_node *nodes[4];

    assert_ok(prov_caching_push(*state, false, NULL));
    for (int i = 0; i < 3; i++)
        assert_false(job_hits(&nodes[i], *state));
    assert_ok(prov_caching_pop(*state));
    for (int newest = 2; newest >= 0; newest--) {
        for (int i = 0; i < 2; i++) {
            assert_true(job_hits(&nodes[3], *state));
            assert_outputs_cloned(nodes[newest], nodes[3]);
            prov_node_free(nodes[3]);
        }
        assert_ok(prov_node_invalidate(nodes[newest], NULL, 0, NULL, NULL));
    }
    assert_false(job_hits(NULL, *state));
    free_nodes(nodes, 3);
}

static bool refuse_first_node(prov_node *source, void *context)
{
    (void)context;
    return prov_node_id(source) > 5;
}

static void a_function_can_pass_over_a_source(void **state)
{
    prov_function choosy = add_function;

    choosy.accept = refuse_first_node;
    assert_false(call_hits(NULL, *state, &choosy, 1));
    assert_false(call_hits(NULL, *state, &choosy, 1));
    assert_true(call_hits(NULL, *state, &choosy, 1));
}

static void a_source_without_its_contents_is_passed_over(void **state)
{
    assert_false(job_hits(NULL, *state));
    assert_int_equal(system("rm -f .prov/objects/*/*"), 0);
    assert_false(job_hits(NULL, *state));
    assert_true(job_hits(NULL, *state));
    store_sql("DELETE FROM content WHERE size = 4");
    assert_false(job_hits(NULL, *state));
    assert_true(job_hits(NULL, *state));
}

static int count_node(prov_node *node, void *count)
{
    ++*(int *)count;
    return prov_node_id(node) == 0;
}

static int invalidated(prov_node *node, unsigned flags)
{
    int count = 0;

    assert_ok(prov_node_invalidate(node, "bad memory", flags, count_node, &count));
    return count;
}

static void invalidating_any_part_bans_the_whole_execution(void **state)
{
    prov_node *nodes[4];
    char *json;

    assert_false(job_hits(&nodes[0], *state));
    assert_true(job_hits(&nodes[1], *state));
    assert_ok(prov_node_output(&nodes[2], nodes[0], "files"));
    assert_ok(prov_node_output(&nodes[3], nodes[1], "a__b"));
    assert_int_equal(invalidated(nodes[0], PROV_INVALIDATE_DRY_RUN), 2);
    assert_true(is_valid(nodes[0]));
    for (int i = 0; i < 4; i++) {
        assert_true(invalidated(nodes[i], 0) >= 2);
        assert_int_equal(invalidated(nodes[i], 0), 0);
        assert_false(is_valid(nodes[0]) || is_valid(nodes[1]));
        assert_ok(prov_node_revalidate(nodes[i], 0, NULL, NULL));
        assert_true(is_valid(nodes[0]) && is_valid(nodes[1]));
    }
    assert_true(job_hits(NULL, *state));

    assert_int_equal(invalidated(nodes[1], 0), 3);
    assert_int_equal(prov_node_set_valid_cache(nodes[1], true), PROV_ESTATE);
    assert_ok(prov_store_rehash(NULL, *state));
    assert_false(job_hits(NULL, *state));
    assert_true(job_hits(NULL, *state));
    assert_ok(prov_node_invalidations(&json, nodes[0]));
    assert_json(json, "4.reason", "\"bad memory\"");
    assert_json(json, "4.lifted", "null");
    prov_free(json);
    free_nodes(nodes, 4);
}

static void the_flag_of_one_node_spares_its_clones(void **state)
{
    prov_node *nodes[4];

    assert_false(job_hits(&nodes[0], *state));
    assert_true(job_hits(&nodes[1], *state));
    assert_ok(prov_node_set_valid_cache(nodes[0], false));
    assert_true(!is_valid(nodes[0]) && is_valid(nodes[1]));
    assert_true(job_hits(&nodes[2], *state));
    assert_string_equal(prov_node_cached_from(nodes[2]), prov_node_uuid(nodes[0]));

    assert_ok(prov_node_set_valid_cache(nodes[1], false));
    assert_ok(prov_node_output(&nodes[3], nodes[2], "files"));
    assert_ok(prov_node_set_valid_cache(nodes[3], false));
    assert_false(job_hits(NULL, *state));
    free_nodes(nodes, 4);
}

/* Three additions, each on the last one's sum. Returns a bit for each step that ran. */
static int run_chain(prov_node **first, prov_store *store)
{
    prov_node *x = new_value(store, "0");
    int ran = 0;

    for (int step = 0; step < 3; step++) {
        prov_process *call;

        assert_ok(prov_process_new(&call, store, &add_function));
        prov_process_set_input(call, "x", x);
        prov_process_set_input_int(call, "y", 1);
        ran |= !run_hits(call) << step;
        if (first && step == 0)
            *first = prov_node_retain(prov_process_node(call));
        prov_node_free(x);
        x = prov_node_retain(prov_process_output(call, "sum"));
        prov_process_free(call);
    }
    assert_value(x, NULL, "3");
    prov_node_free(x);
    return ran;
}

static void a_chain_reruns_only_what_was_invalidated(void **state)
{
    prov_node *first;

    assert_int_equal(run_chain(&first, *state), 07);
    assert_int_equal(run_chain(NULL, *state), 0);
    assert_int_equal(invalidated(first, 0), 2);
    assert_int_equal(run_chain(NULL, *state), 01);
    assert_int_equal(run_chain(NULL, *state), 0);
    prov_node_free(first);
}

static void invalidation_can_reach_descendants(void **state)
{
    prov_node *first;

    assert_int_equal(run_chain(NULL, *state), 07);
    assert_int_equal(run_chain(&first, *state), 0);
    assert_false(call_hits(NULL, *state, &add_function, 50));
    assert_int_equal(invalidated(first, PROV_INVALIDATE_DESCENDANTS), 6);
    assert_int_equal(run_chain(NULL, *state), 07);
    assert_true(call_hits(NULL, *state, &add_function, 50));
    prov_node_free(first);
}

static int return_input(prov_process *self, void *context)
{
    (void)context;
    prov_process_set_output(self, "same", prov_process_input(self, "x"));
    return 0;
}

static void a_failed_setter_fails_the_run(void **state)
{
    prov_function careless = {PROV_FUNCTION_INIT, .name = "careless", .run = return_input};
    prov_process *call = new_call(*state, &add_function, 1, 2);
    int runs = 0;

    prov_process_set_input_json(call, "parameters", "{oops");
    prov_process_set_input_int(call, "z", 1);
    assert_fails(prov_process_run(call, &runs), PROV_EINVAL, ":1:");
    assert_int_equal(runs + store_count(*state, "nodes"), 0);
    prov_process_free(call);

    for (int i = 0; i < 2; i++) {
        call = new_call(*state, &careless, 1, 2);
        assert_int_equal(prov_process_run(call, NULL), PROV_ELINK);
        assert_int_equal(prov_node_state(prov_process_node(call)), PROV_STATE_EXCEPTED);
        prov_process_free(call);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        store_test(only_success_and_reusable_failures_are_served),
        store_test(a_status_that_is_no_longer_reusable_is_not_served),
        store_test(an_error_is_recorded_and_never_served),
        store_test(the_newest_execution_wins_and_clones_name_it),
        store_test(a_function_can_pass_over_a_source),
        store_test(a_source_without_its_contents_is_passed_over),
        store_test(invalidating_any_part_bans_the_whole_execution),
        store_test(the_flag_of_one_node_spares_its_clones),
        store_test(a_chain_reruns_only_what_was_invalidated),
        store_test(invalidation_can_reach_descendants),
        store_test(a_failed_setter_fails_the_run),
    };

    return run_all(tests);
}
