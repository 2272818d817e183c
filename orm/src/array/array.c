/* Making array nodes. */
#include <prov/array.h>

#include <errno.h>
#include <fcntl.h>
#include <prov/files.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "array/array_place.h"
#include "array/npy.h"
#include "base/error.h"

static int record_shape(prov_node *node, const prov__array_place *place, const prov_array *array)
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

static int add_values(prov_node *node, const prov__array_place *place, prov_dtype dtype,
                      size_t rank, const size_t *shape, const void *values)
{
    int rc;

    if (rank > 0 && !shape)
        return prov__fail(PROV_EINVAL, "the shape of array '%s' is NULL", place->name);

    prov__npy npy;
    char header[PROV__NPY_HEADER_MAX];
    if ((rc = prov__npy_format(&npy, header, dtype, rank, shape)) < 0)
        return rc;
    if (npy.values_size > 0 && !values)
        return prov__fail(PROV_EINVAL, "the values of array '%s' are NULL", place->name);

    const prov_bytes parts[] = {{.bytes = header, .size = npy.header_size},
                                {.bytes = values, .size = npy.values_size}};
    if ((rc = prov_node_add_parts(node, place->file, parts, 2)) < 0)
        return rc;
    return record_shape(node, place, &npy.array);
}

int prov_array_set(prov_node *node, const char *name, prov_dtype dtype, size_t rank,
                   const size_t *shape, const void *values)
{
    prov__array_place place;
    int rc = prov__array_locate(&place, name);

    if (rc == PROV_OK)
        rc = add_values(node, &place, dtype, rank, shape, values);
    return prov_node_fail(node, place.attribute_key, rc);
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

static int add_npy(prov_node *node, const prov__array_place *place, const char *path)
{
    prov__npy npy = {0};
    int rc;

    if (!path)
        return prov__fail(PROV_EINVAL, "the path of a .npy file is NULL");
    if ((rc = read_header(&npy, path)) < 0)
        return rc;
    if ((rc = prov_node_add_path(node, place->file, path)) < 0)
        return rc;
    return record_shape(node, place, &npy.array);
}

int prov_array_set_npy(prov_node *node, const char *name, const char *path)
{
    prov__array_place place;
    int rc = prov__array_locate(&place, name);

    if (rc == PROV_OK)
        rc = add_npy(node, &place, path);
    return prov_node_fail(node, place.attribute_key, rc);
}
