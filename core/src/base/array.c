#include "base/array.h"

#include <stdlib.h>
#include <string.h>

#include "base/error.h"

#define FIRST_CAPACITY 4

int prov__grow(void *items, size_t *capacity, size_t count, size_t item_size)
{
    if (count < *capacity)
        return PROV_OK;

    size_t wanted = count + count / 2 + FIRST_CAPACITY;
    if (wanted > SIZE_MAX / item_size)
        return prov__fail_memory();

    /* The caller's pointer is not a void *, so C allows it to be reached only as bytes. */
    void *array;
    memcpy(&array, items, sizeof array);
    array = realloc(array, wanted * item_size);
    if (!array)
        return prov__fail_memory();
    memcpy(items, &array, sizeof array);

    *capacity = wanted;
    return PROV_OK;
}
