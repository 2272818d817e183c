/* Making, storing, loading and finding nodes. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fixtures.h"

static void values_come_back_exactly_with_one_hash_throughout(void **state)
{
    static const struct {
        const char *type;
        const char *json;
    } cases[] = {
        {.type = "data.int", .json = "-9223372036854775808"},
        {.type = "data.int", .json = "0"},
        {.type = "data.float", .json = "3.5615599999999996"},
        {.type = "data.float", .json = "-0.0"},
        {.type = "data.float", .json = "1e+20"},
        {.type = "data.bool", .json = "false"},
        {.type = "data.str", .json = "\"Å\\n'; DROP TABLE node; --\""},
        {.type = "data.list", .json = "[1,1.0,true,\"1\",null,-0.0,[]]"},
        {.type = "data.dict",
         .json = "{\"a\":{\"b.c\":100000000000000000000},\"x\":3.5615599999999996}"},
    };

    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        prov_node *node = stored_value(*state, cases[i].json);
        prov_node *loaded;
        prov_store *second = open_store();
        bool changed;

        assert_ok(prov_node_load(&loaded, second, prov_node_uuid(node)));
        assert_string_equal(prov_node_type(loaded), cases[i].type);
        assert_value(loaded, NULL, cases[i].json);
        assert_ok(prov_node_rehash(&changed, loaded));
        assert_false(changed);
        assert_string_equal(prov_node_hash(loaded), prov_node_hash(node));
        prov_node_free(loaded);
        prov_node_free(node);
        prov_store_close(second);
    }
}

static void a_float_holds_what_json_cannot(void **state)
{
    const double values[] = {NAN, -NAN, nan("7"), INFINITY, -INFINITY};
    prov_node *node;
    prov_node *loaded;
    double value;

    for (size_t i = 0; i < sizeof values / sizeof *values; i++) {
        assert_ok(prov_float_new(&node, *state, values[i]));
        assert_ok(prov_node_store(node));
        loaded = reloaded(node);
        assert_ok(prov_node_get_float(&value, loaded, NULL));
        assert_memory_equal(&value, &values[i], sizeof value);
        prov_node_free(loaded);
        prov_node_free(node);
    }
    node = new_value(*state, "{}");
    assert_fails(prov_node_set_float(node, "cutoff", NAN), PROV_EINVAL, "cutoff");
    prov_node_free(node);
}

static void getters_follow_paths_and_never_convert_with_loss(void **state)
{
    prov_node *node = new_value(*state, "{\"cell\":[[1,2.5]],\"o\":{\"a.b\":9007199254740993}}");
    int64_t integer;
    size_t length;
    double real;

    assert_ok(prov_node_get_float(&real, node, "cell.0.0"));
    assert_true(real == 1);
    assert_ok(prov_node_get_length(&length, node, "cell.0"));
    assert_int_equal(length, 2);
    assert_ok(prov_node_get_int(&integer, node, "o.a\\.b"));
    assert_int_equal(integer, 9007199254740993);
    assert_int_equal(prov_node_get_float(&real, node, "o.a\\.b"), PROV_ETYPE);
    assert_fails(prov_node_get_int(&integer, node, "cell.0.1"), PROV_ETYPE, "cell.0.1");
    assert_fails(prov_node_get_int(&integer, node, "cell.1"), PROV_ENOTFOUND, "cell.1");
    assert_int_equal(prov_node_get_int(&integer, NULL, NULL), PROV_ENOTFOUND);
    assert_fails(prov_node_set_int(node, "a.b", 1), PROV_EINVAL, "a.b");
    prov_node_free(node);
}

static void bad_values_are_refused(void **state)
{
    prov_node *node;

    assert_fails(prov_dict_new(&node, *state, "{\"a\": }"), PROV_EINVAL, ":1:");
    assert_null(node);
    assert_int_equal(prov_dict_new(&node, *state, "[]"), PROV_ETYPE);
    assert_int_equal(prov_list_new(&node, *state, "{}"), PROV_ETYPE);
    assert_int_equal(prov_value_new(&node, *state, "null"), PROV_ETYPE);
    assert_fails(prov_str_new(&node, *state, "caf\xe9"), PROV_EINVAL, "UTF-8");
    assert_fails(prov_file_new(&node, *state, "absent", NULL), PROV_ENOTFOUND, "absent");
    assert_fails(prov_file_new_bytes(&node, *state, "../up", "", 0), PROV_EINVAL, "../up");
    assert_int_equal(prov_int_new(&node, NULL, 1), PROV_EINVAL);
}

static void storing_freezes_all_but_the_notes(void **state)
{
    prov_node *node = stored_value(*state, "{\"a\":1}");
    prov_node *loaded;
    prov_node *copy;
    char *json;

    write_text("file", "text");
    assert_ok(prov_computer_add(*state, "cluster", NULL));
    assert_fails(prov_node_set_int(node, "a", 2), PROV_EIMMUTABLE, "stored");
    assert_fails(prov_node_set_str(node, "new", "x"), PROV_EIMMUTABLE, "stored");
    assert_fails(prov_node_set_json(node, "a", NULL), PROV_EIMMUTABLE, "stored");
    assert_fails(prov_node_add_bytes(node, "file", "", 0), PROV_EIMMUTABLE, "stored");
    assert_fails(prov_node_add_path(node, "file", "file"), PROV_EIMMUTABLE, "stored");
    assert_fails(prov_node_set_computer(node, "cluster"), PROV_EIMMUTABLE, "stored");
    assert_fails(prov_node_ignore_attribute(node, "a"), PROV_EIMMUTABLE, "stored");
    assert_ok(prov_node_set_label(node, "first"));
    assert_ok(prov_node_set_description(node, "about"));
    assert_ok(prov_node_set_extra(node, "tags", "[1]"));

    loaded = reloaded(node);
    assert_value(loaded, NULL, "{\"a\":1}");
    assert_string_equal(prov_node_label(loaded), "first");
    assert_string_equal(prov_node_description(loaded), "about");
    assert_ok(prov_node_get_extra(&json, loaded, "tags.0"));
    assert_string_equal(json, "1");
    prov_free(json);

    assert_ok(prov_node_copy(&copy, node));
    assert_ok(prov_node_set_int(copy, "a", 2));
    assert_string_not_equal(prov_node_uuid(copy), prov_node_uuid(node));
    assert_value(node, "a", "1");
    prov_node_free(copy);
    prov_node_free(loaded);
    prov_node_free(node);
}

static void two_snapshots_do_not_undo_each_others_notes(void **state)
{
    prov_node *first = stored_value(*state, "1");
    prov_node *second = reloaded(first);
    prov_node *both;
    char *json;

    assert_ok(prov_node_set_extra(first, "a", "1"));
    assert_ok(prov_node_set_label(first, "kept"));
    assert_ok(prov_node_set_extra(second, "b", "2"));
    assert_ok(prov_node_set_description(second, "too"));
    both = reloaded(first);
    assert_ok(prov_node_get_extra(&json, both, NULL));
    assert_json(json, "", "{\"a\":1,\"b\":2}");
    assert_string_equal(prov_node_label(both), "kept");
    prov_free(json);
    prov_node_free(both);
    prov_node_free(second);
    prov_node_free(first);
}

static void a_process_changes_its_status_until_it_is_sealed(void **state)
{
    prov_node *node;
    prov_node *stale;
    prov_node *loaded;

    assert_ok(prov_node_new_process(&node, *state, PROV_CALCULATION, "by.hand"));
    assert_int_equal(prov_node_seal(node, PROV_STATE_FINISHED, 0, NULL), PROV_ESTATE);
    assert_ok(prov_node_store(node));
    stale = reloaded(node);
    assert_ok(prov_node_set_str(node, "process_status", "half-way"));
    assert_int_equal(prov_node_set_int(node, "cutoff", 1), PROV_EIMMUTABLE);
    assert_int_equal(prov_node_seal(node, PROV_STATE_RUNNING, 0, NULL), PROV_EINVAL);
    assert_ok(prov_node_seal(node, PROV_STATE_FINISHED, 3, "no luck"));
    assert_fails(prov_node_set_str(node, "process_status", "x"), PROV_EIMMUTABLE, "sealed");
    assert_fails(prov_node_set_str(stale, "process_status", "x"), PROV_EIMMUTABLE, "sealed");
    assert_fails(prov_node_seal(stale, PROV_STATE_KILLED, 0, NULL), PROV_EIMMUTABLE, "sealed");

    loaded = reloaded(node);
    assert_true(prov_node_is_sealed(loaded));
    assert_int_equal(prov_node_state(loaded), PROV_STATE_FINISHED);
    assert_int_equal(prov_node_exit_status(loaded), 3);
    prov_node_free(loaded);
    prov_node_free(stale);
    prov_node_free(node);
}

static void equal_data_are_two_nodes_with_their_own_labels(void **state)
{
    static const char *const labels[] = {"A", "B"};
    prov_node *nodes[2];

    for (int i = 0; i < 2; i++) {
        nodes[i] = new_value(*state, "7");
        assert_ok(prov_node_set_label(nodes[i], labels[i]));
        assert_ok(prov_node_store(nodes[i]));
    }
    assert_string_equal(prov_node_hash(nodes[0]), prov_node_hash(nodes[1]));
    for (int i = 0; i < 2; i++) {
        prov_node *loaded = reloaded(nodes[i]);

        assert_string_equal(prov_node_label(loaded), labels[i]);
        assert_int_equal(prov_node_uuid(loaded)[14], '7'); /* the version of the UUID */
        prov_node_free(loaded);
        prov_node_free(nodes[i]);
    }
}

static int try_loading(prov_store *store, const char *name)
{
    prov_node *node;
    int rc = prov_node_load(&node, store, name);

    prov_node_free(node);
    return rc;
}

static int64_t id_named(prov_store *store, const char *name)
{
    prov_node *node;
    assert_ok(prov_node_load(&node, store, name));

    int64_t id = prov_node_id(node);
    prov_node_free(node);
    return id;
}

static void a_node_is_named_by_id_prefix_or_last(void **state)
{
    prov_node *process;

    assert_int_equal(try_loading(*state, "last"), PROV_ENOTFOUND);
    call_hits(&process, *state, &add_function, 1);
    assert_int_equal(id_named(*state, "last"), prov_node_id(process));
    prov_node_free(process);

    store_sql("UPDATE node SET uuid = x'abcd1000000070008000000000000000' WHERE id = 1;"
              "UPDATE node SET uuid = x'abcd2000000070008000000000000000' WHERE id = 2");
    assert_int_equal(id_named(*state, "2"), 2);
    assert_int_equal(id_named(*state, "abcd1"), 1);
    assert_int_equal(id_named(*state, "ABCD2000-0000"), 2);
    assert_fails(try_loading(*state, "abcd"), PROV_EAMBIGUOUS, "abcd");
    assert_fails(try_loading(*state, "abcd3"), PROV_ENOTFOUND, "abcd3");
    assert_fails(try_loading(*state, "999"), PROV_ENOTFOUND, "999");
    assert_fails(try_loading(*state, "no%de"), PROV_EINVAL, "no%de");
}

static int count_node(prov_node *node, void *context)
{
    (void)node;
    int *count = context;

    *count += 1;
    return PROV_OK;
}

static int count_passing(prov_store *store, prov_filter filter)
{
    int count = 0;

    filter.size = sizeof filter;
    assert_ok(prov_store_each_node(store, &filter, count_node, &count));
    return count;
}

static void filters_select_nodes(void **state)
{
    prov_node *first;
    prov_node *data = new_value(*state, "\"text\"");
    int same = 0;

    assert_ok(prov_computer_add(*state, "cluster", NULL));
    assert_ok(prov_node_set_computer(data, "cluster"));
    assert_ok(prov_node_store(data));
    call_hits(&first, *state, &add_function, 1);
    call_hits(NULL, *state, &add_function, 1);
    store_sql("UPDATE node SET created = id");

    assert_int_equal(count_passing(*state, (prov_filter){0}), 9);
    assert_int_equal(count_passing(*state, (prov_filter){.kinds = PROV_CALCULATION}), 2);
    assert_int_equal(count_passing(*state, (prov_filter){.type = "data.i*"}), 6);
    assert_int_equal(count_passing(*state, (prov_filter){.type = "data.in?"}), 0);
    assert_int_equal(count_passing(*state, (prov_filter){.process_type = "*.add"}), 2);
    assert_int_equal(count_passing(*state, (prov_filter){.computer = "cluster"}), 1);
    assert_int_equal(count_passing(*state, (prov_filter){.hash = prov_node_hash(first)}), 2);
    assert_int_equal(count_passing(*state, (prov_filter){.since = 3, .until = 6}), 3);
    assert_int_equal(count_passing(*state, (prov_filter){.last = 4}), 4);
    assert_ok(prov_node_each_same_hash(first, count_node, &same));
    assert_int_equal(same, 2);
    prov_node_free(first);
    prov_node_free(data);
}

static void a_folder_comes_back_exactly_and_contents_are_kept_once(void **state)
{
    static char large[200000] = "large";
    prov_node *folder;
    prov_node *again;
    char *text;

    write_text("in/a b\n\xff", "small");
    write_text("in/bin/run", "small");
    write_bytes("in/large", large, sizeof large);
    write_bytes("in/deep/er/large", large, sizeof large);
    assert_int_equal(chmod("in/bin/run", 0755), 0);
    assert_int_equal(mkdir("in/deep/empty", 0777), 0);
    assert_int_equal(symlink("../nowhere", "in/link"), 0);

    assert_ok(prov_folder_new(&folder, *state, "in"));
    assert_ok(prov_node_store(folder));
    assert_int_equal(store_count(*state, "contents"), 2);

    assert_ok(prov_node_checkout(folder, NULL, "out", 0));
    assert_int_equal(system("diff -r --no-dereference in out && test -x out/bin/run"), 0);
    assert_ok(prov_folder_new(&again, *state, "out"));
    assert_ok(prov_node_store(again));
    assert_string_equal(prov_node_hash(again), prov_node_hash(folder));

    write_text("out/large", "the user's edit");
    assert_fails(prov_node_checkout(folder, NULL, "out", 0), PROV_EEXISTS, "large");
    text = read_bytes("out/large", NULL);
    assert_string_equal(text, "the user's edit");
    free(text);
    assert_int_equal(prov_node_read(&text, NULL, folder, NULL), PROV_EAMBIGUOUS);
    assert_fails(prov_node_read(&text, NULL, folder, "absent"), PROV_ENOTFOUND, "absent");
    prov_node_free(again);
    prov_node_free(folder);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        store_test(values_come_back_exactly_with_one_hash_throughout),
        store_test(a_float_holds_what_json_cannot),
        store_test(getters_follow_paths_and_never_convert_with_loss),
        store_test(bad_values_are_refused),
        store_test(storing_freezes_all_but_the_notes),
        store_test(two_snapshots_do_not_undo_each_others_notes),
        store_test(a_process_changes_its_status_until_it_is_sealed),
        store_test(equal_data_are_two_nodes_with_their_own_labels),
        store_test(a_node_is_named_by_id_prefix_or_last),
        store_test(filters_select_nodes),
        store_test(a_folder_comes_back_exactly_and_contents_are_kept_once),
    };

    return run_all(tests);
}
