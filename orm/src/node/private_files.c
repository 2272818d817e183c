#include "node/private_files.h"

#include "base/error.h"
#include "value/value.h"

#define RECIPE_KEY "private"

static bool has_private_entry(const prov__tree *tree)
{
    for (size_t i = 0; i < tree->count; i++)
        if (!prov__privacy_is_open(tree->items[i].privacy))
            return true;
    return false;
}

static int append_runs(json_t *runs, const prov__tree *tree)
{
    size_t first = 0;

    while (first < tree->count) {
        prov__privacy privacy = tree->items[first].privacy;
        size_t end = first + 1;

        while (end < tree->count && prov__privacy_equal(tree->items[end].privacy, privacy))
            end++;

        json_t *run = json_pack("[III]", (json_int_t)(end - first), (json_int_t)privacy.from_group,
                                (json_int_t)privacy.from_others);
        int rc = prov__value_append(runs, run);
        if (rc < 0)
            return rc;
        first = end;
    }
    return PROV_OK;
}

int prov__private_files_note(json_t **recipe, const prov__tree *tree)
{
    if (!has_private_entry(tree))
        return PROV_OK;
    if (!*recipe)
        *recipe = json_object();
    if (!*recipe)
        return prov__fail_memory();

    json_t *runs = json_array();
    int rc = prov__value_set(*recipe, RECIPE_KEY, runs);
    if (rc < 0)
        return rc;
    return append_runs(runs, tree);
}

void prov__private_files_apply(prov__tree *tree, const json_t *recipe)
{
    const json_t *run;
    size_t next = 0;
    size_t i;

    json_array_foreach (json_object_get(recipe, RECIPE_KEY), i, run) {
        json_int_t count = json_integer_value(json_array_get(run, 0));
        prov__privacy privacy = {.from_group = (uint32_t)json_integer_value(json_array_get(run, 1)),
                                 .from_others =
                                     (uint32_t)json_integer_value(json_array_get(run, 2))};

        for (; count > 0 && next < tree->count; count--)
            tree->items[next++].privacy = privacy;
    }
}
