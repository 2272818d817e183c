#include "command/outputs/output.h"

#include <stdlib.h>
#include <string.h>

void prov__output_clear(prov__output *output)
{
    prov__place_clear(&output->place);
    free(output->real);
    free(output->behind);
    *output = (prov__output){0};
}

void prov__outputs_clear(prov__outputs *outputs)
{
    for (size_t i = 0; i < outputs->count; i++)
        prov__output_clear(&outputs->items[i]);
    free(outputs->items);
    *outputs = (prov__outputs){0};
}

/* The output whose name is the first `length` bytes of `name`, or NULL. */
static prov__output *find_named(const prov__outputs *outputs, const char *name, size_t length)
{
    size_t low = 0;
    size_t high = outputs->count;

    while (low < high) {
        size_t middle = low + (high - low) / 2;
        prov__output *output = &outputs->items[middle];
        int order = strncmp(output->place.name, name, length);

        if (order == 0 && !output->place.name[length])
            return output;
        if (order < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return NULL;
}

static prov__output *find_covering(const prov__outputs *outputs, const char *name)
{
    prov__output *found = NULL;
    size_t length = 0;

    while (!found && name[length] && outputs->count > 0) {
        length += 1 + strcspn(name + length + 1, "/");
        found = find_named(outputs, name, length);
    }
    return found;
}

const prov__output *prov__output_covering(const prov__outputs *outputs, const char *name)
{
    return find_covering(outputs, name);
}

static int compare_outputs(const void *a, const void *b)
{
    const prov__output *first = a;
    const prov__output *second = b;

    return strcmp(first->place.name, second->place.name);
}

void prov__outputs_settle(prov__outputs *outputs)
{
    size_t count = outputs->count;

    if (count > 1)
        qsort(outputs->items, count, sizeof *outputs->items, compare_outputs);

    /* The list is built again in place. An output sorts before all that it covers. */
    outputs->count = 0;
    for (size_t i = 0; i < count; i++) {
        prov__output output = outputs->items[i];
        prov__output *cover = find_covering(outputs, output.place.name);

        if (!cover) {
            outputs->items[outputs->count++] = output;
            continue;
        }
        if (output.follow && compare_outputs(cover, &output) == 0)
            cover->follow = true;
        prov__output_clear(&output);
    }
}
