/* Plugins that a program registers: their tables, data types, hooks, and jobs side by side. */
#include <stdlib.h>
#include <string.h>

#include "support.h"

/* A file in the test's folder, as seen from a job, which runs in .prov/work/XX/UUID. */
#define TALLY "../../../../tally"

#define EXIT_INVALID_OUTPUT 10
#define EXIT_MISSING_OUTPUT 11

/* ---- Two calculation plugins that run a shell script, and that the tests steer ---- */

static const char *script = "";
static const char *output_label = "text"; /* that the parser sets; NULL for no output */
static bool accepts_sources = true;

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
    if (!output_label)
        return PROV_OK;
    return prov_process_set_output_str(job, output_label, "done");
}

static bool accept_source(prov_node *source, void *context)
{
    (void)source;
    (void)context;
    return accepts_sources;
}

static const prov_port inputs[] = {
    {.name = "x"},
    {.name = "parent", .type = "data.remote", .flags = PROV_PORT_OPTIONAL},
    {0},
};

static const prov_port outputs[] = {
    {.name = "text", .type = "data.str"},
    {0},
};

static const prov_parser parser = {PROV_PARSER("test", ""), .parse = parse};

static const prov_calculation_type first = {
    PROV_CALCULATION_TYPE("test.first", ""),
    .inputs = inputs,
    .outputs = outputs,
    .prepare = prepare,
    .parser = "test",
    .accept = accept_source,
};

static const prov_calculation_type second = {
    PROV_CALCULATION_TYPE("test.second", ""),
    .inputs = inputs,
    .outputs = outputs,
    .prepare = prepare,
    .parser = "test",
};

/* ---- Jobs ---- */

static prov_process *new_job(prov_store *store, const char *plugin, const char *x)
{
    prov_process *job;

    assert_ok(prov_launch_new(&job, store, plugin));
    assert_ok(prov_launch_set(job, "code", "\"sh\""));
    assert_ok(prov_launch_set(job, "x", x));
    return job;
}

/* Each job that really runs adds one byte to the tally. */
static size_t count_runs(void)
{
    size_t size;

    free(read_bytes("tally", &size));
    return size;
}

/* Launches a job, always with the same inputs, and checks how many have really run so far. */
static void launch_and_expect(prov_store *store, const char *plugin, size_t runs, int status)
{
    prov_process *job = new_job(store, plugin, "1");

    script = "printf x >> " TALLY;
    assert_ok(prov_process_run(job, NULL));
    assert_int_equal(prov_node_exit_status(prov_process_node(job)), status);
    assert_int_equal(count_runs(), runs);
    prov_process_free(job);
}

static void two_kinds_of_job_never_serve_each_other(void **state)
{
    launch_and_expect(*state, "test.first", 1, 0);
    launch_and_expect(*state, "test.second", 2, 0);
    launch_and_expect(*state, "test.first", 2, 0);
}

static void a_hook_can_turn_a_source_down(void **state)
{
    launch_and_expect(*state, "test.first", 1, 0);

    accepts_sources = false;
    launch_and_expect(*state, "test.first", 2, 0);

    accepts_sources = true;
    launch_and_expect(*state, "test.first", 2, 0);
}

static void wrong_outputs_are_failures_that_are_not_served(void **state)
{
    output_label = "other";
    launch_and_expect(*state, "test.first", 1, EXIT_INVALID_OUTPUT);

    output_label = NULL;
    launch_and_expect(*state, "test.first", 2, EXIT_MISSING_OUTPUT);

    output_label = "text";
    launch_and_expect(*state, "test.first", 3, 0);
}

/* The log has a "b" where a job began, and an "e" where one ended. */
static void assert_running_at_most(const char *log, int limit)
{
    int running = 0;

    for (const char *event = log; *event; event++) {
        if (*event == 'b')
            running++;
        else
            running--;
        assert_in_range(running, 0, limit);
    }
}

static void jobs_run_side_by_side_under_a_limit_and_twins_run_once(void **state)
{
    enum {
        JOBS = 5,
        DISTINCT_JOBS = 4,
        LIMIT = 2
    };
    const char *x_values[JOBS] = {"1", "1", "2", "3", "4"};
    prov_process *jobs[JOBS];

    /* No job ends before two have begun. */
    script = "printf b >> " TALLY "; "
             "for i in $(seq 6000); do grep -q bb " TALLY " && break; sleep 0.01; done; "
             "printf e >> " TALLY;
    for (size_t i = 0; i < JOBS; i++)
        jobs[i] = new_job(*state, "test.first", x_values[i]);
    assert_ok(prov_process_run_all(jobs, JOBS, LIMIT, NULL));

    char *log = read_bytes("tally", NULL);
    assert_int_equal(strlen(log), 2 * DISTINCT_JOBS);
    assert_memory_equal(log, "bb", 2);
    assert_running_at_most(log, LIMIT);
    assert_true(prov_process_was_hit(jobs[1]));

    for (size_t i = 0; i < JOBS; i++)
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

/* ---- Data types ---- */

static const char *calibration = "1";

static int add_calibration(char **json, prov_node *node)
{
    (void)node;
    *json = strdup(calibration);
    return *json ? PROV_OK : PROV_ENOMEM;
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
    static const prov_data_type spectrum = {
        PROV_DATA_TYPE("spectrum", ""),
        .ignored_attributes = ignored,
        .hash_extra = add_calibration,
    };
    int64_t changed;

    assert_ok(prov_plugin_register(&spectrum.plugin));
    prov_node *original = store_spectrum(*state, "a");
    prov_node *other_note = store_spectrum(*state, "b");
    calibration = "2";
    prov_node *other_calibration = store_spectrum(*state, "a");

    assert_string_equal(prov_node_hash(original), prov_node_hash(other_note));
    assert_string_not_equal(prov_node_hash(original), prov_node_hash(other_calibration));

    /* Each node keeps the calibration that it was stored with. */
    assert_ok(prov_store_rehash(&changed, *state));
    assert_int_equal(changed, 0);

    prov_node_free(original);
    prov_node_free(other_note);
    prov_node_free(other_calibration);
}

/* ---- Registering ---- */

static void tables_are_checked_when_registered(void **state)
{
    static const prov_port same_name_twice[] = {{.name = "x"}, {.name = "x"}, {0}};
    prov_calculation_type bad = first;

    (void)state;

    /* The same table may come again, but no other under its name. */
    assert_ok(prov_plugin_register(&first.plugin));
    assert_fails(prov_plugin_register(&bad.plugin), PROV_EEXISTS, "test.first");

    bad.plugin.name = "test.bad";
    bad.inputs = same_name_twice;
    assert_fails(prov_plugin_register(&bad.plugin), PROV_EINVAL, "declared twice");

    bad.prepare = NULL;
    assert_fails(prov_plugin_register(&bad.plugin), PROV_EINVAL, "required");

    /* A table from a later release, which uses a field that this one lacks. */
    struct {
        prov_parser known;
        uint64_t later_field;
    } newer = {.known = {PROV_PARSER("newer", ""), .parse = parse}, .later_field = 1};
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

    if (prov_plugin_register(&parser.plugin) < 0)
        return EXIT_FAILURE;
    if (prov_plugin_register(&first.plugin) < 0)
        return EXIT_FAILURE;
    if (prov_plugin_register(&second.plugin) < 0)
        return EXIT_FAILURE;
    return run_all(tests);
}
