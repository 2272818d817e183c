#include "fixtures.h"

#include <jansson.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#define BUSY_TIMEOUT_MS 60000

prov_store *open_store(void)
{
    prov_store *store = NULL;

    assert_ok(prov_store_open(&store, ".prov", NULL));
    return store;
}

prov_store *reopen_store(void **state)
{
    prov_store_close(*state);

    /* If opening fails, teardown must not close the old handle again. */
    *state = NULL;
    *state = open_store();
    return *state;
}

int64_t store_count(prov_store *store, const char *key)
{
    char *json;
    assert_ok(prov_store_stats(&json, store));

    json_t *stats = json_loads(json, 0, NULL);
    json_t *value = json_object_get(stats, key);
    assert_true(json_is_integer(value));
    int64_t count = json_integer_value(value);

    json_decref(stats);
    prov_free(json);
    return count;
}

static int keep_first_value(void *context, int count, char **values, char **names)
{
    (void)names;
    int64_t *out = context;

    *out = 0;
    if (count > 0 && values[0])
        *out = strtoll(values[0], NULL, 10);
    return 0;
}

int64_t store_sql(const char *sql)
{
    int64_t value = 0;
    sqlite3 *db;

    assert_int_equal(sqlite3_open_v2(".prov/prov.db", &db, SQLITE_OPEN_READWRITE, NULL), SQLITE_OK);
    sqlite3_busy_timeout(db, BUSY_TIMEOUT_MS);
    if (sqlite3_exec(db, sql, keep_first_value, &value, NULL) != SQLITE_OK)
        fail_msg("%s: %s", sql, sqlite3_errmsg(db));
    sqlite3_close(db);
    return value;
}

void assert_store_whole(void)
{
    assert_true(store_sql("SELECT integrity_check = 'ok' FROM pragma_integrity_check"));
    assert_int_equal(store_sql("SELECT count(*) FROM pragma_foreign_key_check"), 0);
    assert_int_equal(store_sql("SELECT count(*) FROM node WHERE sealed = 0"), 0);
}

prov_node *new_value(prov_store *store, const char *json)
{
    prov_node *node;

    assert_ok(prov_value_new(&node, store, json));
    return node;
}

prov_node *stored_value(prov_store *store, const char *json)
{
    prov_node *node = new_value(store, json);

    assert_ok(prov_node_store(node));
    return node;
}

prov_node *reloaded(prov_node *node)
{
    prov_node *fresh;

    assert_ok(prov_node_load_id(&fresh, prov_node_owner(node), prov_node_id(node)));
    return fresh;
}

void assert_value(const prov_node *node, const char *path, const char *expected)
{
    char *json;

    assert_ok(prov_node_get_json(&json, node, path));
    assert_string_equal(json, expected);
    prov_free(json);
}

int add_body(prov_process *self, void *runs)
{
    int *run_count = runs;
    int64_t x, y;
    int rc;

    if (run_count)
        *run_count += 1;

    if ((rc = prov_node_get_int(&x, prov_process_input(self, "x"), NULL)) < 0)
        return rc;
    if ((rc = prov_node_get_int(&y, prov_process_input(self, "y"), NULL)) < 0)
        return rc;
    return prov_process_set_output_int(self, "sum", x + y);
}

const prov_function add_function = {PROV_FUNCTION_INIT, .name = "test.add", .run = add_body,
                                    .cache_version = 1};

prov_process *new_call(prov_store *store, const prov_function *function, int64_t x, int64_t y)
{
    prov_process *call;

    assert_ok(prov_process_new(&call, store, function));
    assert_ok(prov_process_set_input_int(call, "x", x));
    assert_ok(prov_process_set_input_int(call, "y", y));
    return call;
}

bool run_hits(prov_process *call)
{
    int runs = 0;

    assert_ok(prov_process_run(call, &runs));
    assert_int_equal(runs, prov_process_was_hit(call) ? 0 : 1);
    assert_int_equal(runs, prov_node_cached_from(prov_process_node(call)) ? 0 : 1);
    return runs == 0;
}

bool call_hits(prov_node **node, prov_store *store, const prov_function *function, int64_t x)
{
    prov_process *call = new_call(store, function, x, 100);
    bool hit = run_hits(call);

    if (node)
        *node = prov_node_retain(prov_process_node(call));
    prov_process_free(call);
    return hit;
}

pid_t start_child(int (*work)(int argument), int argument)
{
    /* Or else the child would print what is buffered a second time. */
    fflush(NULL);

    pid_t child = fork();
    assert_true(child >= 0);
    if (child == 0) {
        /* Without this, a failed assertion would go on to the next test in the child. */
        setenv("CMOCKA_TEST_ABORT", "1", 1);
        _exit(work(argument));
    }
    return child;
}

int wait_child(pid_t child)
{
    int status;

    assert_int_equal(waitpid(child, &status, 0), child);
    return WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status);
}
