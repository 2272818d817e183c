#include "array/numbers.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <prov/text.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "array/npy.h"
#include "array/span.h"
#include "base/error.h"
#include "base/host_state.h"
#include "node/repository.h"

bool prov__array_part_parse(prov__array_part *out, const char *text)
{
    out->count = 0;

    while (*text) {
        size_t digits = strspn(text, "0123456789");
        bool is_last = text[digits] == '\0';
        bool another_follows = text[digits] == '.' && text[digits + 1] != '\0';

        if (digits == 0 || (!is_last && !another_follows) || out->count == PROV_ARRAY_RANK_MAX)
            return false;
        out->indices[out->count] = strtoul(text, NULL, 10);
        out->count++;
        text += is_last ? digits : digits + 1;
    }
    return true;
}

/* ---- One value ---- */

/* JSON has no number for NaN or an infinity. */
static void add_real(prov__buffer *json, double value)
{
    char text[PROV_DOUBLE_SIZE];

    prov_double_format(text, value);
    if (isfinite(value))
        prov__buffer_text(json, text);
    else
        prov__buffer_printf(json, "\"%s\"", text);
}

/* The double with the fewest digits that stands for a float: 0.1, and not 0.10000000149011612. */
static double shortest_double(float value)
{
    char text[PROV_DOUBLE_SIZE];

    for (int digits = 1; digits <= FLT_DECIMAL_DIG && isfinite(value); digits++) {
        snprintf(text, sizeof text, "%.*g", digits, (double)value);
        if (strtof(text, NULL) == value)
            return strtod(text, NULL);
    }
    return value;
}

typedef union any_value {
    bool flag;
    int8_t int8;
    int16_t int16;
    int32_t int32;
    int64_t int64;
    uint8_t uint8;
    uint16_t uint16;
    uint32_t uint32;
    uint64_t uint64;
    float floats[2];
    double doubles[2];
} any_value;

static void add_complex(prov__buffer *json, double real, double imaginary)
{
    prov__buffer_text(json, "[");
    add_real(json, real);
    prov__buffer_text(json, ",");
    add_real(json, imaginary);
    prov__buffer_text(json, "]");
}

static void add_value(prov__buffer *json, prov_dtype dtype, const any_value *value)
{
    switch (dtype) {
    case PROV_DTYPE_ANY:
        break;
    case PROV_DTYPE_BOOL:
        prov__buffer_text(json, value->flag ? "true" : "false");
        break;
    case PROV_DTYPE_INT8:
        prov__buffer_printf(json, "%" PRId8, value->int8);
        break;
    case PROV_DTYPE_INT16:
        prov__buffer_printf(json, "%" PRId16, value->int16);
        break;
    case PROV_DTYPE_INT32:
        prov__buffer_printf(json, "%" PRId32, value->int32);
        break;
    case PROV_DTYPE_INT64:
        prov__buffer_printf(json, "%" PRId64, value->int64);
        break;
    case PROV_DTYPE_UINT8:
        prov__buffer_printf(json, "%" PRIu8, value->uint8);
        break;
    case PROV_DTYPE_UINT16:
        prov__buffer_printf(json, "%" PRIu16, value->uint16);
        break;
    case PROV_DTYPE_UINT32:
        prov__buffer_printf(json, "%" PRIu32, value->uint32);
        break;
    case PROV_DTYPE_UINT64:
        prov__buffer_printf(json, "%" PRIu64, value->uint64);
        break;
    case PROV_DTYPE_FLOAT32:
        add_real(json, shortest_double(value->floats[0]));
        break;
    case PROV_DTYPE_FLOAT64:
        add_real(json, value->doubles[0]);
        break;
    case PROV_DTYPE_COMPLEX64:
        add_complex(json, shortest_double(value->floats[0]), shortest_double(value->floats[1]));
        break;
    case PROV_DTYPE_COMPLEX128:
        add_complex(json, value->doubles[0], value->doubles[1]);
        break;
    }
}

/* ---- A part ---- */

typedef struct part_reader {
    prov__npy npy;
    size_t strides[PROV_ARRAY_RANK_MAX]; /* in bytes */
    size_t start; /* of the span of the file from the part's first value to its last */
    size_t size;
    char *span;
} part_reader;

/* Appends what starts at `offset` in the span, and has the axes from `axis` on. */
static void add_nested(prov__buffer *json, const part_reader *reader, size_t axis, size_t offset)
{
    const prov_array *array = &reader->npy.array;

    if (axis == array->rank) {
        any_value value;

        prov__npy_unpack_one(&value, &reader->npy, reader->span + offset);
        add_value(json, array->dtype, &value);
        return;
    }

    prov__buffer_text(json, "[");
    for (size_t i = 0; i < array->shape[axis]; i++) {
        if (i > 0)
            prov__buffer_text(json, ",");
        add_nested(json, reader, axis + 1, offset + i * reader->strides[axis]);
    }
    prov__buffer_text(json, "]");
}

static int check_part(const prov_array *array, const prov__array_part *part, const char *file,
                      size_t values_max)
{
    if (part->count > array->rank)
        return prov__fail(PROV_ENOTFOUND, "'%s' has %zu dimensions, and so takes no more indices",
                          file, array->rank);

    size_t size = 1; /* where an empty list counts as a value */
    for (size_t axis = 0; axis < array->rank; axis++) {
        size_t length = array->shape[axis];

        if (axis < part->count && part->indices[axis] >= length)
            return prov__fail(PROV_ENOTFOUND, "'%s' has no index %zu where its length is %zu", file,
                              part->indices[axis], length);
        if (axis >= part->count && length > 0)
            size *= length;
    }
    if (size > values_max)
        return prov__fail(PROV_ELIMIT,
                          "that is more than %zu values of '%s'; name a part of it by its indices",
                          values_max, file);
    return PROV_OK;
}

static void place_span(part_reader *reader, const prov__array_part *part)
{
    const prov__npy *npy = &reader->npy;

    prov__npy_strides(reader->strides, npy);
    if (npy->array.count == 0)
        return;

    reader->start = npy->header_size;
    reader->size = prov__dtype_size(npy->array.dtype);
    for (size_t axis = 0; axis < npy->array.rank; axis++) {
        if (axis < part->count)
            reader->start += part->indices[axis] * reader->strides[axis];
        else
            reader->size += (npy->array.shape[axis] - 1) * reader->strides[axis];
    }
}

int prov__array_add_json(prov__buffer *json, prov_node *node, const char *file,
                         const prov__array_part *part, size_t values_max)
{
    PROV__SET_HOST_ASIDE(host);
    part_reader reader = {0};
    const prov__entry *entry;
    int rc;

    if ((rc = prov__node_find_file(&entry, node, file)) < 0)
        return rc;
    if ((rc = prov__npy_read_header(&reader.npy, node, file)) < 0)
        return rc;
    if ((rc = check_part(&reader.npy.array, part, entry->name, values_max)) < 0)
        return rc;

    place_span(&reader, part);
    reader.span = malloc(reader.size + 1);
    if (!reader.span)
        return prov__fail_memory();

    rc = prov__npy_read_span(reader.span, node, file, reader.start, reader.size);
    if (rc == PROV_OK) {
        add_nested(json, &reader, part->count, 0);
        rc = prov__buffer_check(json);
    }
    free(reader.span);
    return rc;
}

int prov_npy_format(char **json, prov_node *node, const char *file, const char *indices)
{
    prov__buffer text = {0};
    prov__array_part part;
    int rc;

    if (!json || !node)
        return prov__fail_null();
    *json = NULL;
    if (!prov__array_part_parse(&part, indices ? indices : ""))
        return prov__fail(PROV_EINVAL,
                          "'%s' is not a list of indices, such as 0.2; they count up from 0",
                          indices);

    if ((rc = prov__array_add_json(&text, node, file, &part, PROV_NPY_FORMAT_MAX)) < 0) {
        prov__buffer_clear(&text);
        return rc;
    }
    return prov__buffer_take(json, &text);
}
