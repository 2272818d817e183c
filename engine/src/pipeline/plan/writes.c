#include "pipeline/plan/writes.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/array.h"
#include "base/error.h"
#include "base/strings.h"
#include "file/path.h"
#include "pipeline/plan/products.h"

/* ---- Making the list ---- */

static int add_write(prov__writes *writes, const char *path, size_t step, prov__write_kind kind)
{
    int rc = PROV__RESERVE(writes);

    if (rc == PROV_OK)
        writes->items[writes->count++] = (prov__write){.path = path, .step = step, .kind = kind};
    return rc;
}

static int add_seen(prov__writes *writes, const char *path, size_t step, prov__write_kind kind,
                    const prov__footprint *footprint)
{
    int rc = add_write(writes, path, step, kind);

    if (rc == PROV_OK)
        writes->items[writes->count - 1].is_scratch =
            prov__footprint_has(&footprint->scratch, path);
    return rc;
}

int prov__writes_add(prov__writes *writes, size_t step, const prov__footprint *footprint)
{
    const prov__strings *written = &footprint->written;
    const prov__strings *removed = &footprint->removed;
    const prov__strings *scratch = &footprint->scratch;
    int rc = PROV_OK;

    for (size_t i = 0; i < written->count && rc == PROV_OK; i++)
        if (!prov__footprint_has(removed, written->items[i]))
            rc = add_seen(writes, written->items[i], step, PROV__WRITE_FOUND, footprint);
    for (size_t i = 0; i < scratch->count && rc == PROV_OK; i++)
        if (!prov__footprint_has(written, scratch->items[i]))
            rc = add_seen(writes, scratch->items[i], step, PROV__WRITE_PASSING, footprint);
    for (size_t i = 0; i < removed->count && rc == PROV_OK; i++)
        rc = add_write(writes, removed->items[i], step, PROV__WRITE_REMOVED);
    for (size_t i = 0; i < footprint->appended.count && rc == PROV_OK; i++)
        rc = add_write(writes, footprint->appended.items[i], step, PROV__WRITE_APPENDED);
    return rc;
}

static int compare_writes(const void *a, const void *b)
{
    const prov__write *left = a;
    const prov__write *right = b;
    int order = strcmp(left->path, right->path);

    if (order != 0 || left->place == right->place)
        return order;
    return left->place < right->place ? -1 : 1;
}

int prov__writes_settle(prov__writes *writes, const prov_pipeline *pipeline)
{
    int rc;

    for (size_t i = 0; i < pipeline->products.count; i++) {
        const prov__product *product = &pipeline->products.items[i];

        if ((rc = add_write(writes, product->path, product->step, PROV__WRITE_DECLARED)) < 0)
            return rc;
    }

    size_t *places = calloc(pipeline->steps.count + 1, sizeof *places);
    if (!places)
        return prov__fail_memory();
    for (size_t i = 0; i < pipeline->order.count; i++)
        places[pipeline->order.items[i]] = i;

    for (size_t i = 0; i < writes->count; i++) {
        prov__write *write = &writes->items[i];

        write->place = places[write->step];
        if (!prov__path_within(write->path, pipeline->folder))
            writes->reach_outside = true;
    }
    free(places);

    if (writes->count > 1)
        qsort(writes->items, writes->count, sizeof *writes->items, compare_writes);
    return PROV_OK;
}

void prov__writes_clear(prov__writes *writes)
{
    free(writes->items);
    *writes = (prov__writes){0};
}

/* ---- Searching it ---- */

/* The first write whose path does not sort before `start` with the byte `next` after it. */
static size_t seek(const prov__writes *writes, const char *start, int next)
{
    size_t length = strlen(start);
    size_t low = 0;
    size_t high = writes->count;

    while (low < high) {
        size_t middle = low + (high - low) / 2;
        const char *path = writes->items[middle].path;
        int order = strncmp(path, start, length);

        if (order < 0 || (order == 0 && (unsigned char)path[length] < next))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

size_t prov__writes_at(size_t *first, const prov__writes *writes, const char *path)
{
    *first = seek(writes, path, '\0');
    return seek(writes, path, '\0' + 1) - *first;
}

size_t prov__writes_below(size_t *first, const prov__writes *writes, const char *folder)
{
    *first = seek(writes, folder, '/');
    return seek(writes, folder, '/' + 1) - *first;
}

/* ---- The writes that a step uses ---- */

typedef struct visitor {
    const prov__writes *writes;
    const prov_pipeline *pipeline;
    size_t step;
    prov__use_fn *visit;
    void *context;
} visitor;

static int visit_one(const visitor *self, size_t index, prov__use use)
{
    const prov__write *write = &self->writes->items[index];
    const prov__step *steps = self->pipeline->steps.items;

    if (write->step == self->step || write->kind == PROV__WRITE_PASSING)
        return PROV_OK;

    /* The points of a sweep all see each other's names, and no order would suit them all. */
    if (use == PROV__USE_OF_NAME && steps[write->step].rule == steps[self->step].rule)
        return PROV_OK;
    return self->visit(write, use, self->context);
}

static int visit_writes_at(const visitor *self, const char *path, prov__use use)
{
    size_t first;
    size_t count = prov__writes_at(&first, self->writes, path);
    int rc = PROV_OK;

    for (size_t i = first; i < first + count && rc == PROV_OK; i++)
        rc = visit_one(self, i, use);
    return rc;
}

/* The path may also lie within a folder that a step declares. */
static int visit_path(const visitor *self, const char *path, prov__use use)
{
    const prov__product *product = prov__product_covering(self->pipeline, path);
    int rc = visit_writes_at(self, path, use);

    if (rc < 0 || !product)
        return rc;
    return visit_writes_at(self, product->path, PROV__USE_OF_FILE);
}

static int visit_missing(const visitor *self, const char *path)
{
    size_t first;
    size_t count = prov__writes_below(&first, self->writes, path);
    int rc = visit_path(self, path, PROV__USE_OF_FILE);

    for (size_t i = first; i < first + count && rc == PROV_OK; i++)
        rc = visit_one(self, i, PROV__USE_OF_NAME);
    return rc;
}

/* Writing again a name that the listing showed, and that is still there, does not change it. */
static bool changes_listing(const json_t *listing, const char *folder, const char *path)
{
    const char *rest = prov__path_within(path, folder);

    if (!prov__listing_heeds(listing, rest))
        return false;

    size_t length = strcspn(rest, "/");
    if (!prov__listing_showed(listing, rest, length))
        return true;

    char *entry = strndup(path, (size_t)(rest - path) + length);
    bool is_there = entry && access(entry, F_OK) == 0;
    free(entry);
    return !is_there;
}

static int visit_listing(const visitor *self, const char *folder, const json_t *listing)
{
    size_t first;
    size_t count = prov__writes_below(&first, self->writes, folder);
    int rc = visit_path(self, folder, PROV__USE_OF_NAME);

    for (size_t i = first; i < first + count && rc == PROV_OK; i++)
        if (changes_listing(listing, folder, self->writes->items[i].path))
            rc = visit_one(self, i, PROV__USE_OF_NAME);
    return rc;
}

/* A folder that is there was made once, and matters no more unless a step clears it. */
static int visit_folder(const visitor *self, const char *folder)
{
    if (!prov__product_covering(self->pipeline, folder) && access(folder, F_OK) == 0)
        return PROV_OK;
    return visit_path(self, folder, PROV__USE_OF_NAME);
}

int prov__writes_visit_used(const prov__writes *writes, const prov_pipeline *pipeline, size_t step,
                            const prov__footprint *footprint, prov__use_fn *visit, void *context)
{
    const visitor self = {writes, pipeline, step, visit, context};
    const char *folder;
    json_t *listing;
    int rc;

    for (size_t i = 0; i < footprint->found.count; i++)
        if ((rc = visit_path(&self, footprint->found.items[i], PROV__USE_OF_FILE)) < 0)
            return rc;
    for (size_t i = 0; i < footprint->missing.count; i++)
        if ((rc = visit_missing(&self, footprint->missing.items[i])) < 0)
            return rc;
    for (size_t i = 0; i < footprint->folders.count; i++)
        if ((rc = visit_folder(&self, footprint->folders.items[i])) < 0)
            return rc;

    json_object_foreach (footprint->listings, folder, listing)
        if ((rc = visit_listing(&self, folder, listing)) < 0)
            return rc;
    return PROV_OK;
}
