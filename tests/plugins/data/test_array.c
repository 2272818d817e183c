#include <math.h>
#include <stdio.h>
#include <string.h>

#include "fixtures.h"

static void arrays_come_back_bit_for_bit(void **state)
{
    const double cell[2][3] = {{1.5, NAN, -0.0}, {INFINITY, 5e-324, 6}};
    const int32_t steps = -7;
    prov_node *node, *loaded;
    prov_array *array;

    assert_ok(prov_array_new(&node, *state));
    assert_ok(prov_array_set(node, "cell", PROV_DTYPE_FLOAT64, 2, (size_t[]){2, 3}, cell));
    assert_ok(prov_array_set(node, "steps", PROV_DTYPE_INT32, 0, NULL, &steps));
    assert_ok(prov_array_set(node, "none", PROV_DTYPE_BOOL, 2, (size_t[]){0, 3}, NULL));
    assert_ok(prov_node_store(node));
    loaded = reloaded(node);
    assert_value(loaded, "array|cell", "[2,3]");
    assert_value(loaded, "array|steps", "[]");

    assert_ok(prov_array_get(&array, loaded, "cell", PROV_DTYPE_FLOAT64));
    assert_true(array->rank == 2 && array->shape[0] == 2 && array->count == 6);
    assert_memory_equal(array->values, cell, sizeof cell);
    prov_array_free(array);
    assert_ok(prov_array_get(&array, loaded, "steps", PROV_DTYPE_ANY));
    assert_true(array->dtype == PROV_DTYPE_INT32 && *(int32_t *)array->values == -7);
    prov_array_free(array);
    assert_ok(prov_array_get(&array, loaded, "none", PROV_DTYPE_BOOL));
    assert_int_equal(array->count, 0);
    prov_array_free(array);

    assert_fails(prov_array_get(&array, loaded, "cell", PROV_DTYPE_FLOAT32), PROV_ETYPE, "float64");
    assert_null(array);
    assert_fails(prov_array_get(&array, loaded, "forces", 0), PROV_ENOTFOUND, "forces");
    assert_int_equal(prov_array_set(node, "late", PROV_DTYPE_INT32, 0, NULL, &steps),
                     PROV_EIMMUTABLE);
    prov_node_free(loaded);
    prov_node_free(node);
}

static void a_refused_array_leaves_the_node_as_it_was(void **state)
{
    size_t shape[PROV_ARRAY_RANK_MAX + 1] = {1, SIZE_MAX / 2, 4};
    prov_node *node;

    assert_ok(prov_array_new(&node, *state));
    assert_ok(prov_array_set(node, "a", PROV_DTYPE_INT8, 1, shape, "x"));
    assert_int_equal(prov_array_set(node, "a", PROV_DTYPE_INT8, 0, NULL, "x"), PROV_EEXISTS);
    assert_fails(prov_array_set(node, "a/b", PROV_DTYPE_INT8, 0, NULL, "x"), PROV_EINVAL, "a/b");
    assert_int_equal(prov_array_set(node, "b", PROV_DTYPE_ANY, 0, NULL, "x"), PROV_EINVAL);
    assert_int_equal(prov_array_set(node, "b", PROV_DTYPE_INT8, 1, shape, NULL), PROV_EINVAL);
    assert_int_equal(prov_array_set(node, "b", PROV_DTYPE_INT8, 3, shape, "x"), PROV_ELIMIT);
    assert_fails(prov_array_set(node, "b", PROV_DTYPE_INT8, 33, shape, "x"), PROV_ELIMIT, "32");
    assert_fails(prov_array_set_npy(node, "b", "absent.npy"), PROV_ENOTFOUND, "absent.npy");
    assert_int_equal(prov_array_set_npy(node, "b", "."), PROV_ETYPE);
    assert_value(node, NULL, "{\"array|a\":[1]}");
    prov_node_free(node);
}

/* A file with this dict and two bytes of values. */
static size_t make_npy(char *file, const char *dict)
{
    return (size_t)sprintf(file, "\x93NUMPY\1%c%c%c%sab", 0, (int)strlen(dict), 0, dict);
}

static int take_file(prov_store *store, const char *file, size_t size)
{
    prov_array *array = NULL;
    prov_node *node;
    int rc;

    write_bytes("a.npy", file, size);
    assert_ok(prov_array_new(&node, store));
    if ((rc = prov_array_set_npy(node, "a", "a.npy")) == PROV_OK)
        assert_ok(prov_array_get(&array, node, "a", PROV_DTYPE_ANY));
    prov_array_free(array);
    prov_node_free(node);
    return rc;
}

static void headers_are_read_with_care(void **state)
{
    static const struct {
        const char *dict;
        int code;
        const char *message;
    } cases[] = {
        {"{\"shape\":(1L,2L),\"fortran_order\":True,\"descr\":\"i1\"}", PROV_OK, NULL},
        {"{'descr':'|i1','fortran_order':False,'shape':(3,)}", PROV_EINVAL, "cut short"},
        {"{'descr':'|i1','fortran_order':False,'shape':(1,)}", PROV_EINVAL, "more than one"},
        {"{'descr':'|i1','fortran_order':False,'shape':(-2,)}", PROV_EINVAL, "malformed"},
        {"{'descr':'|i1','shape':(2,)}", PROV_EINVAL, "malformed"},
        {"{'descr':'|i1','fortran_order':False,'shape':(2,)} x", PROV_EINVAL, "malformed"},
        {"{'descr':'|O','fortran_order':False,'shape':(2,)}", PROV_ETYPE, "|O"},
        {"{'descr':'|i1','fortran_order':False,'shape':(18446744073709551618,)}", PROV_ELIMIT, ""},
        {"{'descr':'|i1','fortran_order':False,'shape':(4294967296,4294967296)}", PROV_ELIMIT, ""},
    };
    char file[256];

    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        assert_fails(take_file(*state, file, make_npy(file, cases[i].dict)), cases[i].code,
                     cases[i].message);
}

static void a_cut_or_changed_file_is_refused_or_readable(void **state)
{
    char file[256];
    size_t size = make_npy(file, "{'descr': '>i2', 'fortran_order': True, 'shape': (1, 1), }\n");
    uint64_t seed = 3;

    assert_ok(take_file(*state, file, size));
    for (size_t length = 0; length < size; length++)
        assert_fails(take_file(*state, file, length), PROV_EINVAL, "a.npy");
    for (int i = 0; i < 1000; i++) {
        char changed[sizeof file];

        memcpy(changed, file, size);
        changed[random_below(&seed, (unsigned)size)] = file[random_below(&seed, (unsigned)size)];
        if (take_file(*state, changed, size) < 0)
            assert_contains(prov_error_message(), "a.npy");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        store_test(arrays_come_back_bit_for_bit),
        store_test(a_refused_array_leaves_the_node_as_it_was),
        store_test(headers_are_read_with_care),
        store_test(a_cut_or_changed_file_is_refused_or_readable),
    };

    return run_all(tests);
}
