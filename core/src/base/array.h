/* Arrays: the length of a fixed one, and room in one that grows. */
#ifndef PROV__BASE_ARRAY_H
#define PROV__BASE_ARRAY_H

#include <prov/base.h>

#define PROV__COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* Makes room for item number `count`. `items` is the address of the array's pointer, which starts
 * as NULL with a capacity of 0. After a failure the array is as it was. */
int prov__grow(void *items, size_t *capacity, size_t count, size_t item_size);

/* Makes room for one more item in a struct that has `items`, `count` and `capacity`. */
#define PROV__RESERVE(list)                                                                        \
    prov__grow(&(list)->items, &(list)->capacity, (list)->count, sizeof *(list)->items)

#endif
