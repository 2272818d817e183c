/* Changing a hashed part of a call misses; changing any other part hits. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fixtures.h"

/* A call, as its differences from the plain one. */
typedef struct variant {
    const char *hashed; /* where a comparison must point; NULL if the call must hit */
    const char *name;
    int64_t cache_version;
    const char *computer;
    const char *directive;   /* an attribute */
    const char *queue;       /* an ignored attribute */
    const char *script;      /* a file of the process */
    int64_t processes;       /* an ignored input */
    const char *parameters;  /* an input */
    const char *input_label; /* this and the next three are of the input "sample" */
    const char *data_type;
    const char *data_computer;
    const char *data_note; /* an ignored attribute */
    const char *edit;      /* a shell line that changes the input folder */
    bool another_input;
    bool notes;       /* labels, descriptions and extras */
    bool other_order; /* in which the inputs are set */
} variant;

static const variant variants[] = {
    {.hashed = "process", .name = "other"},
    {.hashed = "cache_version", .cache_version = 2},
    {.hashed = "computer_uuid", .computer = "one"},
    {.hashed = "computer_uuid", .computer = "two"},
    {.hashed = "directive", .directive = "#SBATCH --constraint=gpu"},
    {.hashed = "repository", .script = "srun other"},
    {.hashed = "renamed", .input_label = "renamed"},
    {.hashed = "another", .another_input = true},
    {.hashed = "\"node\"", .data_type = "data.other"},
    {.hashed = "computer_uuid", .data_computer = "one"},
    {.hashed = "\"a\"", .parameters = "{\"a\":2,\"b\":[0.0,\"x\"]}"},
    {.hashed = "\"a\"", .parameters = "{\"a\":1.0,\"b\":[0.0,\"x\"]}"},
    {.hashed = "\"a\"", .parameters = "{\"a\":1.0000000000000002,\"b\":[0.0,\"x\"]}"},
    {.hashed = "\"a\"", .parameters = "{\"a\":true,\"b\":[0.0,\"x\"]}"},
    {.hashed = "\"a\"", .parameters = "{\"a\":\"1\",\"b\":[0.0,\"x\"]}"},
    {.hashed = "\"a\"", .parameters = "{\"a\":18446744073709551617,\"b\":[0.0,\"x\"]}"},
    {.hashed = "\"b\"", .parameters = "{\"a\":1,\"b\":[-0.0,\"x\"]}"},
    {.hashed = "\"b\"", .parameters = "{\"a\":1,\"b\":[0,\"x\"]}"},
    {.hashed = "\"b\"", .parameters = "{\"a\":1,\"b\":[\"x\",0.0]}"},
    {.hashed = "\"b\"", .parameters = "{\"a\":1,\"b\":[[0.0],\"x\"]}"},
    {.hashed = "\"c\"", .parameters = "{\"a\":1,\"b\":[0.0,\"x\"],\"c\":null}"},
    /* What is updatable in a process is ordinary in data. */
    {.hashed = "sealed", .parameters = "{\"a\":1,\"b\":[0.0,\"x\"],\"sealed\":true}"},
    {.hashed = "deck", .edit = "echo ecut=19 >sub/deck"},
    {.hashed = "deck", .edit = "mv sub/deck sub/deck2"},
    {.hashed = "deck", .edit = "mv sub/deck ."},
    {.hashed = "deck", .edit = "chmod +x sub/deck"},
    {.hashed = "link", .edit = "ln -sfn elsewhere link"},
    {.hashed = "link", .edit = "rm link && printf sub/deck >link"},
    {.hashed = "empty", .edit = "mkdir sub/empty"},
    {.hashed = "empty", .edit = "touch sub/empty"},

    /* These must hit. */
    {.queue = "long"},
    {.processes = 4},
    {.data_note = "measured twice"},
    {.notes = true},
    {.other_order = true},
    {.parameters = "{ \"b\": [0e0, \"\\u0078\"], \"a\": 1 }"},
    {.edit = "touch -t 200101010000 sub/deck && chmod go= sub/deck sub"},
};

static const char *either(const char *given, const char *otherwise)
{
    return given ? given : otherwise;
}

static int count_run(prov_process *self, void *context)
{
    (void)self;
    int *runs = context;

    *runs += 1;
    return 0;
}

static void add_notes(prov_node *node)
{
    assert_ok(prov_node_set_label(node, "label"));
    assert_ok(prov_node_set_description(node, "description"));
    assert_ok(prov_node_set_extra(node, "extra", "1"));
}

static void add_data_input(prov_process *call, const variant *changes)
{
    prov_node *data;

    assert_ok(
        prov_node_new(&data, prov_process_store(call), either(changes->data_type, "data.sample")));
    assert_ok(prov_node_set_int(data, "mass", 63));
    assert_ok(prov_node_set_str(data, "note", either(changes->data_note, "")));
    assert_ok(prov_node_ignore_attribute(data, "note"));
    assert_ok(prov_node_set_computer(data, changes->data_computer));
    if (changes->notes)
        add_notes(data);
    assert_ok(prov_process_set_input(call, either(changes->input_label, "sample"), data));
    prov_node_free(data);
}

static void add_folder_input(prov_process *call, const variant *changes)
{
    char path[] = "folder-XXXXXX";
    prov_node *folder;

    assert_non_null(mkdtemp(path));
    assert_int_equal(chdir(path), 0);
    write_text("sub/deck", "ecut=18\n");
    assert_int_equal(symlink("sub/deck", "link"), 0);
    if (changes->edit)
        assert_int_equal(system(changes->edit), 0);
    assert_int_equal(chdir(".."), 0);

    assert_ok(prov_folder_new(&folder, prov_process_store(call), path));
    assert_ok(prov_process_set_input(call, "folder", folder));
    prov_node_free(folder);
}

static prov_process *prepare(prov_store *store, const variant *changes)
{
    prov_function function = {PROV_FUNCTION_INIT, .name = either(changes->name, "job"),
                              .run = count_run,
                              .cache_version = changes->cache_version ? changes->cache_version : 1};
    const char *script = either(changes->script, "srun code");
    prov_process *call;
    prov_node *node;

    assert_ok(prov_process_new(&call, store, &function));
    node = prov_process_node(call);
    assert_ok(prov_node_set_computer(node, changes->computer));
    assert_ok(prov_node_set_str(node, "directive", either(changes->directive, "")));
    assert_ok(prov_node_set_str(node, "queue", either(changes->queue, "short")));
    assert_ok(prov_node_ignore_attribute(node, "queue"));
    assert_ok(prov_node_add_bytes(node, "submit.sh", script, strlen(script)));

    assert_ok(prov_process_set_input_int(call, "processes", changes->processes));
    assert_ok(prov_node_ignore_input(node, "processes"));
    assert_ok(prov_process_set_input_json(
        call, "parameters", either(changes->parameters, "{\"a\":1,\"b\":[0.0,\"x\"]}")));
    if (changes->other_order) {
        add_folder_input(call, changes);
        add_data_input(call, changes);
    } else {
        add_data_input(call, changes);
        add_folder_input(call, changes);
    }
    if (changes->another_input)
        assert_ok(prov_process_set_input_bool(call, "another", false));
    if (changes->notes)
        add_notes(node);
    return call;
}

static void hashed_parts_miss_and_the_others_hit(void **state)
{
    prov_process *plain = prepare(*state, &(variant){0});
    int64_t changed;

    assert_ok(prov_computer_add(*state, "one", NULL));
    assert_ok(prov_computer_add(*state, "two", NULL));
    assert_false(run_hits(plain));
    /* The second round comes after a rehash, and finds each variant's own result. */
    for (int round = 0; round < 2; round++) {
        for (size_t i = 0; i < sizeof variants / sizeof *variants; i++) {
            prov_process *call = prepare(*state, &variants[i]);
            bool must_hit = round > 0 || !variants[i].hashed;
            if (run_hits(call) != must_hit)
                fail_msg("variant %zu is wrong in round %d", i, round);

            char *json;
            assert_ok(prov_node_compare(&json, prov_process_node(plain), prov_process_node(call)));
            if (variants[i].hashed)
                assert_contains(json, variants[i].hashed);
            else
                assert_string_equal(json, "[]");
            prov_free(json);
            prov_process_free(call);
        }
        assert_ok(prov_store_rehash(&changed, *state));
        assert_int_equal(changed, 0);
    }
    prov_process_free(plain);
}

static void a_clone_records_its_own_request_and_has_the_sources_files(void **state)
{
    prov_process *first = prepare(*state, &(variant){.processes = 2});
    prov_process *second = prepare(*state, &(variant){.processes = 4, .queue = "long"});
    prov_node *clone;
    prov_node *input;
    char *text;

    assert_ok(prov_node_set_label(prov_process_node(first), "A"));
    assert_ok(prov_node_set_description(prov_process_node(first), "of A"));
    assert_ok(prov_node_set_label(prov_process_node(second), "B"));
    assert_false(run_hits(first));
    assert_true(run_hits(second));

    clone = reloaded(prov_process_node(second));
    assert_string_equal(prov_node_label(clone), "B");
    assert_string_equal(prov_node_description(clone), "");
    assert_value(clone, "queue", "\"long\"");
    assert_ok(prov_node_input(&input, clone, "processes"));
    assert_value(input, NULL, "4");
    assert_ok(prov_node_read(&text, NULL, clone, "submit.sh"));
    assert_string_equal(text, "srun code");
    prov_free(text);

    assert_ok(prov_node_inspect_hash(&text, clone));
    assert_json(text, "ignored.attributes.queue", "\"long\"");
    assert_json(text, "objects.attributes", "{\"directive\":\"\"}");
    assert_json(text, "source.valid", "true");
    prov_free(text);
    prov_node_free(input);
    prov_node_free(clone);
    prov_process_free(second);
    prov_process_free(first);
}

static void where_the_project_lies_is_not_hashed(void **state)
{
    assert_false(call_hits(NULL, *state, &add_function, 1));
    prov_store_close(*state);
    assert_int_equal(mkdir("moved", 0777), 0);
    assert_int_equal(rename(".prov", "moved/.prov"), 0);
    assert_int_equal(chdir("moved"), 0);
    *state = open_store();
    assert_true(call_hits(NULL, *state, &add_function, 1));
}

#define NOTICE_SIZE 256

static void keep_notice(const char *message, void *text)
{
    snprintf(text, NOTICE_SIZE, "%s", message);
}

static void rehashing_brings_an_older_scheme_back_into_use(void **state)
{
    static char notice[NOTICE_SIZE];
    prov_store_options options = {.size = sizeof options, .notice = keep_notice, .context = notice};
    prov_store *store;
    int64_t changed;

    assert_false(call_hits(NULL, *state, &add_function, 1));
    store_sql("UPDATE node SET hash = randomblob(32);"
              "UPDATE meta SET value = 0 WHERE key = 'hash_scheme'");
    assert_ok(prov_store_open(&store, ".prov", &options));
    assert_contains(notice, "prov rehash");
    prov_store_close(store);

    assert_ok(prov_store_rehash(&changed, *state));
    assert_int_equal(changed, 4);
    assert_int_equal(store_count(*state, "hash_scheme"), 1);
    assert_true(call_hits(NULL, *state, &add_function, 1));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        store_test(hashed_parts_miss_and_the_others_hit),
        store_test(a_clone_records_its_own_request_and_has_the_sources_files),
        store_test(where_the_project_lies_is_not_hashed),
        store_test(rehashing_brings_an_older_scheme_back_into_use),
    };

    return run_all(tests);
}
