/* Reading arrays from a node. Their values go straight to where they are wanted. */
#include <prov/array.h>

#include <errno.h>
#include <prov/files.h>
#include <stdlib.h>
#include <string.h>

#include "array/array_place.h"
#include "array/npy.h"
#include "array/span.h"
#include "base/error.h"

/* One allocation holds an array and its values. */
typedef struct array_block {
    prov_array array;
    max_align_t values[];
} array_block;

/* An array that was found in a node. */
typedef struct stored_array {
    prov_node *node;
    prov__array_place place;
    prov__npy npy;
} stored_array;

/* ---- The header ---- */

/* A header that does not suit may be that of a damaged file, which is then the cause to report. */
static int blame_damage_if_any(const stored_array *stored, int failure)
{
    int rc = prov__npy_read_span(NULL, stored->node, stored->place.file, 0, 0);

    return rc < 0 ? rc : failure;
}

static int find_array(stored_array *out, prov_node *node, const char *name, prov_dtype wanted)
{
    int rc;

    *out = (stored_array){.node = node};
    if (!node)
        return prov__fail_no_node();
    if (wanted != PROV_DTYPE_ANY && !prov__dtype_name(wanted))
        return prov__fail(PROV_EINVAL, "%d is no PROV_DTYPE_* constant", (int)wanted);
    if ((rc = prov__array_locate(&out->place, name)) < 0)
        return rc;

    rc = prov__npy_read_header(&out->npy, node, out->place.file);
    if (rc == PROV_OK && wanted != PROV_DTYPE_ANY && wanted != out->npy.array.dtype)
        rc = prov__fail(PROV_ETYPE, "array '%s' holds %s values, not %s", out->place.name,
                        prov__dtype_name(out->npy.array.dtype), prov__dtype_name(wanted));
    if (rc == PROV_EINVAL || rc == PROV_ETYPE || rc == PROV_ELIMIT)
        return blame_damage_if_any(out, rc);
    return rc;
}

/* ---- The values ---- */

/* Changing the order of the indexes takes a copy of the file. */
static int read_transposed(void *values, const stored_array *stored)
{
    char *file;
    int rc;

    if ((rc = prov_node_read(&file, NULL, stored->node, stored->place.file)) < 0)
        return rc;
    prov__npy_unpack(values, &stored->npy, file);
    prov_free(file);
    return PROV_OK;
}

static int read_values(void *values, const stored_array *stored)
{
    const prov__npy *npy = &stored->npy;
    int rc;

    if (npy->fortran)
        return read_transposed(values, stored);

    rc = prov__npy_read_span(values, stored->node, stored->place.file, npy->header_size,
                             npy->values_size);
    if (rc < 0)
        return rc;
    prov__npy_make_native(values, npy);
    return PROV_OK;
}

int prov_array_read(void *values, size_t count, prov_node *node, const char *name, prov_dtype dtype)
{
    stored_array stored;
    int rc;

    if (dtype == PROV_DTYPE_ANY || (!values && count > 0))
        return prov__fail(PROV_EINVAL,
                          "prov_array_read() needs memory for the values, and their type");
    if ((rc = find_array(&stored, node, name, dtype)) < 0)
        return rc;
    if (stored.npy.array.count != count)
        return prov__fail(PROV_ETYPE, "array '%s' holds %zu values, not %zu", stored.place.name,
                          stored.npy.array.count, count);
    return read_values(values, &stored);
}

static int new_array(prov_array **out, const stored_array *stored, size_t values_size)
{
    array_block *block = malloc(sizeof *block + values_size);

    if (!block)
        return prov__fail_memory();
    block->array = stored->npy.array;
    block->array.values = block->values;
    *out = &block->array;
    return PROV_OK;
}

int prov_array_get(prov_array **out, prov_node *node, const char *name, prov_dtype dtype)
{
    stored_array stored;
    int rc;

    if (!out)
        return prov__fail(PROV_EINVAL, "prov_array_get() needs a place for its result");
    *out = NULL;
    if ((rc = find_array(&stored, node, name, dtype)) < 0)
        return rc;
    if ((rc = new_array(out, &stored, stored.npy.values_size)) < 0)
        return rc;

    if ((rc = read_values((*out)->values, &stored)) < 0) {
        prov_array_free(*out);
        *out = NULL;
    }
    return rc;
}

int prov_array_describe(prov_array **out, prov_node *node, const char *name)
{
    stored_array stored;
    int rc;

    if (!out)
        return prov__fail(PROV_EINVAL, "prov_array_describe() needs a place for its result");
    *out = NULL;
    if ((rc = find_array(&stored, node, name, PROV_DTYPE_ANY)) < 0)
        return rc;
    if ((rc = new_array(out, &stored, 0)) < 0)
        return rc;
    (*out)->values = NULL;
    return PROV_OK;
}

void prov_array_free(prov_array *array)
{
    free(array);
}
