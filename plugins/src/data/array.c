/* Array nodes. Each array is a .npy file of the node, and an attribute that gives its shape. */
#include <prov/array.h>

#include <errno.h>
#include <fcntl.h>
#include <prov/files.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "data/npy.h"
#include "support/failure.h"

#define ARRAY_NAME_MAX  200
#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"

/* Where an array lies in its node. */
typedef struct array_place {
    char file[ARRAY_NAME_MAX + sizeof ".npy"];
    char attribute_key[ARRAY_NAME_MAX + sizeof "array|"];
} array_place;

/* One allocation holds an array and its values. */
typedef struct array_block {
    prov_array array;
    max_align_t values[];
} array_block;

static int locate(array_place *place, const prov_node *node, const char *name)
{
    if (!node || !name)
        return prov__refuse("an array needs a node and a name");

    size_t length = strlen(name);
    if (length == 0 || length > ARRAY_NAME_MAX || strspn(name, NAME_CHARACTERS) != length)
        return prov__refuse("'%s' cannot name an array; use up to %d letters, digits and '_'", name,
                            ARRAY_NAME_MAX);

    snprintf(place->file, sizeof place->file, "%s.npy", name);
    snprintf(place->attribute_key, sizeof place->attribute_key, "array|%s", name);
    return PROV_OK;
}

static int record_shape(prov_node *node, const array_place *place, const prov_array *array)
{
    char json[PROV_ARRAY_RANK_MAX * sizeof "18446744073709551615" + sizeof "[]"];
    char *end = json;

    end += sprintf(end, "[");
    for (size_t i = 0; i < array->rank; i++)
        end += sprintf(end, "%s%zu", i > 0 ? "," : "", array->shape[i]);
    sprintf(end, "]");
    return prov_node_set_json(node, place->attribute_key, json);
}

int prov_array_new(prov_node **out, prov_store *store)
{
    return prov_node_new(out, store, "data.array");
}

int prov_array_set(prov_node *node, const char *name, prov_dtype dtype, size_t rank,
                   const size_t *shape, const void *values)
{
    array_place place;
    int rc;

    if ((rc = locate(&place, node, name)) < 0)
        return rc;
    if (rank > 0 && !shape)
        return prov__refuse("the shape of array '%s' is NULL", name);

    prov__npy npy;
    char header[PROV__NPY_HEADER_MAX];
    if ((rc = prov__npy_format(&npy, header, dtype, rank, shape)) < 0)
        return rc;
    if (npy.values_size > 0 && !values)
        return prov__refuse("the values of array '%s' are NULL", name);

    size_t file_size = npy.header_size + npy.values_size;
    char *file = malloc(file_size);
    if (!file)
        return prov_error_from_errno(ENOMEM, "cannot add array '%s'", name);
    memcpy(file, header, npy.header_size);
    if (npy.values_size > 0)
        memcpy(file + npy.header_size, values, npy.values_size);

    rc = prov_node_add_bytes(node, place.file, file, file_size);
    free(file);
    if (rc < 0)
        return rc;
    return record_shape(node, &place, &npy.array);
}

static int read_open_header(prov__npy *npy, int fd, const char *path)
{
    struct stat info;
    if (fstat(fd, &info) < 0)
        return prov_error_from_errno(errno, "cannot read '%s'", path);
    if (!S_ISREG(info.st_mode))
        return prov_error_set(PROV_ETYPE, "'%s' is not a regular file", path);

    char header[PROV__NPY_HEADER_MAX] = "";
    if (read(fd, header, sizeof header) < 0)
        return prov_error_from_errno(errno, "cannot read '%s'", path);
    return prov__npy_parse(npy, header, (uint64_t)info.st_size, path);
}

static int read_header(prov__npy *npy, const char *path)
{
    /* Without O_NONBLOCK, opening a pipe would wait for a writer. */
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0)
        return prov_error_from_errno(errno, "cannot open '%s'", path);

    int rc = read_open_header(npy, fd, path);
    close(fd);
    return rc;
}

int prov_array_set_npy(prov_node *node, const char *name, const char *path)
{
    prov__npy npy = {0};
    array_place place;
    int rc;

    if (!path)
        return prov__refuse("the path of a .npy file is NULL");
    if ((rc = locate(&place, node, name)) < 0)
        return rc;
    if ((rc = read_header(&npy, path)) < 0)
        return rc;
    if ((rc = prov_node_add_path(node, place.file, path)) < 0)
        return rc;
    return record_shape(node, &place, &npy.array);
}

static int unpack(prov_array **out, const prov__npy *npy, const char *file, const char *name,
                  prov_dtype wanted)
{
    if (wanted != PROV_DTYPE_ANY && wanted != npy->array.dtype)
        return prov_error_set(PROV_ETYPE, "array '%s' holds %s values, not %s", name,
                              prov__dtype_name(npy->array.dtype), prov__dtype_name(wanted));

    array_block *block = malloc(sizeof *block + npy->values_size);
    if (!block)
        return prov_error_from_errno(ENOMEM, "cannot read array '%s'", name);

    prov__npy_unpack(block->values, npy, file);
    block->array = npy->array;
    block->array.values = block->values;
    *out = &block->array;
    return PROV_OK;
}

int prov_array_get(prov_array **out, prov_node *node, const char *name, prov_dtype dtype)
{
    if (!out)
        return prov__refuse("prov_array_get() needs a place for its result");
    *out = NULL;
    if (!node)
        return prov_error_set(PROV_ENOTFOUND, "there is no node to read an array from");
    if (dtype != PROV_DTYPE_ANY && !prov__dtype_name(dtype))
        return prov__refuse("%d is no PROV_DTYPE_* constant", (int)dtype);

    array_place place;
    char *file = NULL;
    size_t file_size;
    prov__npy npy;
    int rc;
    if ((rc = locate(&place, node, name)) < 0)
        goto done;
    if ((rc = prov_node_read(&file, &file_size, node, place.file)) < 0)
        goto done;
    if ((rc = prov__npy_parse(&npy, file, file_size, place.file)) < 0)
        goto done;
    rc = unpack(out, &npy, file, name, dtype);

done:
    prov_free(file);
    return rc;
}

void prov_array_free(prov_array *array)
{
    free(array);
}
