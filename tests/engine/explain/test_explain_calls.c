/* Commands, explanations and audits as a C program meets them. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "support.h"

#define THREADS 6

/* What one thread saw of its command. */
typedef struct outcome {
    char printed[64];
    int rc;
    int status;
} outcome;

static int collect_stdout(int stream, const void *bytes, size_t size, void *context)
{
    outcome *seen = context;
    size_t length = strlen(seen->printed);

    if (stream == STDOUT_FILENO && length + size < sizeof seen->printed)
        memcpy(seen->printed + length, bytes, size);
    return PROV_OK;
}

/* Runs in a thread, where nothing may be asserted. Each real run adds a byte to "tally". */
static void *run_command(void *context)
{
    const char *arguments[] = {"sh", "-c", "printf x >> tally; sleep 0.1; echo {{word}}", NULL};
    const char *params[] = {"word=hello", NULL};
    const prov_command command = {
        PROV_COMMAND_INIT,
        .arguments = arguments,
        .params = params,
        .output = collect_stdout,
    };
    outcome *seen = context;
    prov_process *process = NULL;
    prov_store *store = NULL;
    int rc;

    if ((rc = prov_store_open(&store, NULL, NULL)) < 0)
        goto done;
    if ((rc = prov_command_new(&process, store, &command)) < 0)
        goto done;
    rc = prov_process_run(process, seen);

done:
    seen->rc = rc;
    seen->status = prov_command_status(process);
    prov_process_free(process);
    prov_store_close(store);
    return NULL;
}

static void identical_commands_in_threads_execute_once(void **state)
{
    outcome outcomes[THREADS] = {0};
    pthread_t threads[THREADS];

    (void)state;
    for (int i = 0; i < THREADS; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, run_command, &outcomes[i]), 0);
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);

    for (int i = 0; i < THREADS; i++) {
        assert_int_equal(outcomes[i].rc, PROV_OK);
        assert_int_equal(outcomes[i].status, 0);
        assert_string_equal(outcomes[i].printed, "hello\n");
    }

    char *tally = read_bytes("tally", NULL);
    assert_string_equal(tally, "x");
    free(tally);
}

/* The noise comes from the context, so it changes the result and not the hash. */
static int add_noise(prov_process *self, void *context)
{
    const double *noise = context;
    double a;
    int rc;

    if ((rc = prov_node_get_float(&a, prov_process_input(self, "cell"), "a")) < 0)
        return rc;
    return prov_process_set_output_float(self, "y", a + *noise);
}

static const prov_function noisy = {
    PROV_FUNCTION_INIT,
    .name = "noisy",
    .run = add_noise,
    .cache_version = 1,
};

/* Calls that function without noise, and returns the calculation. */
static prov_node *call_noisy(prov_store *store, const char *cell)
{
    prov_process *process;
    double noise = 0;

    assert_ok(prov_process_new(&process, store, &noisy));
    assert_ok(prov_process_set_input_json(process, "cell", cell));
    assert_ok(prov_process_run(process, &noise));

    prov_node *node = prov_node_retain(prov_process_node(process));
    prov_process_free(process);
    return node;
}

static void why_names_the_attribute_of_a_functions_input(void **state)
{
    prov_store *store = *state;
    char *answer;

    /* The first of these is the nearer one, though the second is the later. */
    prov_node_free(call_noisy(store, "{\"a\": 1.5, \"n\": 1}"));
    prov_node_free(call_noisy(store, "{\"a\": 9.5, \"n\": 2}"));

    prov_node *node = call_noisy(store, "{\"a\": 2.5, \"n\": 1}");
    assert_ok(prov_node_why(&answer, node));
    assert_json(answer, "reason", "\"changed\"");
    assert_contains(answer, "a of the input 'cell' changed from 1.5 to 2.5");

    prov_free(answer);
    prov_node_free(node);
}

static void expect_verdict(prov_node *node, const prov_audit_options *options, const char *verdict)
{
    char *report;

    assert_ok(prov_node_audit(&report, node, options));
    assert_json(report, "verdict", verdict);
    prov_free(report);
}

static void a_program_audits_its_own_function(void **state)
{
    prov_audit_options options = PROV_AUDIT_OPTIONS_INIT;
    prov_node *node = call_noisy(*state, "{\"a\": 1.5}");
    double noise = 0;

    expect_verdict(node, NULL, "\"skipped\"");

    options.function = &noisy;
    options.context = &noise;
    expect_verdict(node, &options, "\"reproduced\"");

    noise = 1e-9;
    expect_verdict(node, &options, "\"differs\"");

    options.relative_tolerance = 1e-6;
    expect_verdict(node, &options, "\"reproduced\"");

    prov_node_free(node);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        folder_test(identical_commands_in_threads_execute_once),
        store_test(why_names_the_attribute_of_a_functions_input),
        store_test(a_program_audits_its_own_function),
    };

    return run_all(tests);
}
