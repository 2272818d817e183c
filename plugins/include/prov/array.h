/* Arrays of any number of dimensions.
 *
 * A "data.array" node holds any number of named arrays. Each is the file NAME.npy, which
 * numpy.load() reads, and has its shape in the attribute "array|NAME". A name is made of ASCII
 * letters, digits and "_". Values come back bit for bit, NaN and infinities too.
 *
 *     double cell[3][3] = {...};
 *     prov_array_new(&node, store);
 *     prov_array_set(node, "cell", PROV_DTYPE_FLOAT64, 2, (size_t[]){3, 3}, cell); */
#ifndef PROV_ARRAY_H
#define PROV_ARRAY_H

#include <prov/node.h>

#define PROV_ARRAY_RANK_MAX 32

PROV_BEGIN_DECLS

/* The type of an array's values, named as in NumPy. */
typedef enum prov_dtype {
    PROV_DTYPE_ANY = 0, /* only for prov_array_get() */
    PROV_DTYPE_BOOL = 1,
    PROV_DTYPE_INT8 = 2,
    PROV_DTYPE_INT16 = 3,
    PROV_DTYPE_INT32 = 4,
    PROV_DTYPE_INT64 = 5,
    PROV_DTYPE_UINT8 = 6,
    PROV_DTYPE_UINT16 = 7,
    PROV_DTYPE_UINT32 = 8,
    PROV_DTYPE_UINT64 = 9,
    PROV_DTYPE_FLOAT32 = 10,
    PROV_DTYPE_FLOAT64 = 11,
    PROV_DTYPE_COMPLEX64 = 12, /* float complex */
    PROV_DTYPE_COMPLEX128 = 13 /* double complex */
} prov_dtype;

/* Made only by the library, and may grow at its end. */
typedef struct prov_array {
    void *values; /* the last index runs fastest, as in C; the caller may change them */
    size_t count; /* of values: the product of the shape */
    size_t rank;
    size_t shape[PROV_ARRAY_RANK_MAX];
    prov_dtype dtype;
} prov_array;

/** Make an unstored "data.array" that holds no arrays yet.
 * Ownership: free *out with prov_node_free(). Errors: none of its own. Threads: handle. */
PROV_API int prov_array_new(prov_node **out, prov_store *store);

/** Add an array to an unstored node. `shape` has `rank` lengths, and the last index of `values`
 * runs fastest. With a rank of 0 there is one value.
 * Ownership: nothing is retained.
 * Errors: PROV_EEXISTS, PROV_ELIMIT, PROV_EIMMUTABLE, store errors. Threads: handle. */
PROV_API int prov_array_set(prov_node *node, const char *name, prov_dtype dtype, size_t rank,
                            const size_t *shape, const void *values);

/** Add the array in the .npy file at `path`, in constant memory. The file is kept byte for byte,
 * in whichever byte order and index order it has.
 * Ownership: nothing is retained.
 * Errors: PROV_ENOTFOUND, PROV_EINVAL (not a whole .npy file), PROV_ETYPE (its values are of no
 * type above), and those of prov_array_set(). Threads: handle. */
PROV_API int prov_array_set_npy(prov_node *node, const char *name, const char *path);

/** Read an array whose values are of type `dtype`; they are never converted to another.
 * Ownership: free *out with prov_array_free(); it may outlive the node.
 * Errors: PROV_ENOTFOUND (no such array, or a NULL node), PROV_ETYPE, store errors.
 * Threads: handle. */
PROV_API int prov_array_get(prov_array **out, prov_node *node, const char *name, prov_dtype dtype);

/** Free an array and its values.
 * Ownership: takes `array`. Errors: none. Threads: any. */
PROV_API void prov_array_free(prov_array *array);

PROV_END_DECLS
#endif
