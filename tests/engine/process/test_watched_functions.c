/* C functions that are watched as commands are. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support.h"

static int copy_file(prov_process *self, void *runs)
{
    char *text = read_bytes("in.txt", NULL);

    ++*(int *)runs;
    write_text("out.txt", text);
    free(text);
    return prov_process_use_variable(self, "COPY_STYLE");
}

static bool runs_with(prov_store *store, uint32_t flags)
{
    const prov_function copying = {PROV_FUNCTION_INIT, .flags = flags, .name = "copy",
                                   .run = copy_file, .cache_version = 1};
    prov_process *call;
    int runs = 0;

    assert_ok(prov_process_new(&call, store, &copying));
    assert_ok(prov_process_run(call, &runs));
    prov_process_free(call);
    return runs > 0;
}

static bool runs(prov_store *store)
{
    return runs_with(store, PROV_FUNCTION_WATCHED);
}

static void assert_copied(const char *expected)
{
    char *text = read_bytes("out.txt", NULL);

    assert_string_equal(text, expected);
    free(text);
}

static void files_count_and_are_restored(void **state)
{
    write_text("in.txt", "one");
    assert_true(runs(*state));
    assert_int_equal(unlink("out.txt"), 0);
    assert_false(runs(*state));
    assert_copied("one");

    write_text("in.txt", "two");
    assert_true(runs(*state));
    write_text("in.txt", "one");
    assert_false(runs(*state));
    assert_copied("one");

    /* The tracer is no child that the program could wait for by mistake. */
    assert_int_equal(wait(NULL), -1);
}

static void a_variable_that_the_work_names_counts(void **state)
{
    write_text("in.txt", "one");
    assert_true(runs(*state));
    setenv("COPY_STYLE", "bold", 1);
    assert_true(runs(*state));
    assert_false(runs(*state));
    unsetenv("COPY_STYLE");
    assert_false(runs(*state));
}

static void an_unwatched_result_serves_no_watched_call(void **state)
{
    write_text("in.txt", "one");
    assert_true(runs_with(*state, 0));
    assert_false(runs_with(*state, 0));
    assert_true(runs(*state));
}

static bool looks(prov_store *store, bool is_hidden, int result)
{
    const prov_function looking = {PROV_FUNCTION_INIT, .name = "look", .cache_version = 1,
                                   .flags = PROV_FUNCTION_WATCHED | PROV_FUNCTION_NO_BODY};
    prov_process *call;

    assert_ok(prov_process_new(&call, store, &looking));
    assert_ok(prov_process_set_input_bool(call, "is_hidden", is_hidden));
    assert_ok(prov_process_begin(call, NULL));

    bool is_needed = !prov_process_was_hit(call);
    assert_false(prov_thread_set_hidden(0, is_hidden));
    (void)!access("flag", F_OK);
    assert_int_equal(prov_thread_set_hidden(0, false), is_hidden);
    assert_int_equal(prov_process_finish(call, result, "it failed"), result);
    prov_process_free(call);
    return is_needed;
}

static void a_call_without_a_body_is_watched_unless_it_hides(void **state)
{
    assert_true(looks(*state, false, PROV_EFAILED));
    assert_true(looks(*state, false, 0));
    assert_true(looks(*state, true, 0));
    assert_false(looks(*state, false, 0));

    write_text("flag", "");
    assert_true(looks(*state, false, 0));
    assert_false(looks(*state, true, 0));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        store_test(files_count_and_are_restored),
        store_test(a_variable_that_the_work_names_counts),
        store_test(an_unwatched_result_serves_no_watched_call),
        store_test(a_call_without_a_body_is_watched_unless_it_hides),
    };
    return run_all(tests);
}
