/* Many users of one store, and users that die. */
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <sqlite3.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "fixtures.h"
#include "node/sql_names.h"

enum {
    ROUNDS = 25,
    PROCESSES = 20,
    JOBS_PER_PROCESS = 5,
    THREADS = 8,
    WRITERS = 8,
    NODES_PER_JOB = 5, /* two inputs, the calculation and two outputs */
    LINKS_PER_JOB = 4,
    NODES_PER_ADDITION = 4
};

static void note_a_run(void)
{
    int fd = open("runs", O_WRONLY | O_CREAT | O_APPEND, 0666);

    assert_int_equal(write(fd, "x", 1), 1);
    close(fd);
}

static size_t runs_noted(void)
{
    size_t count;

    free(read_bytes("runs", &count));
    return count;
}

static int job_body(prov_process *self, void *context)
{
    static const char large[100000] = "large";
    prov_node *files;

    (void)context;
    note_a_run();
    assert_ok(prov_folder_new(&files, prov_process_store(self), NULL));
    assert_ok(prov_node_add_bytes(files, "log", "text", 4));
    assert_ok(prov_node_add_bytes(files, "density", large, sizeof large));
    prov_process_set_output(self, "files", files);
    prov_node_free(files);
    return add_body(self, NULL);
}

static const prov_function job = {PROV_FUNCTION_INIT, .name = "job", .run = job_body,
                                  .cache_version = 1};

static void assert_complete(prov_node *process)
{
    prov_node *output;
    char *bytes;

    assert_int_equal(prov_node_exit_status(process), 0);
    assert_ok(prov_node_output(&output, process, "sum"));
    prov_node_free(output);
    assert_ok(prov_node_output(&output, process, "files"));
    assert_ok(prov_node_read(&bytes, NULL, output, "density"));
    assert_string_equal(bytes, "large");
    prov_free(bytes);
    prov_node_free(output);
}

static void run_job(prov_store *store, int x)
{
    prov_process *call = new_call(store, &job, x, 0);
    int64_t sum;

    assert_ok(prov_process_run(call, NULL));
    assert_ok(prov_node_get_int(&sum, prov_process_output(call, "sum"), NULL));
    assert_int_equal(sum, x);
    assert_complete(prov_process_node(call));
    prov_process_free(call);
}

static int run_jobs(int count)
{
    prov_store *store = open_store();

    for (int x = 0; x < count; x++)
        run_job(store, x);
    prov_store_close(store);
    return 0;
}

static void assert_each_ran_once(int users, int jobs)
{
    assert_int_equal(runs_noted(), jobs);
    assert_int_equal(store_sql("SELECT count(*) FROM node"), NODES_PER_JOB * users * jobs);
    assert_int_equal(store_sql("SELECT count(*) FROM link"), LINKS_PER_JOB * users * jobs);
    assert_int_equal(store_sql("SELECT count(cached_from) FROM node"), (users - 1) * jobs);
    assert_store_whole();
}

/* Wait for every child, and return how many failed. */
static int count_failures(const pid_t *children, int count)
{
    int failures = 0;

    for (int i = 0; i < count; i++) {
        if (wait_child(children[i]) != 0)
            failures++;
    }
    return failures;
}

static void twenty_processes_make_one_store_and_run_each_job_once(void **state)
{
    (void)state;
    pid_t children[PROCESSES];

    for (int i = 0; i < PROCESSES; i++)
        children[i] = start_child(run_jobs, JOBS_PER_PROCESS);
    assert_int_equal(count_failures(children, PROCESSES), 0);
    assert_each_ran_once(PROCESSES, JOBS_PER_PROCESS);
}

static void *run_jobs_in_thread(void *unused)
{
    run_jobs(ROUNDS);
    return unused;
}

static void threads_with_a_handle_each_run_each_job_once(void **state)
{
    (void)state;
    pthread_t threads[THREADS];

    /* cmocka cannot end a test from another thread, so a failed assertion must abort. */
    setenv("CMOCKA_TEST_ABORT", "1", 1);
    for (int i = 0; i < THREADS; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, run_jobs_in_thread, NULL), 0);
    for (int i = 0; i < THREADS; i++)
        assert_int_equal(pthread_join(threads[i], NULL), 0);
    unsetenv("CMOCKA_TEST_ABORT");

    assert_each_ran_once(THREADS, ROUNDS);
}

static int write_own_results(int writer)
{
    prov_store *store = open_store();

    for (int i = 0; i < ROUNDS; i++)
        assert_false(call_hits(NULL, store, &add_function, writer * ROUNDS + i));
    prov_store_close(store);
    return 0;
}

/* Holds one snapshot from when it writes to the pipe until the test ends it. */
static int read_for_long(int ready)
{
    sqlite3 *db;

    assert_int_equal(sqlite3_open(".prov/prov.db", &db), SQLITE_OK);
    assert_int_equal(sqlite3_exec(db, "BEGIN; SELECT * FROM node", NULL, NULL, NULL), SQLITE_OK);
    assert_int_equal(write(ready, "x", 1), 1);
    sleep(300);
    return 0;
}

/* Returns once the reader holds its snapshot. */
static pid_t start_long_reader(void)
{
    int ready[2];
    assert_int_equal(pipe(ready), 0);

    pid_t reader = start_child(read_for_long, ready[1]);
    close(ready[1]);

    char byte;
    assert_int_equal(read(ready[0], &byte, 1), 1);
    close(ready[0]);
    return reader;
}

static void eight_writers_finish_beside_a_long_reader(void **state)
{
    (void)state;
    prov_store_close(open_store());
    pid_t reader = start_long_reader();

    pid_t writers[WRITERS];
    for (int i = 0; i < WRITERS; i++)
        writers[i] = start_child(write_own_results, i);
    int failures = count_failures(writers, WRITERS);

    kill(reader, SIGKILL);
    assert_int_equal(wait_child(reader), -SIGKILL);
    assert_int_equal(failures, 0);
    assert_int_equal(store_sql("SELECT count(*) FROM node"), WRITERS * ROUNDS * NODES_PER_ADDITION);
    assert_store_whole();
}

/* ---- Death at the Nth step, where a step is an SQL statement or a write to the database ---- */

typedef ssize_t pwrite_fn(int fd, const void *bytes, size_t size, off_t offset);

static int steps_left; /* 0 until the counting starts */
static pwrite_fn *real_pwrite;

static void step(void)
{
    if (steps_left == 0)
        return;

    steps_left--;
    if (steps_left == 0)
        raise(SIGKILL);
}

static ssize_t stepping_pwrite(int fd, const void *bytes, size_t size, off_t offset)
{
    step();
    return real_pwrite(fd, bytes, size, offset);
}

static int on_statement(unsigned event, void *context, void *statement, void *sql)
{
    (void)event;
    (void)context;
    (void)statement;
    (void)sql;
    step();
    return 0;
}

static int watch_connection(sqlite3 *db, char **error, const sqlite3_api_routines *api)
{
    (void)error;
    (void)api;
    return sqlite3_trace_v2(db, SQLITE_TRACE_STMT, on_statement, NULL);
}

/* Make SQLite call step(), in the connections that are opened from here on. */
static void hook_steps(void)
{
    sqlite3_vfs *vfs = sqlite3_vfs_find(NULL);
    const char *name = vfs->xGetSystemCall(vfs, "pwrite64") ? "pwrite64" : "pwrite";

    real_pwrite = (pwrite_fn *)vfs->xGetSystemCall(vfs, name);
    vfs->xSetSystemCall(vfs, name, (sqlite3_syscall_ptr)stepping_pwrite);
    sqlite3_auto_extension((void (*)(void))watch_connection);
}

static int job_to_die_in; /* the input "x" of that job */

static int run_job_and_die_at(int steps)
{
    hook_steps();
    prov_process *call = new_call(open_store(), &job, job_to_die_in, 0);

    steps_left = steps;
    assert_ok(prov_process_run(call, NULL));
    return 0;
}

static void a_clone_is_whole_or_absent_wherever_its_maker_dies(void **state)
{
    int steps = 0;
    int status;

    (void)state;
    run_jobs(1);
    job_to_die_in = 0;
    do {
        steps++;
        status = wait_child(start_child(run_job_and_die_at, steps));

        int64_t calculations =
            store_sql("SELECT count(*) FROM node WHERE kind = " PROV__SQL_CALCULATION);
        assert_int_equal(store_sql("SELECT count(*) FROM node"), NODES_PER_JOB * calculations);
        assert_int_equal(store_sql("SELECT count(*) FROM link"), LINKS_PER_JOB * calculations);
        assert_int_equal(store_sql("SELECT count(cached_from) FROM node"), calculations - 1);
        assert_store_whole();
    } while (status == -SIGKILL);
    assert_int_equal(status, 0);
    assert_true(steps > 20);
    assert_int_equal(runs_noted(), 1);
}

static int check_survivor(prov_node *process, void *context)
{
    int *deaths = context;
    prov_node *output;

    if (prov_node_is_sealed(process) && prov_node_state(process) == PROV_STATE_FINISHED) {
        assert_complete(process);
        return 0;
    }
    assert_int_equal(prov_node_state(process), PROV_STATE_DIED);
    assert_int_equal(prov_node_output(&output, process, "sum"), PROV_ENOTFOUND);
    *deaths += 1;
    return 0;
}

static void a_result_is_whole_or_absent_wherever_its_runner_dies(void **state)
{
    prov_filter calculations = {.size = sizeof calculations, .kinds = PROV_CALCULATION};
    int status;
    int deaths = 0;
    prov_store *store;

    (void)state;
    prov_store_close(open_store());
    job_to_die_in = 0;
    do {
        /* Each job is new, so it runs, and job N dies at step N. */
        job_to_die_in++;
        status = wait_child(start_child(run_job_and_die_at, job_to_die_in));
        store = open_store();
        run_job(store, job_to_die_in);
        prov_store_close(store);
    } while (status == -SIGKILL);
    assert_int_equal(status, 0);

    store = open_store();
    assert_ok(prov_store_each_node(store, &calculations, check_survivor, &deaths));
    assert_true(deaths > 0);
    prov_store_close(store);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        folder_test(twenty_processes_make_one_store_and_run_each_job_once),
        folder_test(eight_writers_finish_beside_a_long_reader),
        folder_test(a_clone_is_whole_or_absent_wherever_its_maker_dies),
        folder_test(a_result_is_whole_or_absent_wherever_its_runner_dies),
        folder_test(threads_with_a_handle_each_run_each_job_once),
    };

    return run_all(tests);
}
