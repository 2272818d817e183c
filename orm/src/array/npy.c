#include "array/npy.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/error.h"

/* A file starts with the magic string, two bytes of version, and the length of the dict. That is
 * little-endian, and takes two bytes in version 1 and four in later ones. */
#define MAGIC             "\x93NUMPY"
#define MAGIC_SIZE        6
#define VERSION_OFFSET    6
#define LENGTH_OFFSET     8
#define DICT_OFFSET_V1    10
#define DICT_OFFSET_LATER 12
#define LATEST_VERSION    3

#define ZIP_MAGIC      "PK"
#define ZIP_MAGIC_SIZE 2

#define ALIGNMENT     64 /* of the values */
#define GROWTH_DIGITS 21 /* numpy.save() leaves room for the first length to grow to this */
#define NATIVE_ORDER  (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? '>' : '<')
#define NO_ORDER      '|' /* of values of one byte */

/* Room for the dict's "descr", which gives the byte order and the code of a type, as in "<f8". */
#define DESCR_SIZE 32

static const struct {
    const char *name;
    const char *code; /* a letter for the kind, and the size */
    size_t size;
} dtypes[] = {
    [PROV_DTYPE_BOOL] = {"bool", "b1", 1},
    [PROV_DTYPE_INT8] = {"int8", "i1", 1},
    [PROV_DTYPE_INT16] = {"int16", "i2", 2},
    [PROV_DTYPE_INT32] = {"int32", "i4", 4},
    [PROV_DTYPE_INT64] = {"int64", "i8", 8},
    [PROV_DTYPE_UINT8] = {"uint8", "u1", 1},
    [PROV_DTYPE_UINT16] = {"uint16", "u2", 2},
    [PROV_DTYPE_UINT32] = {"uint32", "u4", 4},
    [PROV_DTYPE_UINT64] = {"uint64", "u8", 8},
    [PROV_DTYPE_FLOAT32] = {"float32", "f4", 4},
    [PROV_DTYPE_FLOAT64] = {"float64", "f8", 8},
    [PROV_DTYPE_COMPLEX64] = {"complex64", "c8", 8},
    [PROV_DTYPE_COMPLEX128] = {"complex128", "c16", 16},
};
#define DTYPE_COUNT (sizeof dtypes / sizeof *dtypes)

const char *prov__dtype_name(prov_dtype dtype)
{
    return (size_t)dtype < DTYPE_COUNT ? dtypes[dtype].name : NULL;
}

size_t prov__dtype_size(prov_dtype dtype)
{
    return dtypes[dtype].size;
}

/* Works out the count and the size from the shape. False if no memory could hold them; as in NumPy,
 * a length of 0 does not excuse the other lengths. */
static bool measure(prov__npy *npy)
{
    size_t item_size = dtypes[npy->array.dtype].size;
    size_t count_max = (PTRDIFF_MAX - PROV__NPY_HEADER_MAX) / item_size;
    size_t count = 1;
    bool is_empty = false;

    for (size_t i = 0; i < npy->array.rank; i++) {
        size_t length = npy->array.shape[i];

        if (length > count_max / count)
            return false;
        if (length == 0)
            is_empty = true;
        else
            count *= length;
    }
    npy->array.count = is_empty ? 0 : count;
    npy->values_size = npy->array.count * item_size;
    return true;
}

/* ---- Writing a header ---- */

/* Returns the dict's length. */
static size_t write_dict(char *dict, const prov_array *array)
{
    int byte_order = dtypes[array->dtype].size == 1 ? NO_ORDER : NATIVE_ORDER;
    char *end = dict;

    end += sprintf(end, "{'descr': '%c%s', 'fortran_order': False, 'shape': (", byte_order,
                   dtypes[array->dtype].code);
    for (size_t i = 0; i < array->rank; i++)
        end += sprintf(end, "%s%zu", i > 0 ? ", " : "", array->shape[i]);
    /* Python writes a tuple of one as "(3,)". */
    end += sprintf(end, "%s), }", array->rank == 1 ? "," : "");
    return (size_t)(end - dict);
}

/* Returns the header's size. */
static size_t write_header(char *header, const prov_array *array)
{
    size_t end_of_dict = DICT_OFFSET_V1 + write_dict(header + DICT_OFFSET_V1, array);

    size_t size = end_of_dict + strlen("\n");
    if (array->rank > 0) {
        int digits = snprintf(NULL, 0, "%zu", array->shape[0]);
        size += (size_t)(GROWTH_DIGITS - digits);
    }
    size += ALIGNMENT - size % ALIGNMENT;
    memset(header + end_of_dict, ' ', size - end_of_dict);
    header[size - 1] = '\n';

    size_t padded_length = size - DICT_OFFSET_V1;
    memcpy(header, MAGIC, MAGIC_SIZE);
    header[VERSION_OFFSET] = 1;
    header[VERSION_OFFSET + 1] = 0;
    header[LENGTH_OFFSET] = (char)(padded_length & 0xFF);
    header[LENGTH_OFFSET + 1] = (char)(padded_length >> 8);
    return size;
}

int prov__npy_format(prov__npy *out, char header[PROV__NPY_HEADER_MAX], prov_dtype dtype,
                     size_t rank, const size_t *shape)
{
    if (!prov__dtype_name(dtype))
        return prov__fail(PROV_EINVAL, "%d is no type of value; use a PROV_DTYPE_* constant",
                          (int)dtype);
    if (rank > PROV_ARRAY_RANK_MAX)
        return prov__fail(PROV_ELIMIT, "an array can have %d dimensions, not %zu",
                          PROV_ARRAY_RANK_MAX, rank);

    *out = (prov__npy){.array = {.dtype = dtype, .rank = rank}};
    for (size_t i = 0; i < rank; i++)
        out->array.shape[i] = shape[i];
    if (!measure(out))
        return prov__fail(PROV_ELIMIT, "an array of that shape would not fit in memory");

    out->header_size = write_header(header, &out->array);
    return PROV_OK;
}

/* ---- Reading a header ---- */

/* What has been read of the dict. */
typedef struct dict_reader {
    const char *at;
    prov__npy *npy;
    char descr[DESCR_SIZE];
    bool has_descr;
    bool has_order;
    bool has_shape;
} dict_reader;

static void skip_blanks(const char **at)
{
    *at += strspn(*at, " \t\r\n");
}

/* Steps over blanks, and over `token` if that comes next. */
static bool take(const char **at, const char *token)
{
    skip_blanks(at);
    if (strncmp(*at, token, strlen(token)) != 0)
        return false;
    *at += strlen(token);
    return true;
}

/* Keeps as much of the string as fits. */
static bool take_string(char *out, size_t size, const char **at)
{
    skip_blanks(at);
    char quote = **at;
    if (quote != '\'' && quote != '"')
        return false;
    (*at)++;

    const char *end = strchr(*at, quote);
    if (!end)
        return false;
    snprintf(out, size, "%.*s", (int)(end - *at), *at);
    *at = end + 1;
    return true;
}

/* A length that is too large becomes SIZE_MAX. */
static bool take_length(size_t *length, const char **at)
{
    size_t digits = strspn(*at, "0123456789");
    if (digits == 0)
        return false;

    *length = 0;
    for (size_t i = 0; i < digits; i++) {
        size_t digit = (size_t)((*at)[i] - '0');

        *length = *length >= SIZE_MAX / 10 ? SIZE_MAX : *length * 10 + digit;
    }
    *at += digits;
    take(at, "L"); /* as Python 2 wrote */
    return true;
}

/* Counts every dimension, though it keeps only those that fit. */
static bool take_shape(prov_array *array, const char **at)
{
    if (!take(at, "("))
        return false;

    array->rank = 0;
    while (!take(at, ")")) {
        size_t length;
        if (!take_length(&length, at))
            return false;

        if (array->rank < PROV_ARRAY_RANK_MAX)
            array->shape[array->rank] = length;
        array->rank++;

        if (!take(at, ","))
            return take(at, ")");
    }
    return true;
}

static bool take_value(dict_reader *reader, const char *key)
{
    if (strcmp(key, "descr") == 0) {
        reader->has_descr = true;
        return take_string(reader->descr, sizeof reader->descr, &reader->at);
    }
    if (strcmp(key, "fortran_order") == 0) {
        reader->has_order = true;
        reader->npy->fortran = take(&reader->at, "True");
        return reader->npy->fortran || take(&reader->at, "False");
    }
    if (strcmp(key, "shape") == 0) {
        reader->has_shape = true;
        return take_shape(&reader->npy->array, &reader->at);
    }
    return false;
}

static bool take_dict(dict_reader *reader)
{
    char key[16];

    if (!take(&reader->at, "{"))
        return false;
    while (take_string(key, sizeof key, &reader->at)) {
        if (!take(&reader->at, ":"))
            return false;

        /* A list describes records. Those are refused by this name, so the rest can stay unread. */
        if (strcmp(key, "descr") == 0 && take(&reader->at, "[")) {
            snprintf(reader->descr, sizeof reader->descr, "structured");
            return true;
        }

        if (!take_value(reader, key))
            return false;
        if (!take(&reader->at, ","))
            break;
    }
    if (!take(&reader->at, "}"))
        return false;

    skip_blanks(&reader->at);
    return *reader->at == '\0' && reader->has_descr && reader->has_order && reader->has_shape;
}

static int read_dtype(prov__npy *npy, const char *descr, const char *name)
{
    const char *code = descr;

    if (*descr == '<' || *descr == '>') {
        npy->swapped = *descr != NATIVE_ORDER;
        code++;
    } else if (*descr == NO_ORDER || *descr == '=') {
        code++;
    }

    for (size_t i = PROV_DTYPE_BOOL; i < DTYPE_COUNT; i++) {
        if (strcmp(code, dtypes[i].code) == 0) {
            npy->array.dtype = (prov_dtype)i;
            return PROV_OK;
        }
    }
    return prov__fail(PROV_ETYPE,
                      "'%s' holds values of type '%s'; convert them to booleans, integers, or "
                      "single or double precision numbers, or keep it as a plain file",
                      name, descr);
}

/* Copies the dict out of the header, as a string. */
static int copy_dict(char *dict, size_t *header_size, const char *start, uint64_t file_size,
                     const char *name)
{
    const unsigned char *bytes = (const unsigned char *)start;

    if (file_size >= ZIP_MAGIC_SIZE && memcmp(start, ZIP_MAGIC, ZIP_MAGIC_SIZE) == 0)
        return prov__fail(PROV_EINVAL,
                          "'%s' is a .npz archive; unzip it, and add each .npy file in it", name);
    if (file_size < DICT_OFFSET_LATER || memcmp(start, MAGIC, MAGIC_SIZE) != 0)
        return prov__fail(PROV_EINVAL, "'%s' is not a .npy file; write it with numpy.save()", name);

    int version = bytes[VERSION_OFFSET];
    if (version < 1 || version > LATEST_VERSION)
        return prov__fail(PROV_EINVAL, "'%s' has .npy version %d, and prov reads 1 to %d", name,
                          version, LATEST_VERSION);

    size_t dict_offset = version == 1 ? DICT_OFFSET_V1 : DICT_OFFSET_LATER;
    size_t length = 0;
    for (size_t i = dict_offset - 1; i >= LENGTH_OFFSET; i--)
        length = (length << 8) | bytes[i];
    if (length > PROV__NPY_HEADER_MAX - dict_offset)
        return prov__fail(PROV_ELIMIT, "'%s' has a header of more than %d bytes", name,
                          PROV__NPY_HEADER_MAX);
    if (dict_offset + length > file_size)
        return prov__fail(PROV_EINVAL, "'%s' is cut short inside its header", name);

    memcpy(dict, start + dict_offset, length);
    dict[length] = '\0';
    *header_size = dict_offset + length;
    return PROV_OK;
}

/* Checks that the shape is within the limits, and that the file has just the values for it. */
static int check_shape(prov__npy *npy, uint64_t file_size, const char *name)
{
    if (npy->array.rank > PROV_ARRAY_RANK_MAX)
        return prov__fail(PROV_ELIMIT, "'%s' has %zu dimensions, and an array can have %d", name,
                          npy->array.rank, PROV_ARRAY_RANK_MAX);
    if (!measure(npy))
        return prov__fail(PROV_ELIMIT, "'%s' has a shape that would not fit in memory", name);

    uint64_t present = file_size - npy->header_size;
    if (present == npy->values_size)
        return PROV_OK;

    const char *fault = present < npy->values_size ? "is cut short" : "holds more than one array";
    return prov__fail(PROV_EINVAL,
                      "'%s' %s: its shape needs %zu bytes of values, and it has %" PRIu64, name,
                      fault, npy->values_size, present);
}

int prov__npy_parse(prov__npy *out, const char *start, uint64_t file_size, const char *name)
{
    char dict[PROV__NPY_HEADER_MAX] = "";
    int rc;

    *out = (prov__npy){0};
    if ((rc = copy_dict(dict, &out->header_size, start, file_size, name)) < 0)
        return rc;

    dict_reader reader = {.at = dict, .npy = out};
    if (!take_dict(&reader))
        return prov__fail(PROV_EINVAL,
                          "'%s' has a malformed header; write it again with numpy.save()", name);
    if ((rc = read_dtype(out, reader.descr, name)) < 0)
        return rc;
    return check_shape(out, file_size, name);
}

/* ---- Reading the values ---- */

void prov__npy_strides(size_t out[PROV_ARRAY_RANK_MAX], const prov__npy *npy)
{
    size_t stride = dtypes[npy->array.dtype].size;

    for (size_t i = 0; i < npy->array.rank; i++) {
        size_t axis = npy->fortran ? i : npy->array.rank - 1 - i;

        out[axis] = stride;
        stride *= npy->array.shape[axis];
    }
}

/* Copies values whose first index runs fastest into an order in which the last does. */
static void copy_transposed(char *out, const char *values, const prov__npy *npy)
{
    const prov_array *array = &npy->array;
    size_t item_size = dtypes[array->dtype].size;
    size_t stride[PROV_ARRAY_RANK_MAX] = {0};
    prov__npy_strides(stride, npy);

    size_t index[PROV_ARRAY_RANK_MAX] = {0};
    size_t offset = 0;
    for (size_t i = 0; i < array->count; i++) {
        memcpy(out + i * item_size, values + offset, item_size);

        /* Count the last index up, and carry into those before it. */
        for (size_t axis = array->rank; axis-- > 0;) {
            index[axis]++;
            offset += stride[axis];
            if (index[axis] < array->shape[axis])
                break;
            offset -= index[axis] * stride[axis];
            index[axis] = 0;
        }
    }
}

static void reverse_bytes(char *bytes, size_t size)
{
    for (size_t i = 0; i < size / 2; i++) {
        char byte = bytes[i];

        bytes[i] = bytes[size - 1 - i];
        bytes[size - 1 - i] = byte;
    }
}

/* Brings `size` bytes of values into this machine's form. */
static void make_native(char *bytes, size_t size, const prov__npy *npy)
{
    prov_dtype dtype = npy->array.dtype;

    if (npy->swapped) {
        bool is_complex = dtype == PROV_DTYPE_COMPLEX64 || dtype == PROV_DTYPE_COMPLEX128;
        size_t number_size = is_complex ? dtypes[dtype].size / 2 : dtypes[dtype].size;

        for (size_t at = 0; at < size; at += number_size)
            reverse_bytes(bytes + at, number_size);
    }

    /* NumPy takes any byte but 0 for true; a C bool must be 0 or 1. */
    if (dtype == PROV_DTYPE_BOOL)
        for (size_t i = 0; i < size; i++)
            bytes[i] = (char)(bytes[i] != 0);
}

void prov__npy_make_native(void *values, const prov__npy *npy)
{
    make_native(values, npy->values_size, npy);
}

void prov__npy_unpack(void *out, const prov__npy *npy, const char *file)
{
    const char *values = file + npy->header_size;

    if (npy->fortran)
        copy_transposed(out, values, npy);
    else
        memcpy(out, values, npy->values_size);
    prov__npy_make_native(out, npy);
}

void prov__npy_unpack_one(void *out, const prov__npy *npy, const char *value)
{
    size_t size = dtypes[npy->array.dtype].size;

    memcpy(out, value, size);
    make_native(out, size, npy);
}
