#include "graph/node_set.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"

#define BITS_PER_WORD 64

static size_t word_of(int64_t id)
{
    return (uint64_t)id / BITS_PER_WORD;
}

static uint64_t bit_of(int64_t id)
{
    return UINT64_C(1) << ((uint64_t)id % BITS_PER_WORD);
}

static void clear_bit(prov__node_set *set, int64_t id)
{
    set->bits[word_of(id)] &= ~bit_of(id);
}

bool prov__set_has(const prov__node_set *set, int64_t id)
{
    return word_of(id) < set->words && (set->bits[word_of(id)] & bit_of(id)) != 0;
}

int prov__set_put(prov__node_set *set, int64_t id)
{
    size_t words_before = set->words;
    int rc;

    if (prov__set_has(set, id))
        return PROV_OK;

    if ((rc = prov__grow(&set->bits, &set->words, word_of(id), sizeof *set->bits)) < 0)
        return rc;
    memset(set->bits + words_before, 0, (set->words - words_before) * sizeof *set->bits);

    if ((rc = prov__ids_add(&set->ids, id)) < 0)
        return rc;
    set->bits[word_of(id)] |= bit_of(id);
    return PROV_OK;
}

int prov__set_add_rows(prov__node_set *set, prov__db *db, const char *sql, const prov__arg *args)
{
    prov__rows rows = prov__query(db, sql, args);
    int rc = PROV_OK;

    while (rc == PROV_OK && prov__rows_next(&rows))
        rc = prov__set_put(set, prov__column_int(&rows, 0));
    return prov__rows_finish(&rows, rc);
}

void prov__set_truncate(prov__node_set *set, size_t count)
{
    while (set->ids.count > count) {
        set->ids.count--;
        clear_bit(set, set->ids.items[set->ids.count]);
    }
}

void prov__set_remove(prov__node_set *set, const prov__ids *ids)
{
    for (size_t i = 0; i < ids->count; i++)
        if (prov__set_has(set, ids->items[i]))
            clear_bit(set, ids->items[i]);

    size_t kept = 0;
    for (size_t i = 0; i < set->ids.count; i++)
        if (prov__set_has(set, set->ids.items[i]))
            set->ids.items[kept++] = set->ids.items[i];
    set->ids.count = kept;
}

static int compare_ids(const void *a, const void *b)
{
    int64_t left = *(const int64_t *)a;
    int64_t right = *(const int64_t *)b;

    if (left == right)
        return 0;
    return left < right ? -1 : 1;
}

void prov__set_sort(prov__node_set *set)
{
    if (set->ids.count > 1)
        qsort(set->ids.items, set->ids.count, sizeof *set->ids.items, compare_ids);
}

void prov__set_clear(prov__node_set *set)
{
    prov__ids_clear(&set->ids);
    free(set->bits);
    *set = (prov__node_set){0};
}
