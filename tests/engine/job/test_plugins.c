/* Plugins that a program registers: their tables, data types, hooks, and jobs side by side. */
#include <stdlib.h>
#include <string.h>

#include "support.h"

static const char *script = "";
static const char *output_label = "text";
static bool accepting = true;
static const char *calibration = "1";

static int prepare(prov_process *job)
{
    prov_node *parent = prov_process_input(job, "parent");

    if (parent)
        prov_job_copy(job, "parent", parent);
    return prov_job_command(job, (const char *[]){"-c", script, NULL}, NULL, NULL);
}

static int parse(prov_process *job, prov_node *retrieved)
{
    (void)retrieved;
    return output_label ? prov_process_set_output_str(job, output_label, "done") : PROV_OK;
}

static bool accept_source(prov_node *source, void *context)
{
    (void)source, (void)context;
    return accepting;
}

static const prov_port inputs[] = {
    {"x", NULL, NULL, NULL, 0}, {"parent", "data.remote", NULL, NULL, PROV_PORT_OPTIONAL}, {0}};
static const prov_port outputs[] = {{"text", "data.str", NULL, NULL, 0}, {0}};
static const prov_parser parser = {PROV_PARSER("test", ""), .parse = parse};
static const prov_calculation_type first = {PROV_CALCULATION_TYPE("test.first", ""),
                                            .inputs = inputs,
                                            .outputs = outputs,
                                            .prepare = prepare,
                                            .parser = "test",
                                            .accept = accept_source};
static const prov_calculation_type second = {PROV_CALCULATION_TYPE("test.second", ""),
                                             .inputs = inputs, .outputs = outputs,
                                             .prepare = prepare, .parser = "test"};

static prov_process *new_job(prov_store *store, const char *plugin, const char *x)
{
    prov_process *job;

    assert_ok(prov_launch_new(&job, store, plugin));
    assert_ok(prov_launch_set(job, "code", "\"sh\""));
    assert_ok(prov_launch_set(job, "x", x));
    return job;
}

/* Jobs run in .prov/work/XX/UUID. */
#define TALLY "../../../../tally"

static size_t tally(void)
{
    size_t size;

    free(read_bytes("tally", &size));
    return size;
}

static void expect(prov_store *store, const char *plugin, size_t runs, int status)
{
    prov_process *job = new_job(store, plugin, "1");

    script = "printf x >> " TALLY;
    assert_ok(prov_process_run(job, NULL));
    assert_int_equal(prov_node_exit_status(prov_process_node(job)), status);
    assert_int_equal(tally(), runs);
    prov_process_free(job);
}

static void two_kinds_of_job_never_serve_each_other(void **state)
{
    expect(*state, "test.first", 1, 0);
    expect(*state, "test.second", 2, 0);
    expect(*state, "test.first", 2, 0);
}

static void a_hook_can_turn_a_source_down(void **state)
{
    expect(*state, "test.first", 1, 0);
    accepting = false;
    expect(*state, "test.first", 2, 0);
    accepting = true;
    expect(*state, "test.first", 2, 0);
}

static void wrong_outputs_are_failures_that_are_not_served(void **state)
{
    output_label = "other";
    expect(*state, "test.first", 1, 10);
    output_label = NULL;
    expect(*state, "test.first", 2, 11);
    output_label = "text";
    expect(*state, "test.first", 3, 0);
}

static void jobs_run_side_by_side_under_a_limit_and_twins_run_once(void **state)
{
    const char *xs[] = {"1", "1", "2", "3", "4"};
    prov_process *jobs[5];
    char *log;

    /* No job ends before two have begun. */
    script = "printf b >> " TALLY "; for i in $(seq 6000); do grep -q bb " TALLY
             " && break; sleep 0.01; done; printf e >> " TALLY;
    for (size_t i = 0; i < 5; i++)
        jobs[i] = new_job(*state, "test.first", xs[i]);
    assert_ok(prov_process_run_all(jobs, 5, 2, NULL));
    log = read_bytes("tally", NULL);
    assert_int_equal(strlen(log), 8);
    assert_memory_equal(log, "bb", 2);
    for (int i = 0, running = 0; log[i]; i++)
        assert_in_range(running += log[i] == 'b' ? 1 : -1, 0, 2);
    assert_true(prov_process_was_hit(jobs[1]));
    for (size_t i = 0; i < 5; i++)
        prov_process_free(jobs[i]);
    free(log);
}

static void a_removed_folder_that_no_job_made_is_named(void **state)
{
    prov_process *job = new_job(*state, "test.first", "1");
    prov_node *folder;

    assert_ok(prov_node_new(&folder, *state, "data.remote"));
    assert_ok(prov_node_set_computer(folder, "localhost"));
    assert_ok(prov_node_set_str(folder, "remote_path", "/no/such/folder"));
    assert_ok(prov_process_set_input(job, "parent", folder));
    assert_fails(prov_process_run(job, NULL), PROV_ENOTFOUND, "/no/such/folder");
    assert_int_equal(prov_node_id(prov_process_node(job)), 0);
    prov_node_free(folder);
    prov_process_free(job);
}

static int add_calibration(char **json, prov_node *node)
{
    (void)node;
    return (*json = strdup(calibration)) ? PROV_OK : PROV_ENOMEM;
}

static prov_node *store_spectrum(prov_store *store, const char *note)
{
    prov_node *node;

    assert_ok(prov_node_new(&node, store, "data.spectrum"));
    assert_ok(prov_node_set_str(node, "note", note));
    assert_ok(prov_node_store(node));
    return node;
}

static void a_data_type_shapes_its_hash(void **state)
{
    static const char *const ignored[] = {"note", NULL};
    static const prov_data_type spectrum = {PROV_DATA_TYPE("spectrum", ""),
                                            .ignored_attributes = ignored,
                                            .hash_extra = add_calibration};
    prov_node *a, *b, *c;
    int64_t changed;

    assert_ok(prov_plugin_register(&spectrum.plugin));
    a = store_spectrum(*state, "a");
    b = store_spectrum(*state, "b");
    calibration = "2";
    c = store_spectrum(*state, "a");
    assert_string_equal(prov_node_hash(a), prov_node_hash(b));
    assert_string_not_equal(prov_node_hash(a), prov_node_hash(c));
    assert_ok(prov_store_rehash(&changed, *state));
    assert_int_equal(changed, 0);
    prov_node_free(a);
    prov_node_free(b);
    prov_node_free(c);
}

static void tables_are_checked_when_registered(void **state)
{
    static const prov_port twice[] = {{"x", NULL, NULL, NULL, 0}, {"x", NULL, NULL, NULL, 0}, {0}};
    struct {
        prov_parser known;
        uint64_t later;
    } newer = {{PROV_PARSER("newer", ""), .parse = parse}, 1};
    prov_calculation_type bad = first;

    (void)state;
    assert_ok(prov_plugin_register(&first.plugin));
    assert_fails(prov_plugin_register(&bad.plugin), PROV_EEXISTS, "test.first");
    bad.plugin.name = "test.bad";
    bad.inputs = twice;
    assert_fails(prov_plugin_register(&bad.plugin), PROV_EINVAL, "declared twice");
    bad.prepare = NULL;
    assert_fails(prov_plugin_register(&bad.plugin), PROV_EINVAL, "required");
    newer.known.plugin.size = sizeof newer;
    assert_fails(prov_plugin_register(&newer.known.plugin), PROV_EVERSION, "newer");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        store_test(two_kinds_of_job_never_serve_each_other),
        store_test(a_hook_can_turn_a_source_down),
        store_test(wrong_outputs_are_failures_that_are_not_served),
        store_test(jobs_run_side_by_side_under_a_limit_and_twins_run_once),
        store_test(a_removed_folder_that_no_job_made_is_named),
        store_test(a_data_type_shapes_its_hash),
        folder_test(tables_are_checked_when_registered),
    };

    if (prov_plugin_register(&parser.plugin) < 0 || prov_plugin_register(&first.plugin) < 0 ||
        prov_plugin_register(&second.plugin) < 0)
        return 1;
    return run_all(tests);
}
