/* NumPy's .npy format: a magic string, a version, a length, a Python dict, and then the values. */
#ifndef PROV__ARRAY_NPY_H
#define PROV__ARRAY_NPY_H

#include <prov/array.h>

#define PROV__NPY_HEADER_MAX 10240 /* NumPy itself refuses more than 10,000 bytes */

/* What a header says. */
typedef struct prov__npy {
    prov_array array; /* without its values */
    size_t header_size;
    size_t values_size;
    bool swapped; /* not in this machine's byte order */
    bool fortran; /* the first index runs fastest */
} prov__npy;

/* NumPy's name for a type, such as "float64"; NULL if it is none. */
const char *prov__dtype_name(prov_dtype dtype);

/* The size of one value of a type. */
size_t prov__dtype_size(prov_dtype dtype);

/* Writes the very header that numpy.save() would, so that equal arrays get equal hashes. */
int prov__npy_format(prov__npy *out, char header[PROV__NPY_HEADER_MAX], prov_dtype dtype,
                     size_t rank, const size_t *shape);

/* Reads the header of a file of `file_size` bytes. `start` holds the whole file, or at least its
 * first PROV__NPY_HEADER_MAX bytes. `name` is what messages call it. */
int prov__npy_parse(prov__npy *out, const char *start, uint64_t file_size, const char *name);

/* Copies a file's values to `out`, in this machine's byte order and in C's index order. */
void prov__npy_unpack(void *out, const prov__npy *npy, const char *file);

/* The part of that which is left once the values are in C's index order. It works in place. */
void prov__npy_make_native(void *values, const prov__npy *npy);

/* As prov__npy_unpack(), for the one value at `value`. */
void prov__npy_unpack_one(void *out, const prov__npy *npy, const char *value);

/* For each axis, how many bytes of the file lie between a value and the next. */
void prov__npy_strides(size_t out[PROV_ARRAY_RANK_MAX], const prov__npy *npy);

#endif
