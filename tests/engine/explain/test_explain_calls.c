/* Commands, explanations and audits as a C program meets them. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "support.h"

enum {
    THREADS = 6
};

typedef struct caller {
    char printed[64];
    int rc, status;
} caller;

static int collect(int stream, const void *bytes, size_t size, void *context)
{
    caller *c = context;

    if (stream == 1 && strlen(c->printed) + size < sizeof c->printed)
        memcpy(c->printed + strlen(c->printed), bytes, size);
    return PROV_OK;
}

static void *run_command(void *context)
{
    const char *arguments[] = {"sh", "-c", "printf x >> tally; sleep 0.1; echo {{word}}", NULL};
    const char *params[] = {"word=hello", NULL};
    prov_command command = {PROV_COMMAND_INIT, .arguments = arguments, .params = params,
                            .output = collect};
    prov_process *process = NULL;
    caller *c = context;
    prov_store *store;

    if ((c->rc = prov_store_open(&store, NULL, NULL)) == PROV_OK &&
        (c->rc = prov_command_new(&process, store, &command)) == PROV_OK)
        c->rc = prov_process_run(process, c);
    c->status = prov_command_status(process);
    prov_process_free(process);
    prov_store_close(store);
    return NULL;
}

static void identical_commands_in_threads_execute_once(void **state)
{
    caller callers[THREADS] = {0};
    pthread_t threads[THREADS];
    char *tally;

    (void)state;
    for (int i = 0; i < THREADS; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, run_command, &callers[i]), 0);
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    for (int i = 0; i < THREADS; i++) {
        assert_int_equal(callers[i].rc, PROV_OK);
        assert_int_equal(callers[i].status, 0);
        assert_string_equal(callers[i].printed, "hello\n");
    }
    assert_string_equal(tally = read_bytes("tally", NULL), "x");
    free(tally);
}

static int add_noise(prov_process *self, void *noise)
{
    double a;
    int rc = prov_node_get_float(&a, prov_process_input(self, "cell"), "a");

    return rc < 0 ? rc : prov_process_set_output_float(self, "y", a + *(double *)noise);
}

static const prov_function noisy = {PROV_FUNCTION_INIT, .name = "noisy", .run = add_noise,
                                    .cache_version = 1};

static prov_node *call(prov_store *store, const char *cell)
{
    prov_process *process;
    prov_node *node;

    assert_ok(prov_process_new(&process, store, &noisy));
    assert_ok(prov_process_set_input_json(process, "cell", cell));
    assert_ok(prov_process_run(process, &(double){0}));
    node = prov_node_retain(prov_process_node(process));
    prov_process_free(process);
    return node;
}

static void why_names_the_attribute_of_a_functions_input(void **state)
{
    prov_node *node;
    char *answer;

    prov_node_free(call(*state, "{\"a\": 1.5, \"n\": 1}"));
    prov_node_free(call(*state, "{\"a\": 9.5, \"n\": 2}"));
    assert_ok(prov_node_why(&answer, node = call(*state, "{\"a\": 2.5, \"n\": 1}")));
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
    prov_node *node = call(*state, "{\"a\": 1.5}");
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
