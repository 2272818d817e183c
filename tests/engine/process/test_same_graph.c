/* Random workflows leave the same graph with the cache on and off. */
#include <inttypes.h>
#include <prov/json.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fixtures.h"

#define SEEDS     10
#define POOL_SIZE 64

typedef struct world {
    uint64_t seed;
    int runs;
} world;

static unsigned hash_digit(prov_process *self, const char *label)
{
    return (unsigned char)prov_node_hash(prov_process_input(self, label))[0];
}

/* Its outputs and status follow from its inputs alone, and take few values, so that calls repeat.
 */
static int calculate(prov_process *self, void *context)
{
    static const int statuses[] = {0, 0, 0, 0, 0, 300, 301, PROV_EFAILED};
    static const char *const values[] = {"0", "0.0", "-0.0", "{\"a\":[1]}"};
    unsigned mix = hash_digit(self, "x") * 3 + hash_digit(self, "y");
    prov_node *file;

    ((world *)context)->runs++;
    prov_process_set_output_json(self, "result", values[mix % 4]);
    if (mix % 3 == 0) {
        assert_ok(prov_file_new_bytes(&file, prov_process_store(self), "log", "ab", mix % 2 + 1));
        assert_ok(prov_node_set_label(file, "a log"));
        assert_ok(prov_node_set_description(file, "what happened"));
        assert_ok(prov_node_set_extra(file, "lines", "1"));
        prov_process_set_output(self, "more__log", file);
        prov_node_free(file);
    }
    if (mix % 5 == 0)
        assert_ok(prov_node_set_str(prov_process_node(self), "process_status", "converged"));
    return statuses[mix % 8] < 0 ? prov_error_set(PROV_EFAILED, "broke") : statuses[mix % 8];
}

static int orchestrate(prov_process *self, void *context);

static const prov_exit_code exit_codes[] = {{300, PROV_EXIT_REUSABLE, "ERROR_A", "a"}, {0}};
static const prov_function functions[] = {
    {PROV_FUNCTION_INIT, .flags = PROV_FUNCTION_WORKFLOW, .name = "flow", .run = orchestrate},
    {PROV_FUNCTION_INIT, .name = "one", .run = calculate, .exit_codes = exit_codes},
    {PROV_FUNCTION_INIT, .name = "two", .run = calculate, .cache_version = 3},
};

/* Gives a call some of all that is recorded and not hashed. */
static void decorate(prov_process *call, world *w)
{
    prov_node *node = prov_process_node(call);

    if (random_below(&w->seed, 2))
        assert_ok(prov_node_set_label(node, random_below(&w->seed, 2) ? "A" : "B"));
    if (random_below(&w->seed, 2))
        assert_ok(prov_node_set_extra(node, "try", random_below(&w->seed, 2) ? "1" : "2"));
    if (random_below(&w->seed, 2)) {
        assert_ok(prov_node_set_int(node, "priority", random_below(&w->seed, 3)));
        assert_ok(prov_node_ignore_attribute(node, "priority"));
    }
    if (random_below(&w->seed, 2)) {
        assert_ok(prov_process_set_input_int(call, "threads", random_below(&w->seed, 3)));
        assert_ok(prov_node_ignore_input(node, "threads"));
    }
}

static int orchestrate(prov_process *self, void *context)
{
    static int depth;
    prov_node *pool[POOL_SIZE];
    world *w = context;
    unsigned size = 0;

    pool[size++] = prov_node_retain(prov_process_input(self, "x"));
    pool[size++] = prov_node_retain(prov_process_input(self, "y"));
    depth++;
    for (unsigned steps = 2 + random_below(&w->seed, 8); steps--;) {
        unsigned which = depth < 3 ? random_below(&w->seed, 3) : 1 + random_below(&w->seed, 2);
        prov_process *call;
        int rc;

        assert_ok(prov_process_new(&call, prov_process_store(self), &functions[which]));
        prov_process_set_input(call, "x", pool[random_below(&w->seed, size)]);
        prov_process_set_input(call, "y", pool[random_below(&w->seed, size)]);
        decorate(call, w);
        if ((rc = prov_process_run(call, w)) != PROV_EFAILED)
            assert_ok(rc);
        for (int i = 0; i < 2 && rc == PROV_OK; i++) {
            pool[size] = prov_node_retain(prov_process_output(call, i ? "result" : "more__log"));
            size += pool[size] != NULL;
        }
        prov_process_free(call);
    }
    depth--;
    prov_process_set_output(self, "result", pool[random_below(&w->seed, size)]);
    while (size)
        prov_node_free(pool[--size]);
    return 0;
}

/* ---- The graph as text. Ids need not agree, so a node goes by the order of its discovery. ---- */

typedef struct dump {
    FILE *text;
    int *numbers; /* by id */
    int count;
} dump;

static int dump_link(prov_link_type type, const char *label, prov_node *other, void *context);

static int dump_node(prov_node *node, void *context)
{
    static const char *const varying[] = {"id",          "uuid",     "created", "modified",
                                          "cached_from", "duration", "miss"};
    dump *d = context;
    json_t *fields;
    char *json;

    if (d->numbers[prov_node_id(node)])
        return fprintf(d->text, "#%d\n", d->numbers[prov_node_id(node)]) < 0;
    d->numbers[prov_node_id(node)] = ++d->count;
    assert_ok(prov_node_describe(&json, node));
    assert_ok(prov_json_parse(&fields, json, NULL));
    for (size_t i = 0; i < sizeof varying / sizeof *varying; i++)
        json_object_del(fields, varying[i]);
    json_dumpf(fields, d->text, JSON_SORT_KEYS);
    fputc('\n', d->text);
    json_decref(fields);
    prov_free(json);
    if (prov_node_kind(node) != PROV_DATA) {
        assert_ok(prov_node_each_link(node, PROV_INCOMING, PROV_LINKS_ALL, dump_link, d));
        assert_ok(prov_node_each_link(node, PROV_OUTGOING, PROV_LINKS_ALL, dump_link, d));
    }
    return 0;
}

static int dump_link(prov_link_type type, const char *label, prov_node *other, void *context)
{
    fprintf(((dump *)context)->text, "%s %s: ", prov_link_type_name(type), label);
    return dump_node(other, context);
}

static char *graph_text(prov_store *store)
{
    prov_filter workflows = {.size = sizeof workflows, .kinds = PROV_WORKFLOW};
    int64_t nodes = store_count(store, "nodes");
    char *text;
    size_t size;
    dump d = {open_memstream(&text, &size), calloc((size_t)nodes + 1, sizeof(int)), 0};

    assert_ok(prov_store_each_node(store, &workflows, dump_node, &d));
    assert_int_equal(d.count, nodes);
    fclose(d.text);
    free(d.numbers);
    return text;
}

static char *run_world(int *runs, uint64_t seed, bool cache)
{
    world w = {seed, 0};
    prov_store *store;
    char path[32], *text;

    snprintf(path, sizeof path, "%" PRIu64 "-%d", seed, cache);
    assert_ok(prov_store_open(&store, path, NULL));
    assert_ok(prov_config_set(store, "caching.default_enabled", cache ? "true" : "false"));
    for (int i = 0; i < 3; i++) {
        prov_process *call = new_call(store, &functions[0], i % 2, (int64_t)seed);

        assert_ok(prov_process_run(call, &w));
        prov_process_free(call);
    }
    text = graph_text(store);
    prov_store_close(store);
    *runs += w.runs;
    return text;
}

static void the_graph_is_the_same_with_the_cache_on_and_off(void **state)
{
    int runs_on = 0, runs_off = 0;

    (void)state;
    for (uint64_t seed = 1; seed <= SEEDS; seed++) {
        char *on = run_world(&runs_on, seed, true), *off = run_world(&runs_off, seed, false);

        for (const char *a = on, *b = off; *a || *b;) {
            int length = (int)strcspn(a, "\n") + 1;

            if (strncmp(a, b, (size_t)length) != 0)
                fail_msg("seed %" PRIu64 "\non:  %.*soff: %.900s", seed, length, a, b);
            a += length;
            b += length;
        }
        free(on);
        free(off);
    }
    print_message("%d of %d calculations ran with the cache on\n", runs_on, runs_off);
    assert_true(runs_on < runs_off * 3 / 4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        folder_test(the_graph_is_the_same_with_the_cache_on_and_off)};

    return run_all(tests);
}
