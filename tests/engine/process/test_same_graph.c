/* Random workflows leave the same graph with the cache on and off. */
#include <inttypes.h>
#include <prov/json.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fixtures.h"

#define SEEDS     10
#define DEPTH_MAX 3 /* of workflows that call workflows */
#define POOL_SIZE 64

/* The context of every function here. */
typedef struct study {
    uint64_t seed;
    int runs; /* of calculations that were not served */
} study;

static unsigned draw(study *current, unsigned bound)
{
    return random_below(&current->seed, bound);
}

static bool toss(study *current)
{
    return draw(current, 2) == 1;
}

static unsigned hash_digit(prov_process *self, const char *label)
{
    return (unsigned char)prov_node_hash(prov_process_input(self, label))[0];
}

static void add_log_output(prov_process *self, size_t size)
{
    prov_node *file;

    assert_ok(prov_file_new_bytes(&file, prov_process_store(self), "log", "ab", size));
    assert_ok(prov_node_set_label(file, "a log"));
    assert_ok(prov_node_set_description(file, "what happened"));
    assert_ok(prov_node_set_extra(file, "lines", "1"));
    prov_process_set_output(self, "more__log", file);
    prov_node_free(file);
}

/* The outputs and status follow from the inputs alone, and take few values so that calls repeat. */
static int calculate(prov_process *self, void *context)
{
    static const int results[] = {0, 0, 0, 0, 0, 300, 301, PROV_EFAILED};
    static const char *const values[] = {"0", "0.0", "-0.0", "{\"a\":[1]}"};
    study *current = context;
    unsigned mix = hash_digit(self, "x") * 3 + hash_digit(self, "y");

    current->runs++;
    prov_process_set_output_json(self, "result", values[mix % 4]);
    if (mix % 3 == 0)
        add_log_output(self, mix % 2 + 1);
    if (mix % 5 == 0)
        assert_ok(prov_node_set_str(prov_process_node(self), "process_status", "converged"));

    int result = results[mix % 8];
    if (result < 0)
        return prov_error_set(result, "broke");
    return result;
}

static int orchestrate(prov_process *self, void *context);

static const prov_exit_code exit_codes[] = {
    {.status = 300, .flags = PROV_EXIT_REUSABLE, .label = "ERROR_A", .message = "a"},
    {0},
};

/* The workflow comes first, and then the two calculations. */
static const prov_function functions[] = {
    {PROV_FUNCTION_INIT, .flags = PROV_FUNCTION_WORKFLOW, .name = "flow", .run = orchestrate},
    {PROV_FUNCTION_INIT, .name = "one", .run = calculate, .exit_codes = exit_codes},
    {PROV_FUNCTION_INIT, .name = "two", .run = calculate, .cache_version = 3},
};

/* Give a call a random choice of the things that are recorded and not hashed. */
static void add_unhashed_parts(prov_process *call, study *current)
{
    prov_node *node = prov_process_node(call);

    if (toss(current))
        assert_ok(prov_node_set_label(node, toss(current) ? "A" : "B"));
    if (toss(current))
        assert_ok(prov_node_set_extra(node, "try", toss(current) ? "1" : "2"));
    if (toss(current)) {
        assert_ok(prov_node_set_int(node, "priority", draw(current, 3)));
        assert_ok(prov_node_ignore_attribute(node, "priority"));
    }
    if (toss(current)) {
        assert_ok(prov_process_set_input_int(call, "threads", draw(current, 3)));
        assert_ok(prov_node_ignore_input(node, "threads"));
    }
}

/* The data that a workflow can pass on: its inputs, and the outputs of its calls so far. */
typedef struct data_pool {
    prov_node *nodes[POOL_SIZE];
    unsigned size;
} data_pool;

/* `node` may be NULL. */
static void add_to_pool(data_pool *pool, prov_node *node)
{
    if (node)
        pool->nodes[pool->size++] = prov_node_retain(node);
}

static prov_node *pick_from_pool(const data_pool *pool, study *current)
{
    return pool->nodes[draw(current, pool->size)];
}

static void call_at_random(prov_process *workflow, data_pool *pool, study *current, bool may_nest)
{
    unsigned first = may_nest ? 0 : 1;
    unsigned which = first + draw(current, 3 - first);
    prov_process *call;

    assert_ok(prov_process_new(&call, prov_process_store(workflow), &functions[which]));
    prov_process_set_input(call, "x", pick_from_pool(pool, current));
    prov_process_set_input(call, "y", pick_from_pool(pool, current));
    add_unhashed_parts(call, current);

    int rc = prov_process_run(call, current);
    if (rc != PROV_EFAILED) {
        assert_ok(rc);
        add_to_pool(pool, prov_process_output(call, "more__log"));
        add_to_pool(pool, prov_process_output(call, "result"));
    }
    prov_process_free(call);
}

static int orchestrate(prov_process *self, void *context)
{
    static int depth;
    study *current = context;
    data_pool pool = {0};

    add_to_pool(&pool, prov_process_input(self, "x"));
    add_to_pool(&pool, prov_process_input(self, "y"));

    unsigned call_count = 2 + draw(current, 8);
    depth++;
    for (unsigned i = 0; i < call_count; i++)
        call_at_random(self, &pool, current, depth < DEPTH_MAX);
    depth--;

    prov_process_set_output(self, "result", pick_from_pool(&pool, current));
    for (unsigned i = 0; i < pool.size; i++)
        prov_node_free(pool.nodes[i]);
    return 0;
}

/* ---- The graph as text. Ids need not agree, so a node goes by the order of its discovery. ---- */

typedef struct graph_dump {
    FILE *text;
    int *numbers; /* by id; 0 for a node that has not been found yet */
    int count;
} graph_dump;

/* Write a node's description without the fields that a hit may change. */
static void dump_fields(graph_dump *dump, prov_node *node)
{
    static const char *const varying[] = {"id",          "uuid",     "created", "modified",
                                          "cached_from", "duration", "miss"};
    char *json;
    json_t *fields;

    assert_ok(prov_node_describe(&json, node));
    assert_ok(prov_json_parse(&fields, json, NULL));
    for (size_t i = 0; i < sizeof varying / sizeof *varying; i++)
        json_object_del(fields, varying[i]);

    json_dumpf(fields, dump->text, JSON_SORT_KEYS);
    fputc('\n', dump->text);
    json_decref(fields);
    prov_free(json);
}

static int dump_link(prov_link_type type, const char *label, prov_node *other, void *context);

static int dump_node(prov_node *node, void *context)
{
    graph_dump *dump = context;
    int *number = &dump->numbers[prov_node_id(node)];

    if (*number != 0) {
        assert_true(fprintf(dump->text, "#%d\n", *number) >= 0);
        return PROV_OK;
    }

    dump->count++;
    *number = dump->count;
    dump_fields(dump, node);
    if (prov_node_kind(node) != PROV_DATA) {
        assert_ok(prov_node_each_link(node, PROV_INCOMING, PROV_LINKS_ALL, dump_link, dump));
        assert_ok(prov_node_each_link(node, PROV_OUTGOING, PROV_LINKS_ALL, dump_link, dump));
    }
    return PROV_OK;
}

static int dump_link(prov_link_type type, const char *label, prov_node *other, void *context)
{
    graph_dump *dump = context;

    fprintf(dump->text, "%s %s: ", prov_link_type_name(type), label);
    return dump_node(other, dump);
}

static char *graph_text(prov_store *store)
{
    prov_filter workflows = {.size = sizeof workflows, .kinds = PROV_WORKFLOW};
    int64_t nodes = store_count(store, "nodes");
    char *text;
    size_t size;
    graph_dump dump = {
        .text = open_memstream(&text, &size),
        .numbers = calloc((size_t)nodes + 1, sizeof(int)),
    };

    assert_ok(prov_store_each_node(store, &workflows, dump_node, &dump));
    assert_int_equal(dump.count, nodes);
    fclose(dump.text);
    free(dump.numbers);
    return text;
}

/* Run three random workflows in a new store, and return its graph as text. The number of
 * calculations that really ran is added to *runs. */
static char *run_study(int *runs, uint64_t seed, bool cache)
{
    study current = {.seed = seed};
    prov_store *store;
    char path[32];

    snprintf(path, sizeof path, "%" PRIu64 "-%d", seed, cache);
    assert_ok(prov_store_open(&store, path, NULL));
    assert_ok(prov_config_set(store, "caching.default_enabled", cache ? "true" : "false"));

    for (int i = 0; i < 3; i++) {
        prov_process *call = new_call(store, &functions[0], i % 2, (int64_t)seed);

        assert_ok(prov_process_run(call, &current));
        prov_process_free(call);
    }

    char *text = graph_text(store);
    prov_store_close(store);
    *runs += current.runs;
    return text;
}

/* Compares line by line, so that a failure shows the first line that differs. */
static void assert_same_text(const char *on, const char *off, uint64_t seed)
{
    while (*on || *off) {
        size_t length = strcspn(on, "\n") + 1;

        if (strncmp(on, off, length) != 0)
            fail_msg("seed %" PRIu64 "\non:  %.*soff: %.900s", seed, (int)length, on, off);
        on += length;
        off += length;
    }
}

static void the_graph_is_the_same_with_the_cache_on_and_off(void **state)
{
    (void)state;
    int runs_on = 0;
    int runs_off = 0;

    for (uint64_t seed = 1; seed <= SEEDS; seed++) {
        char *on = run_study(&runs_on, seed, true);
        char *off = run_study(&runs_off, seed, false);

        assert_same_text(on, off, seed);
        free(on);
        free(off);
    }

    /* The comparison means something only if many calculations were served. */
    print_message("%d of %d calculations ran with the cache on\n", runs_on, runs_off);
    assert_true(runs_on < runs_off * 3 / 4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        folder_test(the_graph_is_the_same_with_the_cache_on_and_off),
    };

    return run_all(tests);
}
