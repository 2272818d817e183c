/* What <prov/lineage.h> offers beyond the command: defaults, a crate with no preview, and stopping. */
#include <string.h>
#include <unistd.h>

#include "support.h"

static prov_lineage *lineage_of_a_command(prov_store *store)
{
    const char *arguments[] = {"sh", "-c", "echo 1 > out.txt", NULL};
    const char *outputs[] = {"out.txt", NULL};
    const prov_command command = {PROV_COMMAND_INIT, .flags = PROV_COMMAND_NO_TRACE,
                                  .arguments = arguments, .outputs = outputs};
    prov_lineage *lineage;
    prov_process *call;

    assert_ok(prov_command_new(&call, store, &command));
    assert_ok(prov_process_run(call, NULL));
    assert_ok(prov_lineage_of_node(&lineage, prov_process_node(call)));
    prov_process_free(call);
    return lineage;
}

static void a_crate_with_the_defaults_is_reproduced(void **state)
{
    prov_reproduce_options options = PROV_REPRODUCE_OPTIONS_INIT;
    prov_lineage *lineage = lineage_of_a_command(*state);
    char *json;

    assert_ok(prov_lineage_write_crate(&json, lineage, "a.zip", NULL));
    prov_free(json);
    prov_lineage_free(lineage);

    options.flags = PROV_REPRODUCE_UNCONFINED;
    options.keep_folder = "new";
    assert_ok(prov_lineage_of_crate(&lineage, "a.zip"));
    assert_ok(prov_lineage_reproduce(&json, lineage, &options));
    assert_non_null(strstr(json, "all outputs agree"));
    assert_int_equal(access("new/out.txt", R_OK), 0);
    prov_free(json);
    prov_lineage_free(lineage);
}

static int stop_after_step(const char *json, void *context)
{
    (void)json;
    (void)context;
    return prov_error_set(PROV_ECANCELLED, "enough");
}

static int fail_preview(const char *path, prov_store *store, const char *title, void *context)
{
    (void)path;
    (void)store;
    (void)context;
    return prov_error_set(PROV_EIO, "no page for '%s'", title);
}

static void a_callback_that_fails_ends_the_work(void **state)
{
    prov_reproduce_options options = PROV_REPRODUCE_OPTIONS_INIT;
    prov_crate_options about = PROV_CRATE_OPTIONS_INIT;
    prov_lineage *lineage = lineage_of_a_command(*state);
    char *json;

    options.flags = PROV_REPRODUCE_UNCONFINED;
    options.step_ended = stop_after_step;
    assert_fails(prov_lineage_reproduce(&json, lineage, &options), PROV_ECANCELLED, "enough");
    assert_null(json);

    about.preview = fail_preview;
    assert_fails(prov_lineage_write_crate(&json, lineage, "a.zip", &about), PROV_EIO, "no page");
    assert_int_equal(access("a.zip", F_OK), -1);
    prov_lineage_free(lineage);
}

static void only_a_command_has_such_a_lineage(void **state)
{
    prov_lineage *lineage;
    prov_node *work;

    assert_ok(prov_node_new_process(&work, *state, PROV_CALCULATION, "by.hand"));
    assert_fails(prov_lineage_of_node(&lineage, work), PROV_ESTATE, "lineage");
    assert_ok(prov_node_store(work));
    assert_fails(prov_lineage_of_node(&lineage, work), PROV_ETYPE, "no command");
    assert_null(lineage);
    prov_node_free(work);
}

static void the_result_of_another_calculation_leaves_it_incomplete(void **state)
{
    const char *arguments[] = {"true", NULL};
    const prov_command command = {PROV_COMMAND_INIT, .flags = PROV_COMMAND_NO_TRACE,
                                  .arguments = arguments};
    prov_reproduce_options options = PROV_REPRODUCE_OPTIONS_INIT;
    prov_lineage *lineage;
    prov_process *call;
    prov_node *work;
    prov_node *result;
    char *json;

    assert_ok(prov_node_new_process(&work, *state, PROV_CALCULATION, "by.hand"));
    assert_ok(prov_node_store(work));
    assert_ok(prov_file_new_bytes(&result, *state, "result.txt", "1", 1));
    assert_ok(prov_node_link(work, PROV_LINK_CREATE, "result", result));
    assert_ok(prov_node_store(result));
    assert_ok(prov_node_seal(work, PROV_STATE_FINISHED, 0, NULL));

    assert_ok(prov_command_new(&call, *state, &command));
    assert_ok(prov_process_set_input(call, "result", result));
    assert_ok(prov_process_run(call, NULL));

    options.flags = PROV_REPRODUCE_UNCONFINED;
    assert_ok(prov_lineage_of_node(&lineage, prov_process_node(call)));
    assert_ok(prov_lineage_reproduce(&json, lineage, &options));
    assert_non_null(strstr(json, "starts from the recorded result of 'by.hand'"));
    assert_non_null(strstr(json, "\"incomplete\""));

    prov_free(json);
    prov_lineage_free(lineage);
    prov_process_free(call);
    prov_node_free(result);
    prov_node_free(work);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        store_test(a_crate_with_the_defaults_is_reproduced),
        store_test(a_callback_that_fails_ends_the_work),
        store_test(only_a_command_has_such_a_lineage),
        store_test(the_result_of_another_calculation_leaves_it_incomplete),
    };

    return run_all(tests);
}
