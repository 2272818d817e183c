/**
 * @file
 * Arrays of any number of dimensions.
 *
 * A "data.array" node holds any number of named arrays. A name is made of ASCII letters, digits and
 * underscores. Each array is kept as the file `NAME.npy`, which `numpy.load()` reads, and its shape
 * is in the attribute `array|NAME`. Values come back bit for bit, including NaN and the infinities.
 *
 *     double cell[3][3] = {{3.6, 0, 0}, {0, 3.6, 0}, {0, 0, 3.6}};
 *     size_t shape[] = {3, 3};
 *
 *     prov_array_new(&node, store);
 *     prov_array_set(node, "cell", PROV_DTYPE_FLOAT64, 2, shape, cell);
 *
 * A NULL name means "default", which suits a node with one array. An input or an output of a
 * process goes in and comes out in one call each, with `<prov/process.h>`:
 *
 *     prov_process_set_input_array(call, "cell", PROV_DTYPE_FLOAT64, 2, shape, cell);
 *     prov_array_read(cell, 9, prov_process_input(call, "cell"), NULL, PROV_DTYPE_FLOAT64);
 */
#ifndef PROV_ARRAY_H
#define PROV_ARRAY_H

#include <prov/node.h>

/** The most dimensions that an array may have. */
#define PROV_ARRAY_RANK_MAX 32

/** The most values that prov_npy_format() gives at once. */
#define PROV_NPY_FORMAT_MAX 5000000

PROV_BEGIN_DECLS

/** The type of an array's values, named as in NumPy. */
typedef enum prov_dtype {
    PROV_DTYPE_ANY = 0,        /**< Any type will do. Only prov_array_get() takes this. */
    PROV_DTYPE_BOOL = 1,       /**< Each value is a `bool`. */
    PROV_DTYPE_INT8 = 2,       /**< Each value is an `int8_t`. */
    PROV_DTYPE_INT16 = 3,      /**< Each value is an `int16_t`. */
    PROV_DTYPE_INT32 = 4,      /**< Each value is an `int32_t`. */
    PROV_DTYPE_INT64 = 5,      /**< Each value is an `int64_t`. */
    PROV_DTYPE_UINT8 = 6,      /**< Each value is a `uint8_t`. */
    PROV_DTYPE_UINT16 = 7,     /**< Each value is a `uint16_t`. */
    PROV_DTYPE_UINT32 = 8,     /**< Each value is a `uint32_t`. */
    PROV_DTYPE_UINT64 = 9,     /**< Each value is a `uint64_t`. */
    PROV_DTYPE_FLOAT32 = 10,   /**< Each value is a `float`. */
    PROV_DTYPE_FLOAT64 = 11,   /**< Each value is a `double`. */
    PROV_DTYPE_COMPLEX64 = 12, /**< Each value is a `float complex`. */
    PROV_DTYPE_COMPLEX128 = 13 /**< Each value is a `double complex`. */
} prov_dtype;

/**
 * An array that was read from a node.
 *
 * Only the library makes this struct, and a later release may add fields at its end.
 */
typedef struct prov_array {
    /** The values, with the last index running fastest, as in C. You may change this copy. */
    void *values;

    /** The number of values, which is the product of the lengths in `shape`. */
    size_t count;

    /** The number of dimensions. */
    size_t rank;

    /** The length of each dimension. Only the first `rank` items are used. */
    size_t shape[PROV_ARRAY_RANK_MAX];

    /** The type of the values. */
    prov_dtype dtype;
} prov_array;

/**
 * Make an unstored "data.array" node that holds no arrays yet.
 *
 * Ownership: Free `*out` with prov_node_free().
 * Errors:    Only the common errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_array_new(prov_node **out, prov_store *store);

/**
 * Add a copy of an array to an unstored node.
 *
 * @param rank The number of dimensions. An array of rank 0 has one value.
 * @param shape The length of each dimension.
 * @param values The values, with the last index running fastest, as in C.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EEXISTS if the node has an array of that name already.
 *            PROV_ELIMIT if the array is too large or has too many dimensions.
 *            PROV_EIMMUTABLE if the node is stored already.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_array_set(prov_node *node, const char *name, prov_dtype dtype, size_t rank,
                            const size_t *shape, const void *values);

/**
 * Add the array in a `.npy` file to an unstored node, in constant memory.
 *
 * The file is kept byte for byte, whatever its byte order and index order.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ENOTFOUND if there is nothing at `path`.
 *            PROV_EINVAL if it is not a whole `.npy` file.
 *            PROV_ETYPE if no prov_dtype fits its values.
 *            The errors of prov_array_set().
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_array_set_npy(prov_node *node, const char *name, const char *path);

/**
 * Read an array from a node.
 *
 * @param dtype The type that the values must have, or PROV_DTYPE_ANY. Values are never converted to
 *     another type.
 *
 * Ownership: Free `*out` with prov_array_free(). It may outlive the node.
 * Errors:    PROV_ENOTFOUND if there is no such array, or `node` is NULL.
 *            PROV_ETYPE if the values have another type.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_array_get(prov_array **out, prov_node *node, const char *name, prov_dtype dtype);

/**
 * Read an array from a node into your own memory, with the last index running fastest.
 *
 * @param values Receives the values. After a failure, it may have been partly overwritten.
 * @param count How many values there is room for. The array must have exactly as many.
 * @param dtype The type that the values must have.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ETYPE if the array has another number of values.
 *            The errors of prov_array_get().
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_array_read(void *values, size_t count, prov_node *node, const char *name,
                             prov_dtype dtype);

/**
 * Get the type and the shape of an array in a node, without reading its values.
 *
 * @param out Receives an array whose `values` are NULL.
 *
 * Ownership: Free `*out` with prov_array_free(). It may outlive the node.
 * Errors:    PROV_ENOTFOUND if there is no such array, or `node` is NULL.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_array_describe(prov_array **out, prov_node *node, const char *name);

/**
 * Write the numbers in a `.npy` file of any node as JSON.
 *
 * The result is nested lists, or a single value. A complex number is a list of its real and
 * imaginary parts. NaN and the infinities are the strings "nan", "inf" and "-inf".
 *
 * @param file The file, such as "forces.npy". NULL means the node's only file.
 * @param indices The first indices of the part that is wanted, such as "0.2". NULL means the whole.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    PROV_ENOTFOUND if the array has no such part.
 *            PROV_EINVAL if `indices` is malformed, or the file is not a whole `.npy` file.
 *            PROV_ETYPE if no prov_dtype fits its values.
 *            PROV_ELIMIT if the part has more than PROV_NPY_FORMAT_MAX values.
 *            The errors of prov_node_read().
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_npy_format(char **json, prov_node *node, const char *file, const char *indices);

/**
 * Free an array and its values.
 *
 * Ownership: Takes `array`, which may be NULL.
 * Errors:    None.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API void prov_array_free(prov_array *array);

PROV_END_DECLS
#endif
