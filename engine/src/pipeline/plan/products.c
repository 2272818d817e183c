#include "pipeline/plan/products.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "file/path.h"
#include "pipeline/read/document.h"
#include "pipeline/read/values.h"

/* With "/" before all other bytes, what lies in a folder comes right after it. */
static int sort_weight(char byte)
{
    if (byte == '\0')
        return 0;
    if (byte == '/')
        return 1;
    return (unsigned char)byte + 1;
}

static int compare_paths(const char *left, const char *right)
{
    size_t i = 0;

    while (left[i] && left[i] == right[i])
        i++;
    return sort_weight(left[i]) - sort_weight(right[i]);
}

/* ---- Making the list ---- */

/* `field` is the step's list of outputs: "out" or "temporary". */
static int add_products(prov_pipeline *pipeline, size_t index, const char *field)
{
    const prov__step *step = &pipeline->steps.items[index];
    const json_t *outputs = json_object_get(step->keys, field);
    int rc;

    for (size_t i = 0; i < json_array_size(outputs); i++) {
        const char *output = prov__item(outputs, i);
        prov__product product = {
            .step = index,
            .is_folder = *output && output[strlen(output) - 1] == '/',
        };

        if ((rc = PROV__RESERVE(&pipeline->products)) < 0)
            return rc;
        if ((rc = prov__path_absolute(&product.path, step->folder, output)) < 0)
            return rc;
        pipeline->products.items[pipeline->products.count++] = product;
    }
    return PROV_OK;
}

static int compare_products(const void *a, const void *b)
{
    const prov__product *left = a;
    const prov__product *right = b;
    int order = compare_paths(left->path, right->path);

    if (order != 0 || left->step == right->step)
        return order;
    return left->step < right->step ? -1 : 1;
}

void prov__products_sort(prov_pipeline *pipeline)
{
    if (pipeline->products.count > 1)
        qsort(pipeline->products.items, pipeline->products.count, sizeof(prov__product),
              compare_products);
}

static int fail_overlap(const prov_pipeline *pipeline, const prov__product *outer,
                        const prov__product *inner)
{
    const prov__step *first = &pipeline->steps.items[outer->step];
    const prov__step *second = &pipeline->steps.items[inner->step];
    const char *name = prov__path_within(inner->path, pipeline->folder);
    const char *remedy = first->rule == second->rule
                             ? "put each value of the sweep into its name, and list no point twice"
                             : "give each an output of its own";

    return prov__fail_at(pipeline, PROV_EINVAL, PROV__AT("steps", second->rule, "out"),
                         "the steps '%s' and '%s' both make '%s'; %s", first->name, second->name,
                         name ? name : inner->path, remedy);
}

/* Drops each product that lies within another, which is a mistake unless one step makes both. It
 * goes on after a mistake, so that the list can still be freed. */
static int drop_nested(prov_pipeline *pipeline)
{
    prov__product *products = pipeline->products.items;
    size_t kept = 0;
    int rc = PROV_OK;

    for (size_t i = 0; i < pipeline->products.count; i++) {
        const prov__product *last = kept > 0 ? &products[kept - 1] : NULL;

        if (!last || !prov__path_within(products[i].path, last->path)) {
            products[kept++] = products[i];
            continue;
        }
        if (last->step != products[i].step && rc == PROV_OK)
            rc = fail_overlap(pipeline, last, &products[i]);
        free(products[i].path);
    }
    pipeline->products.count = kept;
    return rc;
}

int prov__products_list(prov_pipeline *pipeline)
{
    int rc;

    for (size_t i = 0; i < pipeline->steps.count; i++) {
        if ((rc = add_products(pipeline, i, "out")) < 0)
            return rc;
        if ((rc = add_products(pipeline, i, "temporary")) < 0)
            return rc;
    }

    prov__products_sort(pipeline);
    return drop_nested(pipeline);
}

/* ---- Searching it ---- */

size_t prov__products_seek(const prov_pipeline *pipeline, const char *path)
{
    size_t low = 0;
    size_t high = pipeline->products.count;

    while (low < high) {
        size_t middle = low + (high - low) / 2;

        if (compare_paths(pipeline->products.items[middle].path, path) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

const prov__product *prov__product_covering(const prov_pipeline *pipeline, const char *path)
{
    const prov__product *products = pipeline->products.items;
    size_t at = prov__products_seek(pipeline, path);

    if (at < pipeline->products.count && strcmp(products[at].path, path) == 0)
        return &products[at];
    if (at > 0 && prov__path_within(path, products[at - 1].path))
        return &products[at - 1];
    return NULL;
}

bool prov__holds_product(const prov_pipeline *pipeline, const char *folder)
{
    size_t at = prov__products_seek(pipeline, folder);

    return at < pipeline->products.count &&
           prov__path_within(pipeline->products.items[at].path, folder);
}
