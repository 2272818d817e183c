#include "ids.h"

#include <stdlib.h>

#include "require.h"

#define FIRST_CAPACITY 64

void cli_ids_add(cli_ids *ids, int64_t id)
{
    if (ids->count == ids->capacity) {
        ids->capacity = ids->capacity ? 2 * ids->capacity : FIRST_CAPACITY;
        ids->items = cli_require(realloc(ids->items, ids->capacity * sizeof *ids->items));
    }
    ids->items[ids->count++] = id;
}

static int compare_ids(const void *a, const void *b)
{
    int64_t left = *(const int64_t *)a;
    int64_t right = *(const int64_t *)b;

    if (left == right)
        return 0;
    return left < right ? -1 : 1;
}

void cli_ids_sort(cli_ids *ids)
{
    if (ids->count > 0)
        qsort(ids->items, ids->count, sizeof *ids->items, compare_ids);
}

void cli_ids_clear(cli_ids *ids)
{
    free(ids->items);
    *ids = (cli_ids){0};
}
