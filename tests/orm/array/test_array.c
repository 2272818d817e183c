/* Arrays come back exactly, and a bad array or .npy file is refused by its cause. */
#include <glob.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/array.h"
#include "fixtures.h"

static void arrays_come_back_bit_for_bit(void **state)
{
    const double cell[2][3] = {{1.5, NAN, -0.0}, {INFINITY, 5e-324, 6}};
    const int32_t steps = -7;
    prov_node *node;

    assert_ok(prov_array_new(&node, *state));
    assert_ok(prov_array_set(node, "cell", PROV_DTYPE_FLOAT64, 2, (size_t[]){2, 3}, cell));
    assert_ok(prov_array_set(node, "steps", PROV_DTYPE_INT32, 0, NULL, &steps));
    assert_ok(prov_array_set(node, "none", PROV_DTYPE_BOOL, 2, (size_t[]){0, 3}, NULL));
    assert_ok(prov_node_store(node));

    prov_node *loaded = reloaded(node);
    assert_value(loaded, "array|cell", "[2,3]");
    assert_value(loaded, "array|steps", "[]");

    prov_array *array;
    assert_ok(prov_array_get(&array, loaded, "cell", PROV_DTYPE_FLOAT64));
    assert_int_equal(array->rank, 2);
    assert_int_equal(array->shape[0], 2);
    assert_int_equal(array->count, 6);
    assert_memory_equal(array->values, cell, sizeof cell);
    prov_array_free(array);

    assert_ok(prov_array_get(&array, loaded, "steps", PROV_DTYPE_ANY));
    assert_int_equal(array->dtype, PROV_DTYPE_INT32);
    assert_int_equal(*(int32_t *)array->values, -7);
    prov_array_free(array);

    assert_ok(prov_array_get(&array, loaded, "none", PROV_DTYPE_BOOL));
    assert_int_equal(array->count, 0);
    prov_array_free(array);

    assert_fails(prov_array_get(&array, loaded, "cell", PROV_DTYPE_FLOAT32), PROV_ETYPE, "float64");
    assert_null(array);
    assert_fails(prov_array_get(&array, loaded, "forces", PROV_DTYPE_ANY), PROV_ENOTFOUND,
                 "forces");
    assert_int_equal(prov_array_set(node, "late", PROV_DTYPE_INT32, 0, NULL, &steps),
                     PROV_EIMMUTABLE);
    prov_node_free(loaded);
    prov_node_free(node);
}

static void a_refused_array_leaves_the_node_as_it_was(void **state)
{
    /* It is good with a rank of 1, and too large for memory with a rank of 3. */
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

/* Makes a file of version 1.0 with this dict and two bytes of values. Returns its size. */
static size_t make_npy(char *file, const char *dict)
{
    const int minor_version = 0;
    const int length_low_byte = (int)strlen(dict);
    const int length_high_byte = 0;

    return (size_t)sprintf(file, "\x93NUMPY\1%c%c%c%sab", minor_version, length_low_byte,
                           length_high_byte, dict);
}

/* Returns the result of adding the file. A file that was added must also be readable. */
static int add_and_read_npy(prov_store *store, const char *file, size_t size)
{
    prov_node *node;

    write_bytes("a.npy", file, size);
    assert_ok(prov_array_new(&node, store));

    int rc = prov_array_set_npy(node, "a", "a.npy");
    if (rc == PROV_OK) {
        prov_array *array;

        assert_ok(prov_array_get(&array, node, "a", PROV_DTYPE_ANY));
        prov_array_free(array);
    }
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

    for (size_t i = 0; i < PROV__COUNT(cases); i++) {
        size_t size = make_npy(file, cases[i].dict);

        assert_fails(add_and_read_npy(*state, file, size), cases[i].code, cases[i].message);
    }
}

static void a_cut_or_changed_file_is_refused_or_readable(void **state)
{
    char file[256];
    size_t size = make_npy(file, "{'descr': '>i2', 'fortran_order': True, 'shape': (1, 1), }\n");
    uint64_t seed = 3;

    assert_ok(add_and_read_npy(*state, file, size));
    for (size_t length = 0; length < size; length++)
        assert_fails(add_and_read_npy(*state, file, length), PROV_EINVAL, "a.npy");

    for (int i = 0; i < 1000; i++) {
        size_t from = random_below(&seed, (unsigned)size);
        size_t to = random_below(&seed, (unsigned)size);
        char changed[sizeof file];

        memcpy(changed, file, size);
        changed[to] = file[from];
        if (add_and_read_npy(*state, changed, size) < 0)
            assert_contains(prov_error_message(), "a.npy");
    }
}

enum {
    LARGE = 100000
};

/* Gives whether the values had to be doubled, which they are either way. */
static bool doubles(prov_store *store, double *values)
{
    const size_t shape[] = {LARGE / 4, 4};
    prov_process *call;

    prov_call_new(&call, store, "double");
    prov_process_set_input_array(call, "x", PROV_DTYPE_FLOAT64, 2, shape, values);
    assert_ok(prov_process_begin(call, NULL));

    bool computed = !prov_process_was_hit(call);
    if (computed) {
        for (size_t i = 0; i < LARGE; i++)
            values[i] *= 2;
        prov_process_set_output_array(call, "y", PROV_DTYPE_FLOAT64, 2, shape, values);
    }
    assert_ok(prov_process_finish(call, 0, NULL));

    memset(values, 0, LARGE * sizeof *values);
    prov_node *output = prov_process_output(call, "y");
    assert_ok(prov_array_read(values, LARGE, output, NULL, PROV_DTYPE_FLOAT64));
    prov_process_free(call);
    return computed;
}

static bool doubles_a_ramp(prov_store *store)
{
    static double values[LARGE];

    for (size_t i = 0; i < LARGE; i++)
        values[i] = (double)i;
    bool computed = doubles(store, values);
    for (size_t i = 0; i < LARGE; i++)
        assert_true(values[i] == 2.0 * (double)i);
    return computed;
}

/* A file that is written again is a new one, renamed into place. */
static void a_hit_does_not_write_a_large_input_again(void **state)
{
    struct stat before[2];
    struct stat after;
    glob_t objects;

    assert_true(doubles_a_ramp(*state));
    assert_int_equal(glob(".prov/objects/*/*", 0, NULL, &objects), 0);
    assert_int_equal(objects.gl_pathc, 2);
    for (size_t i = 0; i < 2; i++)
        assert_int_equal(stat(objects.gl_pathv[i], &before[i]), 0);

    assert_false(doubles_a_ramp(*state));
    for (size_t i = 0; i < 2; i++) {
        assert_int_equal(stat(objects.gl_pathv[i], &after), 0);
        assert_int_equal(after.st_ino, before[i].st_ino);
    }

    /* Damaged copies are still replaced. */
    for (size_t i = 0; i < 2; i++) {
        char *zeros = calloc(1, (size_t)before[i].st_size);

        assert_int_equal(remove(objects.gl_pathv[i]), 0);
        write_bytes(objects.gl_pathv[i], zeros, (size_t)before[i].st_size);
        free(zeros);
    }
    assert_true(doubles_a_ramp(*state));
    for (size_t i = 0; i < 2; i++) {
        char *bytes = read_bytes(objects.gl_pathv[i], NULL);

        assert_memory_equal(bytes, "\x93NUMPY", 6);
        free(bytes);
    }
    globfree(&objects);
}

static void a_buffer_must_fit_its_array(void **state)
{
    int32_t values[2][3] = {{1, 2, 3}, {4, 5, 6}};
    prov_array *array;
    prov_node *node;

    assert_ok(prov_array_new(&node, *state));
    assert_ok(prov_array_set(node, NULL, PROV_DTYPE_INT32, 2, (size_t[]){2, 3}, values));
    assert_ok(prov_array_describe(&array, node, "default"));
    assert_null(array->values);
    assert_int_equal(array->shape[1], 3);
    assert_int_equal(array->dtype, PROV_DTYPE_INT32);
    prov_array_free(array);

    assert_fails(prov_array_read(values, 5, node, NULL, PROV_DTYPE_INT32), PROV_ETYPE, "6 values");
    assert_fails(prov_array_read(values, 6, node, NULL, PROV_DTYPE_FLOAT32), PROV_ETYPE, "int32");
    assert_fails(prov_array_read(values, 6, node, "x", PROV_DTYPE_INT32), PROV_ENOTFOUND, "x.npy");
    prov_node_free(node);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        store_test(arrays_come_back_bit_for_bit),
        store_test(a_refused_array_leaves_the_node_as_it_was),
        store_test(a_hit_does_not_write_a_large_input_again),
        store_test(a_buffer_must_fit_its_array),
        store_test(headers_are_read_with_care),
        store_test(a_cut_or_changed_file_is_refused_or_readable),
    };

    return run_all(tests);
}
