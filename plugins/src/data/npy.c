#include "npy.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define MAGIC         "\x93NUMPY"
#define MAGIC_SIZE    6
#define PREFIX_SIZE   10 /* in version 1: the magic, two bytes of version and two of length */
#define ALIGNMENT     64
#define GROWTH_DIGITS 21 /* numpy.save() leaves room for the first length to grow to this */
#define NATIVE_ORDER  (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? '>' : '<')

static const struct {
    const char *name;
    const char *code;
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

/* Works out the count and the size from the shape; false if no memory could hold them. */
static bool measure(prov__npy *npy)
{
    size_t item = dtypes[npy->array.dtype].size, count = 1;
    bool empty = false;

    for (size_t i = 0; i < npy->array.rank; i++) {
        size_t length = npy->array.shape[i];

        if (length > (PTRDIFF_MAX - PROV__NPY_HEADER_MAX) / item / count)
            return false;
        empty |= length == 0;
        count *= length ? length : 1;
    }
    npy->array.count = empty ? 0 : count;
    npy->values_size = npy->array.count * item;
    return true;
}

int prov__npy_format(prov__npy *out, char header[PROV__NPY_HEADER_MAX], prov_dtype dtype,
                     size_t rank, const size_t *shape)
{
    char *end = header + PREFIX_SIZE;
    size_t size;

    if (!prov__dtype_name(dtype))
        return prov_error_set(PROV_EINVAL, "%d is no type of value; use a PROV_DTYPE_* constant",
                              (int)dtype);
    if (rank > PROV_ARRAY_RANK_MAX)
        return prov_error_set(PROV_ELIMIT, "an array can have %d dimensions, not %zu",
                              PROV_ARRAY_RANK_MAX, rank);
    *out = (prov__npy){.array = {.dtype = dtype, .rank = rank}};
    end += sprintf(end, "{'descr': '%c%s', 'fortran_order': False, 'shape': (",
                   dtypes[dtype].size == 1 ? '|' : NATIVE_ORDER, dtypes[dtype].code);
    for (size_t i = 0; i < rank; i++) {
        out->array.shape[i] = shape[i];
        end += sprintf(end, "%s%zu", i ? ", " : "", shape[i]);
    }
    end += sprintf(end, "%s), }", rank == 1 ? "," : "");
    if (!measure(out))
        return prov_error_set(PROV_ELIMIT, "an array of that shape would not fit in memory");

    size = (size_t)(end - header) + 1;
    if (rank)
        size += (size_t)(GROWTH_DIGITS - snprintf(NULL, 0, "%zu", shape[0]));
    size += ALIGNMENT - size % ALIGNMENT;
    memset(end, ' ', size - (size_t)(end - header));
    header[size - 1] = '\n';
    memcpy(header, MAGIC "\1", MAGIC_SIZE + 2); /* version 1.0 */
    header[8] = (char)((size - PREFIX_SIZE) & 0xff);
    header[9] = (char)((size - PREFIX_SIZE) >> 8);
    out->header_size = size;
    return PROV_OK;
}

/* ---- Reading the dict ---- */

/* Steps over blanks, and over `token` if that comes next. */
static bool take(const char **at, const char *token)
{
    *at += strspn(*at, " \t\r\n");
    if (strncmp(*at, token, strlen(token)) != 0)
        return false;
    *at += strlen(token);
    return true;
}

static bool take_string(char *out, size_t size, const char **at)
{
    const char *end;

    if (!take(at, "'") && !take(at, "\""))
        return false;
    if (!(end = strchr(*at, (*at)[-1])))
        return false;
    snprintf(out, size, "%.*s", (int)(end - *at), *at);
    *at = end + 1;
    return true;
}

/* Counts every dimension, though it keeps only those that fit. */
static bool take_shape(prov_array *array, const char **at)
{
    if (!take(at, "("))
        return false;
    for (array->rank = 0; !take(at, ")");) {
        const char *digits = *at;
        size_t length = 0;

        for (; **at >= '0' && **at <= '9'; ++*at)
            length = length >= SIZE_MAX / 10 ? SIZE_MAX : length * 10 + (size_t)(**at - '0');
        if (*at == digits)
            return false;
        take(at, "L"); /* as Python 2 wrote */
        if (array->rank < PROV_ARRAY_RANK_MAX)
            array->shape[array->rank] = length;
        array->rank++;
        if (!take(at, ","))
            return take(at, ")");
    }
    return true;
}

static bool take_dict(prov__npy *npy, char *descr, size_t descr_size, const char *at)
{
    bool has_descr = false, has_order = false, has_shape = false;
    char key[16];

    if (!take(&at, "{"))
        return false;
    while (take_string(key, sizeof key, &at)) {
        bool good = false;

        if (!take(&at, ":"))
            return false;
        if (strcmp(key, "descr") == 0) {
            if (take(&at, "[")) {
                snprintf(descr, descr_size, "structured");
                return true;
            }
            good = has_descr = take_string(descr, descr_size, &at);
        } else if (strcmp(key, "fortran_order") == 0) {
            npy->fortran = take(&at, "True");
            good = has_order = npy->fortran || take(&at, "False");
        } else if (strcmp(key, "shape") == 0) {
            good = has_shape = take_shape(&npy->array, &at);
        }
        if (!good)
            return false;
        if (!take(&at, ","))
            break;
    }
    return has_descr && has_order && has_shape && take(&at, "}") && take(&at, "") && !*at;
}

static int read_dtype(prov__npy *npy, const char *descr, const char *name)
{
    bool ordered = *descr == '<' || *descr == '>';
    const char *code = descr + (ordered || *descr == '|' || *descr == '=');

    npy->swapped = ordered && *descr != NATIVE_ORDER;
    for (size_t i = PROV_DTYPE_BOOL; i < DTYPE_COUNT; i++) {
        if (strcmp(code, dtypes[i].code) == 0) {
            npy->array.dtype = (prov_dtype)i;
            return PROV_OK;
        }
    }
    return prov_error_set(PROV_ETYPE,
                          "'%s' holds values of type '%s'; convert them to booleans, integers, or "
                          "single or double precision numbers, or keep it as a plain file",
                          name, descr);
}

/* Copies the dict out of the header, as text. */
static int read_dict(char *dict, prov__npy *npy, const char *start, uint64_t file_size,
                     const char *name)
{
    const unsigned char *bytes = (const unsigned char *)start;
    size_t prefix, length = 0;

    if (file_size >= 2 && memcmp(start, "PK", 2) == 0)
        return prov_error_set(
            PROV_EINVAL, "'%s' is a .npz archive; unzip it, and add each .npy file in it", name);
    if (file_size < PREFIX_SIZE + 2 || memcmp(start, MAGIC, MAGIC_SIZE) != 0)
        return prov_error_set(PROV_EINVAL, "'%s' is not a .npy file; write it with numpy.save()",
                              name);
    if (bytes[6] < 1 || bytes[6] > 3)
        return prov_error_set(PROV_EINVAL, "'%s' has .npy version %d, and prov reads 1 to 3", name,
                              bytes[6]);
    prefix = bytes[6] == 1 ? PREFIX_SIZE : PREFIX_SIZE + 2;
    for (size_t i = prefix; i-- > MAGIC_SIZE + 2;)
        length = length << 8 | bytes[i];
    if (length > PROV__NPY_HEADER_MAX - prefix)
        return prov_error_set(PROV_ELIMIT, "'%s' has a header of more than %d bytes", name,
                              PROV__NPY_HEADER_MAX);
    if (prefix + length > file_size)
        return prov_error_set(PROV_EINVAL, "'%s' is cut short inside its header", name);
    memcpy(dict, start + prefix, length);
    dict[length] = '\0';
    npy->header_size = prefix + length;
    return PROV_OK;
}

int prov__npy_parse(prov__npy *out, const char *start, uint64_t file_size, const char *name)
{
    char dict[PROV__NPY_HEADER_MAX] = "", descr[32] = "";
    int rc;

    memset(out, 0, sizeof *out);
    if ((rc = read_dict(dict, out, start, file_size, name)) < 0)
        return rc;
    if (!take_dict(out, descr, sizeof descr, dict))
        return prov_error_set(
            PROV_EINVAL, "'%s' has a malformed header; write it again with numpy.save()", name);
    if ((rc = read_dtype(out, descr, name)) < 0)
        return rc;
    if (out->array.rank > PROV_ARRAY_RANK_MAX)
        return prov_error_set(PROV_ELIMIT, "'%s' has %zu dimensions, and an array can have %d",
                              name, out->array.rank, PROV_ARRAY_RANK_MAX);
    if (!measure(out))
        return prov_error_set(PROV_ELIMIT, "'%s' has a shape that would not fit in memory", name);
    file_size -= out->header_size;
    if (file_size != out->values_size)
        return prov_error_set(
            PROV_EINVAL, "'%s' %s: its shape needs %zu bytes of values, and it has %" PRIu64, name,
            file_size < out->values_size ? "is cut short" : "holds more than one array",
            out->values_size, file_size);
    return PROV_OK;
}

/* ---- Reading the values ---- */

static void copy_transposed(char *out, const char *values, const prov_array *array, size_t item)
{
    size_t index[PROV_ARRAY_RANK_MAX] = {0}, stride[PROV_ARRAY_RANK_MAX] = {0}, offset = 0;

    for (size_t axis = 0; axis < array->rank; axis++)
        stride[axis] = axis ? stride[axis - 1] * array->shape[axis - 1] : item;
    for (size_t i = 0; i < array->count; i++) {
        memcpy(out + i * item, values + offset, item);
        for (size_t axis = array->rank; axis-- > 0;) {
            offset += stride[axis];
            if (++index[axis] < array->shape[axis])
                break;
            offset -= index[axis] * stride[axis];
            index[axis] = 0;
        }
    }
}

static void swap_words(char *bytes, size_t size, size_t word)
{
    for (char *at = bytes; at < bytes + size; at += word) {
        for (size_t low = 0, high = word - 1; low < high; low++, high--) {
            char byte = at[low];

            at[low] = at[high];
            at[high] = byte;
        }
    }
}

void prov__npy_unpack(void *out, const prov__npy *npy, const char *file)
{
    prov_dtype dtype = npy->array.dtype;
    size_t item = dtypes[dtype].size;
    char *bytes = out;

    if (npy->fortran)
        copy_transposed(bytes, file + npy->header_size, &npy->array, item);
    else
        memcpy(bytes, file + npy->header_size, npy->values_size);
    if (npy->swapped)
        swap_words(bytes, npy->values_size, dtypes[dtype].code[0] == 'c' ? item / 2 : item);
    /* NumPy takes any byte but 0 for true; a C bool must be 0 or 1. */
    for (size_t i = 0; dtype == PROV_DTYPE_BOOL && i < npy->values_size; i++)
        bytes[i] = (char)(bytes[i] != 0);
}
