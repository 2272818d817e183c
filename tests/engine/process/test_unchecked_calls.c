/* Callers that check little, and bodies that do not return as they should. */
#include <math.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "fixtures.h"

static prov_function function_of(prov_body_fn *body)
{
    return (prov_function){PROV_FUNCTION_INIT, .name = "f", .run = body, .cache_version = 1};
}

/* ---- Setters that failed ---- */

typedef enum mistake {
    NAN_ATTRIBUTE,
    NAN_AFTER_IT_IS_SET,
    NAN_IN_THE_ORIGINAL,
    MISSING_FILE,
    BAD_ARRAY,
    BAD_EXTRA,
    NO_NODE,
    MISTAKES
} mistake;

static int make_a_mistake(prov_process *self, void *which)
{
    mistake kind = *(mistake *)which;
    prov_node *node = NULL;
    prov_node *copy = NULL;

    prov_dict_new(&node, prov_process_store(self), kind == NO_NODE ? "{first" : "{}");
    if (kind == NAN_AFTER_IT_IS_SET)
        prov_process_set_output(self, "result", node);

    if (kind == MISSING_FILE)
        prov_node_add_path(node, "log", "first");
    else if (kind == BAD_ARRAY)
        prov_array_set(node, "first", PROV_DTYPE_INT8, 1, NULL, NULL);
    else if (kind == BAD_EXTRA)
        prov_node_set_extra(node, "first", "{");
    else if (kind != NO_NODE)
        prov_node_set_float(node, "first", NAN);
    prov_node_set_json(node, "second", kind == NO_NODE ? "1" : "{");
    prov_node_set_int(node, "third", 3);

    if (kind == NAN_IN_THE_ORIGINAL)
        prov_node_copy(&copy, node);
    if (kind != NAN_AFTER_IT_IS_SET)
        prov_process_set_output(self, "result", copy ? copy : node);
    prov_node_free(copy);
    prov_node_free(node);
    return 0;
}

static void an_incomplete_output_fails_the_run_with_the_first_error(void **state)
{
    const prov_function function = function_of(make_a_mistake);

    for (mistake kind = 0; kind < MISTAKES; kind++) {
        prov_process *call = new_call(*state, &function, 1, 2);

        assert_true(prov_process_run(call, &kind) < 0);
        assert_contains(prov_error_message(), "first");
        assert_int_equal(prov_node_state(prov_process_node(call)), PROV_STATE_EXCEPTED);
        prov_process_free(call);
    }
    assert_int_equal(store_sql("SELECT count(*) FROM link WHERE label = 'result'"), 0);
}

static void an_incomplete_input_or_call_does_not_run(void **state)
{
    prov_process *call = new_call(*state, &add_function, 1, 2);
    prov_node *input = new_value(*state, "{}");

    assert_ok(prov_process_set_input(call, "settings", input));
    prov_node_set_float(input, "cutoff", NAN);
    assert_fails(prov_process_run(call, NULL), PROV_EINVAL, "cutoff");
    prov_process_free(call);
    prov_node_free(input);

    call = new_call(*state, &add_function, 1, 2);
    prov_node_set_int(prov_process_node(call), "exit_status", 1);
    assert_fails(prov_process_run(call, NULL), PROV_EINVAL, "exit_status");
    prov_process_free(call);
}

static void a_failure_that_was_dealt_with_does_not_count(void **state)
{
    prov_process *call = new_call(*state, &add_function, 1, 2);
    prov_node *mended = new_value(*state, "{}");
    prov_node *excused = new_value(*state, "{}");

    assert_fails(prov_node_set_float(mended, "gap", NAN), PROV_EINVAL, "NaN");
    assert_ok(prov_node_set_str(mended, "gap", "none"));
    assert_fails(prov_node_add_path(excused, "restart", "absent"), PROV_ENOTFOUND, "absent");
    prov_node_forget_failures(excused);

    assert_ok(prov_process_set_input(call, "mended", mended));
    assert_ok(prov_process_set_input(call, "excused", excused));
    assert_false(run_hits(call));
    prov_process_free(call);
    prov_node_free(mended);
    prov_node_free(excused);
}

/* ---- Reserved names ---- */

static bool hits_with(prov_store *store, const char *key, const char *value, bool is_ignored)
{
    prov_process *call = new_call(store, &add_function, 1, 2);

    assert_ok(prov_node_set_str(prov_process_node(call), key, value));
    if (is_ignored)
        assert_ok(prov_node_ignore_attribute(prov_process_node(call), key));

    bool hit = run_hits(call);
    prov_process_free(call);
    return hit;
}

static void an_attribute_with_a_reserved_name_counts_unless_it_is_ignored(void **state)
{
    static const char *const keys[] = {"outcome",       "exit_message", "exception",     "paused",
                                       "process_label", "checkpoints",  "process_status"};

    for (size_t i = 0; i < sizeof keys / sizeof *keys; i++) {
        assert_false(hits_with(*state, keys[i], "energy", false));
        assert_true(hits_with(*state, keys[i], "energy", false));
        assert_false(hits_with(*state, keys[i], "forces", false));
    }
    assert_false(hits_with(*state, "process_label", "one", true));
    assert_true(hits_with(*state, "process_label", "other", true));
}

static void a_calculation_made_by_hand_is_no_source(void **state)
{
    prov_node *node;
    char *report;

    assert_ok(prov_node_new_process(&node, *state, PROV_CALCULATION, "bench.work"));
    assert_ok(prov_node_store(node));
    assert_ok(prov_node_seal(node, PROV_STATE_FINISHED, 0, NULL));
    assert_ok(prov_node_inspect_hash(&report, node));
    assert_contains(report, "its type cannot be loaded");
    prov_free(report);
    prov_node_free(node);
}

/* ---- longjmp() ---- */

static jmp_buf way_out;

static int jump_out(prov_process *self, void *context)
{
    (void)context;
    assert_ok(prov_process_set_output_int(self, "sum", -1));
    assert_ok(prov_store_begin(prov_process_store(self)));
    longjmp(way_out, 1);
}

static const prov_function jumper = {PROV_FUNCTION_INIT, .name = "test.add", .run = jump_out,
                                     .cache_version = 1};

static void run_until_it_jumps(prov_process *call)
{
    if (setjmp(way_out) == 0) {
        prov_process_run(call, NULL);
        fail();
    }
}

/* From further down the stack than the body ever was. */
__attribute__((noinline)) static bool hits_from_deep_down(prov_store *store)
{
    char frame[1 << 16];

    memset(frame, 0, sizeof frame);
    __asm__ volatile("" : : "r"(frame) : "memory");
    bool hit = call_hits(NULL, store, &add_function, 1);
    __asm__ volatile("" : : "r"(frame) : "memory");
    return hit;
}

typedef enum next_step {
    FREE_IT,
    LOOK_AT_IT,
    CALL_ANOTHER,
    CALL_FROM_DEEP_DOWN,
    BEGIN_A_BATCH,
    CLOSE_THE_HANDLE,
    NEXT_STEPS
} next_step;

static void take(next_step step, void **state, prov_process **call)
{
    if (step == FREE_IT) {
        prov_process_free(*call);
        *call = NULL;
    } else if (step == LOOK_AT_IT) {
        assert_int_equal(prov_node_state(prov_process_node(*call)), PROV_STATE_EXCEPTED);
    } else if (step == CALL_ANOTHER) {
        assert_false(call_hits(NULL, *state, &add_function, 2));
    } else if (step == CALL_FROM_DEEP_DOWN) {
        assert_false(hits_from_deep_down(*state));
    } else if (step == BEGIN_A_BATCH) {
        assert_ok(prov_store_begin(*state));
        assert_false(call_hits(NULL, *state, &add_function, 3));
        assert_ok(prov_store_commit(*state));
    } else {
        reopen_store(state);
    }
}

static void a_jump_out_of_a_body_fails_its_process(void **state)
{
    for (next_step step = 0; step < NEXT_STEPS; step++) {
        prov_process *call = new_call(*state, &jumper, 1000 + step, 100);

        run_until_it_jumps(call);
        take(step, state, &call);
        assert_store_whole();
        assert_int_equal(
            store_sql("SELECT count(*) FROM node WHERE attributes LIKE '%did not return%'"),
            step + 1);

        /* Another handle would wait for ever if the claim were kept. */
        prov_store *other = open_store();
        assert_false(call_hits(NULL, other, &add_function, 1000 + step));
        prov_store_close(other);
        prov_process_free(call);
    }
}

static int catch_a_jump(prov_process *self, void *context)
{
    prov_store *store = prov_process_store(self);
    prov_process *call = new_call(store, &jumper, 1, 100);

    run_until_it_jumps(call);
    *(prov_process **)context = call;
    return 0;
}

static void a_workflow_outlives_a_jump_out_of_its_call(void **state)
{
    prov_function function = function_of(catch_a_jump);
    prov_process *inner;

    function.flags = PROV_FUNCTION_WORKFLOW;
    prov_process *workflow = new_call(*state, &function, 1, 2);
    assert_ok(prov_process_run(workflow, &inner));
    assert_store_whole();
    assert_int_equal(prov_node_state(prov_process_node(inner)), PROV_STATE_EXCEPTED);
    prov_process_free(inner);
    prov_process_free(workflow);
}

/* ---- fork() ---- */

static int test_is_over[2];

static int fork_and_die(prov_process *self, void *context)
{
    char byte;

    (void)self;
    (void)context;
    if (fork() == 0) {
        close(test_is_over[1]);
        _exit((int)read(test_is_over[0], &byte, 1));
    }
    return raise(SIGKILL);
}

static int run_body_that_forks(int x)
{
    prov_function function = add_function;

    function.run = fork_and_die;
    return prov_process_run(new_call(open_store(), &function, x, 100), NULL);
}

static void a_child_of_a_body_does_not_keep_its_claim(void **state)
{
    (void)state;
    assert_int_equal(pipe(test_is_over), 0);
    assert_int_equal(wait_child(start_child(run_body_that_forks, 1)), -SIGKILL);

    /* The child may need a moment to start. */
    prov_store *store = open_store();
    prov_process *call = new_call(store, &add_function, 1, 100);
    assert_ok(prov_process_set_wait_limit(call, 60000));
    assert_false(run_hits(call));
    prov_process_free(call);
    prov_store_close(store);
    close(test_is_over[0]);
    close(test_is_over[1]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        store_test(an_incomplete_output_fails_the_run_with_the_first_error),
        store_test(an_incomplete_input_or_call_does_not_run),
        store_test(a_failure_that_was_dealt_with_does_not_count),
        store_test(an_attribute_with_a_reserved_name_counts_unless_it_is_ignored),
        store_test(a_calculation_made_by_hand_is_no_source),
        store_test(a_jump_out_of_a_body_fails_its_process),
        store_test(a_workflow_outlives_a_jump_out_of_its_call),
        folder_test(a_child_of_a_body_does_not_keep_its_claim),
    };
    return run_all(tests);
}
