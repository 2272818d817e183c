/* Threads that share a store handle, take turns with one, or each get a worker. */
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>

#include "fixtures.h"

enum {
    THREADS = 4,
    ROUNDS = 200
};

/* Assertions belong to the main thread, so the others only count. */
typedef struct team {
    prov_store *store;
    const prov_process *workflow;
    atomic_int next;
    atomic_int right;
    atomic_int refused;
} team;

static void run_threads(void *(*work)(void *), team *shared, int count)
{
    pthread_t threads[THREADS];

    for (int i = 0; i < count; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, work, shared), 0);
    for (int i = 0; i < count; i++)
        assert_int_equal(pthread_join(threads[i], NULL), 0);
}

static void count_outcome(team *shared, int rc, bool is_right)
{
    if (rc == PROV_OK && is_right)
        shared->right++;
    if (rc == PROV_ESTATE && strstr(prov_error_message(), "another thread"))
        shared->refused++;
}

static void add_one(team *shared, prov_store *store, prov_node *x)
{
    int64_t y = shared->next++;
    int64_t sum = 0;
    prov_process *call;

    prov_process_new(&call, store, &add_function);
    if (x)
        prov_process_set_input(call, "x", x);
    else
        prov_process_set_input_int(call, "x", 1);
    prov_process_set_input_int(call, "y", y);

    int rc = prov_process_run(call, NULL);
    if (rc == PROV_OK)
        rc = prov_node_get_int(&sum, prov_process_output(call, "sum"), NULL);
    count_outcome(shared, rc, sum == 1 + y);
    prov_process_free(call);
}

static void store_a_file(team *shared)
{
    prov_node *file = NULL;
    char *text = NULL;

    int rc = prov_file_new_bytes(&file, shared->store, "note", "text", 4);
    if (rc == PROV_OK)
        rc = prov_node_store(file);
    if (rc == PROV_OK)
        rc = prov_node_read(&text, NULL, file, NULL);
    count_outcome(shared, rc, text && strcmp(text, "text") == 0);
    prov_free(text);
    prov_node_free(file);
}

static void *crowd_in(void *context)
{
    team *shared = context;

    for (int i = 0; i < ROUNDS; i++) {
        add_one(shared, shared->store, NULL);
        store_a_file(shared);
    }
    return NULL;
}

static void a_crowd_in_one_handle_gets_right_answers_or_a_clear_error(void **state)
{
    team shared = {.store = *state};

    run_threads(crowd_in, &shared, THREADS);
    assert_int_equal(shared.right + shared.refused, 2 * THREADS * ROUNDS);
    assert_store_whole();
    assert_false(call_hits(NULL, *state, &add_function, -1));
}

static void *add_once(void *context)
{
    team *shared = context;

    add_one(shared, shared->store, NULL);
    return NULL;
}

static int wait_for_a_thread(prov_process *self, void *shared)
{
    (void)self;
    run_threads(add_once, shared, 1);
    return 0;
}

static void run_body(prov_body_fn *body, uint32_t flags, team *shared)
{
    const prov_function function = {PROV_FUNCTION_INIT, .name = "f", .run = body, .flags = flags};
    prov_process *call = new_call(shared->store, &function, 1, 2);

    assert_ok(prov_process_run(call, shared));
    prov_process_free(call);
}

static void a_call_beside_another_threads_calculation_is_refused(void **state)
{
    team shared = {.store = *state};

    run_body(wait_for_a_thread, 0, &shared);
    assert_int_equal(shared.refused, 1);
}

static void threads_may_take_turns_in_a_workflow_and_in_a_batch(void **state)
{
    team shared = {.store = *state};

    run_body(wait_for_a_thread, PROV_FUNCTION_WORKFLOW, &shared);
    assert_ok(prov_store_begin(*state));
    run_threads(add_once, &shared, 1);
    assert_ok(prov_store_commit(*state));
    assert_int_equal(shared.right, 2);
}

static void *work_for_the_workflow(void *context)
{
    team *shared = context;
    prov_process *worker;

    if (prov_process_new_worker(&worker, shared->workflow) == PROV_OK)
        add_one(shared, prov_process_store(worker), prov_process_input(worker, "x"));
    prov_process_free(worker);
    return NULL;
}

static int start_workers(prov_process *self, void *context)
{
    team *shared = context;

    shared->workflow = self;
    run_threads(work_for_the_workflow, shared, THREADS);
    return 0;
}

static void workers_get_the_inputs_of_their_workflow_and_call_for_it(void **state)
{
    team shared = {.store = *state};

    run_body(start_workers, PROV_FUNCTION_WORKFLOW, &shared);
    assert_int_equal(shared.right, THREADS);
    assert_int_equal(store_sql("SELECT count(*) FROM link WHERE label = 'CALL'"), THREADS);
    assert_int_equal(store_sql("SELECT count(DISTINCT source) FROM link WHERE label = 'x'"), 1);
    assert_store_whole();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        store_test(a_crowd_in_one_handle_gets_right_answers_or_a_clear_error),
        store_test(a_call_beside_another_threads_calculation_is_refused),
        store_test(threads_may_take_turns_in_a_workflow_and_in_a_batch),
        store_test(workers_get_the_inputs_of_their_workflow_and_call_for_it),
    };
    return run_all(tests);
}
