/* Which results may be served, what a clone holds, and how a result is taken out of use. */
#include <stdlib.h>

#include "fixtures.h"

enum {
    REUSABLE = 300,
    DECLARED = 301,
    UNDECLARED = 302
};

static const prov_exit_code exit_codes[] = {
    {.status = REUSABLE,
     .flags = PROV_EXIT_REUSABLE,
     .label = "ERROR_UNSTABLE",
     .message = "the crystal is unstable"},
    {.status = DECLARED, .label = "ERROR_NODE_FAILURE", .message = "the machine failed"},
    {0},
};

/* Ends with the status in "x". Its outputs differ with each real run. */
static int end_with_x(prov_process *self, void *context)
{
    static char large[100000];
    static int64_t serial;
    int *runs = context;

    *runs += 1;
    serial++;
    assert_ok(prov_process_set_output_int(self, "a__b", serial));

    prov_node *files;
    assert_ok(prov_folder_new(&files, prov_process_store(self), NULL));
    assert_ok(prov_node_add_bytes(files, "log", "text", 4));
    assert_ok(prov_node_add_bytes(files, "density", large, sizeof large));
    assert_ok(prov_node_set_label(files, "the files"));
    assert_ok(prov_process_set_output(self, "files", files));
    prov_node_free(files);

    int64_t status;
    assert_ok(prov_node_get_int(&status, prov_process_input(self, "x"), NULL));
    if (status < 0)
        return prov_error_set((int)status, "the body broke");
    return (int)status;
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
    for (int i = 0; i < count; i++)
        prov_node_free(nodes[i]);
}

static void assert_output_cloned(prov_node *source, prov_node *clone, const char *label)
{
    prov_node *original;
    prov_node *copy;

    assert_ok(prov_node_output(&original, source, label));
    assert_ok(prov_node_output(&copy, clone, label));
    assert_string_not_equal(prov_node_uuid(original), prov_node_uuid(copy));
    assert_string_equal(prov_node_hash(original), prov_node_hash(copy));
    assert_string_equal(prov_node_label(original), prov_node_label(copy));
    prov_node_free(copy);
    prov_node_free(original);
}

static void assert_outputs_cloned(prov_node *source, prov_node *clone)
{
    assert_string_equal(prov_node_cached_from(clone), prov_node_uuid(source));
    assert_output_cloned(source, clone, "files");
    assert_output_cloned(source, clone, "a__b");
}

static void only_success_and_reusable_failures_are_served(void **state)
{
    static const int statuses[] = {0, REUSABLE, DECLARED, UNDECLARED};

    for (size_t i = 0; i < sizeof statuses / sizeof *statuses; i++) {
        int status = statuses[i];
        bool served = status == 0 || status == REUSABLE;
        prov_node *first;
        prov_node *second;

        assert_false(call_hits(&first, *state, &job, status));
        assert_int_equal(call_hits(&second, *state, &job, status), served);
        assert_int_equal(prov_node_exit_status(second), status);
        assert_true(prov_node_is_sealed(second));
        if (served)
            assert_outputs_cloned(first, second);
        if (status == REUSABLE)
            assert_value(second, "exit_message", "\"the crystal is unstable\"");

        prov_node_free(second);
        prov_node_free(first);
    }
}

static void a_status_that_is_no_longer_reusable_is_not_served(void **state)
{
    prov_function stricter = job;

    stricter.exit_codes = exit_codes + 1; /* all but REUSABLE */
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
    prov_node *executions[3];

    assert_ok(prov_caching_push(*state, false, NULL));
    for (int i = 0; i < 3; i++)
        assert_false(job_hits(&executions[i], *state));
    assert_ok(prov_caching_pop(*state));

    /* The second clone names the execution too, and not the first clone. */
    for (int i = 0; i < 2; i++) {
        prov_node *clone;

        assert_true(job_hits(&clone, *state));
        assert_outputs_cloned(executions[2], clone);
        prov_node_free(clone);
    }

    /* The older runs had other outputs, so they do not step in. */
    assert_ok(prov_node_invalidate(executions[2], NULL, 0, NULL, NULL));
    assert_false(job_hits(NULL, *state));
    free_nodes(executions, 3);
}

static void an_older_execution_with_the_same_outputs_steps_in(void **state)
{
    prov_node *nodes[3];

    assert_ok(prov_caching_push(*state, false, NULL));
    for (int i = 0; i < 2; i++)
        assert_false(call_hits(&nodes[i], *state, &add_function, 1));
    assert_ok(prov_caching_pop(*state));

    assert_ok(prov_node_invalidate(nodes[1], NULL, 0, NULL, NULL));
    assert_true(call_hits(&nodes[2], *state, &add_function, 1));
    assert_string_equal(prov_node_cached_from(nodes[2]), prov_node_uuid(nodes[0]));
    free_nodes(nodes, 3);
}

static void a_deleted_result_is_not_served_and_a_pinned_one_is_not_deleted(void **state)
{
    prov_selection *doomed;
    prov_node *original;

    assert_false(job_hits(&original, *state));
    assert_true(job_hits(NULL, *state));
    assert_ok(prov_selection_new(&doomed, *state));
    assert_ok(prov_selection_add(doomed, original));
    assert_ok(prov_selection_grow(doomed, PROV_DELETE_FORWARD, PROV_DELETE_BACKWARD, 0));

    store_sql("UPDATE node SET extras = '{\"pinned\": true}' WHERE label = 'the files'");
    assert_fails(prov_selection_check_delete(doomed), PROV_ESTATE, "is pinned");
    assert_fails(prov_selection_delete(doomed), PROV_ESTATE, "is pinned");
    assert_true(job_hits(NULL, *state));

    store_sql("UPDATE node SET extras = NULL");
    assert_ok(prov_selection_delete(doomed));
    assert_false(job_hits(NULL, *state));
    assert_true(job_hits(NULL, *state));
    prov_selection_free(doomed);
    prov_node_free(original);
}

static bool refuse_first_node(prov_node *source, void *context)
{
    (void)context;

    /* The first call and its data have the ids up to 4. */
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

static int count_node(prov_node *node, void *context)
{
    int *count = context;

    assert_int_not_equal(prov_node_id(node), 0);
    *count += 1;
    return PROV_OK;
}

/* Invalidate a node, and return how many nodes that reported. */
static int invalidated(prov_node *node, unsigned flags)
{
    int count = 0;

    assert_ok(prov_node_invalidate(node, "bad memory", flags, count_node, &count));
    return count;
}

static void invalidating_any_part_bans_the_whole_execution(void **state)
{
    prov_node *source;
    prov_node *clone;
    prov_node *source_output;
    prov_node *clone_output;

    assert_false(job_hits(&source, *state));
    assert_true(job_hits(&clone, *state));
    assert_ok(prov_node_output(&source_output, source, "files"));
    assert_ok(prov_node_output(&clone_output, clone, "a__b"));
    assert_int_equal(invalidated(source, PROV_INVALIDATE_DRY_RUN), 2);
    assert_true(is_valid(source));

    prov_node *parts[] = {source, clone, source_output, clone_output};
    for (int i = 0; i < 4; i++) {
        assert_true(invalidated(parts[i], 0) >= 2);
        assert_int_equal(invalidated(parts[i], 0), 0);
        assert_false(is_valid(source));
        assert_false(is_valid(clone));

        assert_ok(prov_node_revalidate(parts[i], 0, NULL, NULL));
        assert_true(is_valid(source));
        assert_true(is_valid(clone));
    }
    assert_true(job_hits(NULL, *state));

    assert_int_equal(invalidated(clone, 0), 3);
    assert_int_equal(prov_node_set_valid_cache(clone, true), PROV_ESTATE);
    assert_ok(prov_store_rehash(NULL, *state));
    assert_false(job_hits(NULL, *state));
    assert_true(job_hits(NULL, *state));

    /* The four records before this one were lifted in the loop. */
    char *json;
    assert_ok(prov_node_invalidations(&json, source));
    assert_json(json, "4.reason", "\"bad memory\"");
    assert_json(json, "4.lifted", "null");
    prov_free(json);
    free_nodes(parts, 4);
}

static void the_flag_of_one_node_spares_its_clones(void **state)
{
    prov_node *source;
    prov_node *clone;
    prov_node *later_clone;
    prov_node *later_output;

    assert_false(job_hits(&source, *state));
    assert_true(job_hits(&clone, *state));
    assert_ok(prov_node_set_valid_cache(source, false));
    assert_false(is_valid(source));
    assert_true(is_valid(clone));
    assert_true(job_hits(&later_clone, *state));
    assert_string_equal(prov_node_cached_from(later_clone), prov_node_uuid(source));

    assert_ok(prov_node_set_valid_cache(clone, false));
    assert_ok(prov_node_output(&later_output, later_clone, "files"));
    assert_ok(prov_node_set_valid_cache(later_output, false));
    assert_false(job_hits(NULL, *state));

    prov_node_free(later_output);
    prov_node_free(later_clone);
    prov_node_free(clone);
    prov_node_free(source);
}

/* What run_chain() may return. */
enum {
    NO_STEP = 0,
    FIRST_STEP = 1 << 0,
    ALL_STEPS = 1 << 0 | 1 << 1 | 1 << 2
};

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
        if (!run_hits(call))
            ran |= 1 << step;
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

    assert_int_equal(run_chain(&first, *state), ALL_STEPS);
    assert_int_equal(run_chain(NULL, *state), NO_STEP);
    assert_int_equal(invalidated(first, 0), 2);
    assert_int_equal(run_chain(NULL, *state), FIRST_STEP);
    assert_int_equal(run_chain(NULL, *state), NO_STEP);
    prov_node_free(first);
}

static void invalidation_can_reach_descendants(void **state)
{
    prov_node *first;

    assert_int_equal(run_chain(NULL, *state), ALL_STEPS);
    assert_int_equal(run_chain(&first, *state), NO_STEP);
    assert_false(call_hits(NULL, *state, &add_function, 50));
    assert_int_equal(invalidated(first, PROV_INVALIDATE_DESCENDANTS), 6);
    assert_int_equal(run_chain(NULL, *state), ALL_STEPS);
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
    assert_int_equal(runs, 0);
    assert_int_equal(store_count(*state, "nodes"), 0);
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
        store_test(an_older_execution_with_the_same_outputs_steps_in),
        store_test(a_deleted_result_is_not_served_and_a_pinned_one_is_not_deleted),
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
