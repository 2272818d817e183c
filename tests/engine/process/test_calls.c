/* Calls whose work the caller does itself. */
#include <fenv.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "fixtures.h"

static prov_process *new_square(prov_store *store, int64_t x)
{
    prov_process *call;

    assert_ok(prov_call_new(&call, store, "square"));
    assert_ok(prov_process_set_input_int(call, "x", x));
    return call;
}

/* Takes the call. Returns whether the work had to be done. */
static bool computes(prov_process *call, int64_t x)
{
    int64_t y;

    assert_ok(prov_process_begin(call, NULL));
    bool is_needed = !prov_process_was_hit(call);
    if (is_needed)
        assert_ok(prov_process_set_output_int(call, "y", x * x));
    assert_ok(prov_process_finish(call, 0, NULL));

    assert_ok(prov_node_get_int(&y, prov_process_output(call, "y"), NULL));
    assert_int_equal(y, x * x);
    prov_process_free(call);
    return is_needed;
}

static bool computes_as(prov_store *store, const char *identity)
{
    prov_process *call = new_square(store, 3);

    assert_ok(prov_process_set_identity(call, identity));
    return computes(call, 3);
}

static void assert_why(prov_node *node, const char *fragment)
{
    char *why;

    assert_ok(prov_node_why(&why, node));
    assert_contains(why, fragment);
    prov_free(why);
}

static void the_second_call_is_served(void **state)
{
    assert_true(computes(new_square(*state, 3), 3));
    assert_false(computes(new_square(*state, 3), 3));
    assert_true(computes(new_square(*state, 4), 4));
    assert_store_whole();
}

static void an_identity_decides_what_is_served(void **state)
{
    char code[5000];

    assert_true(computes_as(*state, "1.0"));
    assert_false(computes_as(*state, "1.0"));
    assert_true(computes_as(*state, "1.1"));

    memset(code, 'x', sizeof code - 1);
    code[sizeof code - 1] = '\0';
    assert_true(computes_as(*state, code));
    assert_false(computes_as(*state, code));
    code[sizeof code - 2] = 'y';
    assert_true(computes_as(*state, code));
}

static bool computes_rounding(prov_store *store, int direction)
{
    fesetround(direction);
    bool computed = computes_as(store, "1.0");
    fesetround(FE_TONEAREST);
    return computed;
}

static void a_result_is_served_only_under_its_rounding_mode(void **state)
{
    const int directions[] = {FE_UPWARD, FE_TONEAREST, FE_DOWNWARD, FE_TOWARDZERO};

    for (int round = 0; round < 2; round++)
        for (size_t i = 0; i < sizeof directions / sizeof *directions; i++)
            assert_int_equal(computes_rounding(*state, directions[i]), round == 0);
}

static void setting_an_output_after_a_hit_does_nothing(void **state)
{
    int64_t y;

    assert_true(computes(new_square(*state, 3), 3));
    prov_process *call = new_square(*state, 3);
    assert_ok(prov_process_begin(call, NULL));
    assert_ok(prov_process_set_output_int(call, "y", 1));
    assert_ok(prov_process_finish(call, 0, NULL));
    assert_ok(prov_node_get_int(&y, prov_process_output(call, "y"), NULL));
    assert_int_equal(y, 9);

    assert_fails(
        prov_array_read(&y, 1, prov_process_output(call, "absent"), NULL, PROV_DTYPE_INT64),
        PROV_ENOTFOUND, "'absent'");
    prov_process_free(call);
}

static void a_call_that_was_rolled_back_says_so(void **state)
{
    prov_process *call = new_square(*state, 3);

    assert_ok(prov_store_begin(*state));
    assert_ok(prov_process_begin(call, NULL));
    prov_store_rollback(*state);
    assert_fails(prov_process_set_output_int(call, "y", 9), PROV_ESTATE, "rolled back");
    assert_fails(prov_process_finish(call, 0, NULL), PROV_ESTATE, "rolled back");
    prov_process_free(call);
    assert_true(computes(new_square(*state, 3), 3));
}

static void assert_file(prov_node *node, const char *name, const char *expected)
{
    char *text;

    assert_ok(prov_node_read(&text, NULL, node, name));
    assert_string_equal(text, expected);
    prov_free(text);
}

static void source_code_is_stored_and_not_hashed(void **state)
{
    prov_process *first = new_square(*state, 3);
    prov_process *second = new_square(*state, 3);

    assert_ok(prov_process_add_source_code(first, "square.f90", "y = x * x"));
    assert_ok(prov_process_begin(first, NULL));
    assert_ok(prov_process_add_source_code(first, "used/helper.f90", "found on the way"));
    assert_ok(prov_process_finish(first, 0, NULL));

    assert_ok(prov_process_add_source_code(second, "square.f90", "y = x * x ! a comment"));
    assert_ok(prov_process_begin(second, NULL));
    assert_true(prov_process_was_hit(second));

    prov_node *clone = reloaded(prov_process_node(second));
    assert_file(clone, "square.f90", "y = x * x");
    assert_file(clone, "used/helper.f90", "found on the way");
    prov_node_free(clone);
    prov_process_free(first);
    prov_process_free(second);
}

static void source_code_never_takes_the_callers_files_out_of_the_hash(void **state)
{
    for (int i = 0; i < 2; i++) {
        prov_process *call = new_square(*state, 3);

        assert_ok(prov_node_add_bytes(prov_process_node(call), "deck", &i, sizeof i));
        assert_true(computes(call, 3));
    }

    prov_process *call = new_square(*state, 3);
    assert_ok(prov_node_add_bytes(prov_process_node(call), "deck", "x", 1));
    assert_ok(prov_process_add_source_code(call, "square.c", "x * x"));
    assert_fails(prov_process_begin(call, NULL), PROV_ESTATE, "as an input");
    prov_process_free(call);
}

static void a_failure_keeps_its_whole_message(void **state)
{
    static char traceback[100000];
    prov_process *call = new_square(*state, 3);
    const char *recorded;

    memset(traceback, 't', sizeof traceback - 1);
    assert_ok(prov_process_begin(call, NULL));
    assert_ok(prov_process_set_output_int(call, "y", 0));
    assert_fails(prov_process_finish(call, PROV_EFAILED, traceback), PROV_EFAILED, "ttt");

    prov_node *node = reloaded(prov_process_node(call));
    assert_int_equal(prov_node_state(node), PROV_STATE_EXCEPTED);
    assert_ok(prov_node_get_str(&recorded, node, "exception"));
    assert_string_equal(recorded, traceback);
    prov_node_free(node);
    prov_process_free(call);

    assert_true(computes(new_square(*state, 3), 3));
}

static void an_exit_status_is_a_result(void **state)
{
    prov_process *call = new_square(*state, 3);

    assert_ok(prov_process_begin(call, NULL));
    assert_ok(prov_process_finish(call, 7, "no minimum"));
    assert_int_equal(prov_node_exit_status(prov_process_node(call)), 7);
    assert_value(prov_process_node(call), "exit_message", "\"no minimum\"");
    prov_process_free(call);

    assert_true(computes(new_square(*state, 3), 3));
}

static void calls_out_of_order_are_refused(void **state)
{
    prov_process *call = new_square(*state, 3);
    prov_process *with_body = new_call(*state, &add_function, 1, 2);

    assert_fails(prov_process_finish(call, 0, NULL), PROV_ESTATE, "was not begun");
    assert_fails(prov_process_run(call, NULL), PROV_ETYPE, "prov_process_begin()");
    assert_fails(prov_process_begin(with_body, NULL), PROV_ETYPE, "prov_process_run()");
    assert_ok(prov_process_begin(call, NULL));
    assert_fails(prov_process_begin(call, NULL), PROV_ESTATE, "already");
    assert_ok(prov_process_finish(call, 0, NULL));
    assert_fails(prov_process_finish(call, 0, NULL), PROV_ESTATE, "already");
    prov_process_free(call);
    prov_process_free(with_body);
}

static void checking_only_the_finish_gives_the_first_error(void **state)
{
    prov_process *call;

    prov_call_new(&call, *state, "no spaces");
    prov_process_set_input_int(call, "x", 1);
    prov_process_begin(call, NULL);
    assert_fails(prov_process_finish(call, 0, NULL), PROV_EINVAL, "'no spaces' cannot name");

    call = new_square(*state, 3);
    prov_process_set_input_json(call, "cell", "[1,");
    prov_process_begin(call, NULL);
    prov_process_set_output_int(call, "y", 9);
    assert_fails(prov_process_finish(call, 0, NULL), PROV_EINVAL, "'cell'");
    prov_process_free(call);
}

static void a_call_that_is_never_finished_has_failed(void **state)
{
    prov_process *freed = new_square(*state, 3);
    prov_process *left_open = new_square(*state, 4);

    assert_ok(prov_process_begin(freed, NULL));
    assert_ok(prov_process_begin(left_open, NULL));
    prov_process_free(freed);
    reopen_store(state);
    prov_process_free(left_open);

    assert_store_whole();
    assert_int_equal(store_sql("SELECT count(*) FROM node WHERE attributes LIKE '%excepted%'"), 2);
    assert_true(computes(new_square(*state, 3), 3));
}

static void calls_of_a_workflow_finish_in_any_order(void **state)
{
    const prov_function scan = {PROV_FUNCTION_INIT, .name = "scan",
                                .flags = PROV_FUNCTION_WORKFLOW | PROV_FUNCTION_NO_BODY};
    prov_process *workflow;
    prov_process *calls[3];

    assert_ok(prov_process_new(&workflow, *state, &scan));
    assert_ok(prov_process_begin(workflow, NULL));
    for (int i = 0; i < 3; i++) {
        calls[i] = new_square(*state, i);
        assert_ok(prov_process_set_caller(calls[i], workflow, NULL));
        assert_ok(prov_process_begin(calls[i], NULL));
    }
    for (int i = 1; i <= 3; i++) {
        int64_t x = i % 3;

        assert_ok(prov_process_set_output_int(calls[x], "y", x * x));
        assert_ok(prov_process_finish(calls[x], 0, NULL));
    }
    assert_ok(prov_process_set_output(workflow, "last", prov_process_output(calls[2], "y")));
    assert_ok(prov_process_finish(workflow, 0, NULL));

    assert_int_equal(store_sql("SELECT count(*) FROM link WHERE label = 'CALL'"), 3);
    for (int i = 0; i < 3; i++) {
        prov_process_free(calls[i]);
        assert_false(computes(new_square(*state, i), i));
    }
    prov_process_free(workflow);
}

/* ---- Waiting ---- */

static void check_limited_wait(prov_store *running_on, prov_store *waiting_on, int64_t limit)
{
    prov_process *running = new_square(running_on, 3);
    prov_process *waiting = new_square(waiting_on, 3);

    assert_ok(prov_process_begin(running, NULL));
    assert_ok(prov_process_set_wait_limit(waiting, limit));
    assert_fails(prov_process_begin(waiting, NULL), PROV_EBUSY, "identical calculation");
    assert_fails(prov_process_finish(waiting, 0, NULL), PROV_EBUSY, "identical calculation");
    assert_int_equal(store_count(waiting_on, "calculations"), 1);

    assert_ok(prov_process_set_output_int(running, "y", 9));
    assert_ok(prov_process_finish(running, 0, NULL));
    prov_process_free(running);
    assert_false(computes(waiting, 3));
}

static void a_wait_can_be_limited(void **state)
{
    prov_store *other = open_store();

    check_limited_wait(other, *state, 5);
    prov_store_close(other);
}

static void a_limited_wait_sees_a_twin_on_its_own_handle(void **state)
{
    const int64_t hour = 3600000;

    check_limited_wait(*state, *state, hour);
}

static void *interrupt(void *call)
{
    prov_process_stop_waiting(call);
    return NULL;
}

/* The notice says that the wait has begun. */
static void interrupt_from_a_thread(const char *notice, void *call)
{
    pthread_t thread;

    assert_contains(notice, "waiting");
    assert_int_equal(pthread_create(&thread, NULL, interrupt, *(prov_process **)call), 0);
    assert_int_equal(pthread_join(thread, NULL), 0);
}

static void a_wait_can_be_interrupted(void **state)
{
    prov_process *running = new_square(*state, 3);
    prov_store_options options = PROV_STORE_OPTIONS_INIT;
    prov_process *waiting;
    prov_store *store;

    options.notice = interrupt_from_a_thread;
    options.context = &waiting;
    assert_ok(prov_store_open(&store, ".prov", &options));
    waiting = new_square(store, 3);

    assert_ok(prov_process_begin(running, NULL));
    assert_fails(prov_process_begin(waiting, NULL), PROV_ECANCELLED, "interrupted");
    prov_process_free(running);
    assert_true(computes(waiting, 3));
    prov_store_close(store);
}

/* ---- Conditions of the caller's own ---- */

static void a_result_can_be_kept_out_of_the_cache(void **state)
{
    prov_process *call = new_square(*state, 3);

    assert_ok(prov_process_begin(call, NULL));
    assert_ok(prov_process_set_not_cached(call, "it drew a random number"));
    assert_ok(prov_process_finish(call, 0, NULL));
    assert_why(prov_process_node(call), "it drew a random number");
    prov_process_free(call);

    assert_true(computes(new_square(*state, 3), 3));
}

static bool used_the_same_global(prov_node *source, void *global)
{
    int64_t used;

    assert_ok(prov_node_get_int(&used, source, "global"));
    prov_error_set(PROV_EINVAL, "the global changed");
    return used == *(int64_t *)global;
}

static void what_the_work_was_seen_to_use_can_be_a_condition(void **state)
{
    const prov_function function = {PROV_FUNCTION_INIT, .flags = PROV_FUNCTION_NO_BODY, .name = "f",
                                    .accept = used_the_same_global};
    int64_t globals[] = {1, 1, 2};

    for (int i = 0; i < 3; i++) {
        prov_process *call;

        assert_ok(prov_process_new(&call, *state, &function));
        assert_ok(prov_node_ignore_attribute(prov_process_node(call), "global"));
        assert_ok(prov_node_set_int(prov_process_node(call), "global", globals[i]));
        assert_ok(prov_process_begin(call, &globals[i]));
        assert_int_equal(prov_process_was_hit(call), i == 1);
        assert_ok(prov_process_finish(call, 0, NULL));
        if (i == 2)
            assert_why(prov_process_node(call), "the global changed");
        prov_process_free(call);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        store_test(the_second_call_is_served),
        store_test(an_identity_decides_what_is_served),
        store_test(a_result_is_served_only_under_its_rounding_mode),
        store_test(setting_an_output_after_a_hit_does_nothing),
        store_test(a_call_that_was_rolled_back_says_so),
        store_test(source_code_is_stored_and_not_hashed),
        store_test(source_code_never_takes_the_callers_files_out_of_the_hash),
        store_test(a_failure_keeps_its_whole_message),
        store_test(an_exit_status_is_a_result),
        store_test(calls_out_of_order_are_refused),
        store_test(checking_only_the_finish_gives_the_first_error),
        store_test(a_call_that_is_never_finished_has_failed),
        store_test(calls_of_a_workflow_finish_in_any_order),
        store_test(a_wait_can_be_limited),
        store_test(a_limited_wait_sees_a_twin_on_its_own_handle),
        store_test(a_wait_can_be_interrupted),
        store_test(a_result_can_be_kept_out_of_the_cache),
        store_test(what_the_work_was_seen_to_use_can_be_a_condition),
    };
    return run_all(tests);
}
