#include "npy.h"

#include <errno.h>
#include <fcntl.h>
#include <prov/files.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define ARRAY_NAME_MAX  200
#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"

/* Where an array lies in its node. */
typedef struct place {
    char file[ARRAY_NAME_MAX + sizeof ".npy"];
    char key[ARRAY_NAME_MAX + sizeof "array|"];
} place;

/* One allocation holds an array and its values. */
typedef struct block {
    prov_array array;
    max_align_t values[];
} block;

static int locate(place *out, const prov_node *node, const char *name)
{
    if (!node || !name)
        return prov_error_set(PROV_EINVAL, "an array needs a node and a name");
    if (!*name || name[strspn(name, NAME_CHARACTERS)] || strlen(name) > ARRAY_NAME_MAX)
        return prov_error_set(PROV_EINVAL,
                              "'%s' cannot name an array; use up to %d letters, digits and '_'",
                              name, ARRAY_NAME_MAX);
    snprintf(out->file, sizeof out->file, "%s.npy", name);
    snprintf(out->key, sizeof out->key, "array|%s", name);
    return PROV_OK;
}

static int record_shape(prov_node *node, const place *where, const prov_array *array)
{
    char json[PROV_ARRAY_RANK_MAX * sizeof "18446744073709551615" + sizeof "[]"] = "[";
    size_t length = 1;

    for (size_t i = 0; i < array->rank; i++)
        length += (size_t)sprintf(json + length, "%s%zu", i ? "," : "", array->shape[i]);
    json[length] = ']';
    return prov_node_set_json(node, where->key, json);
}

int prov_array_new(prov_node **out, prov_store *store)
{
    return prov_node_new(out, store, "data.array");
}

int prov_array_set(prov_node *node, const char *name, prov_dtype dtype, size_t rank,
                   const size_t *shape, const void *values)
{
    char header[PROV__NPY_HEADER_MAX], *file;
    prov__npy npy;
    place where;
    int rc;

    if ((rc = locate(&where, node, name)) < 0)
        return rc;
    if (rank && !shape)
        return prov_error_set(PROV_EINVAL, "the shape of array '%s' is NULL", name);
    if ((rc = prov__npy_format(&npy, header, dtype, rank, shape)) < 0)
        return rc;
    if (npy.values_size && !values)
        return prov_error_set(PROV_EINVAL, "the values of array '%s' are NULL", name);
    if (!(file = malloc(npy.header_size + npy.values_size)))
        return prov_error_from_errno(ENOMEM, "cannot add array '%s'", name);
    memcpy(file, header, npy.header_size);
    if (npy.values_size)
        memcpy(file + npy.header_size, values, npy.values_size);
    rc = prov_node_add_bytes(node, where.file, file, npy.header_size + npy.values_size);
    free(file);
    return rc < 0 ? rc : record_shape(node, &where, &npy.array);
}

static int read_header(prov__npy *out, const char *path)
{
    char header[PROV__NPY_HEADER_MAX] = "";
    struct stat status;
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK), rc;

    if (fd < 0)
        return prov_error_from_errno(errno, "cannot open '%s'", path);
    if (fstat(fd, &status) < 0 || (S_ISREG(status.st_mode) && read(fd, header, sizeof header) < 0))
        rc = prov_error_from_errno(errno, "cannot read '%s'", path);
    else if (!S_ISREG(status.st_mode))
        rc = prov_error_set(PROV_ETYPE, "'%s' is not a regular file", path);
    else
        rc = prov__npy_parse(out, header, (uint64_t)status.st_size, path);
    close(fd);
    return rc;
}

int prov_array_set_npy(prov_node *node, const char *name, const char *path)
{
    prov__npy npy = {0};
    place where;
    int rc;

    if (!path)
        return prov_error_set(PROV_EINVAL, "the path of a .npy file is NULL");
    if ((rc = locate(&where, node, name)) < 0 || (rc = read_header(&npy, path)) < 0 ||
        (rc = prov_node_add_path(node, where.file, path)) < 0)
        return rc;
    return record_shape(node, &where, &npy.array);
}

int prov_array_get(prov_array **out, prov_node *node, const char *name, prov_dtype dtype)
{
    char *file = NULL;
    block *result;
    prov__npy npy;
    place where;
    size_t size;
    int rc;

    if (!out)
        return prov_error_set(PROV_EINVAL, "prov_array_get() needs a place for its result");
    *out = NULL;
    if (!node)
        return prov_error_set(PROV_ENOTFOUND, "there is no node to read an array from");
    if (dtype != PROV_DTYPE_ANY && !prov__dtype_name(dtype))
        return prov_error_set(PROV_EINVAL, "%d is no PROV_DTYPE_* constant", (int)dtype);
    if ((rc = locate(&where, node, name)) < 0 ||
        (rc = prov_node_read(&file, &size, node, where.file)) < 0 ||
        (rc = prov__npy_parse(&npy, file, size, where.file)) < 0)
        goto done;
    if (dtype != PROV_DTYPE_ANY && dtype != npy.array.dtype) {
        rc = prov_error_set(PROV_ETYPE, "array '%s' holds %s values, not %s", name,
                            prov__dtype_name(npy.array.dtype), prov__dtype_name(dtype));
        goto done;
    }
    if (!(result = malloc(sizeof *result + npy.values_size))) {
        rc = prov_error_from_errno(ENOMEM, "cannot read array '%s'", name);
        goto done;
    }
    prov__npy_unpack(result->values, &npy, file);
    result->array = npy.array;
    result->array.values = result->values;
    *out = &result->array;
done:
    prov_free(file);
    return rc;
}

void prov_array_free(prov_array *array)
{
    free(array);
}
