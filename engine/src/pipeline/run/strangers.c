#include "pipeline/run/strangers.h"

#include <stdlib.h>

#include "base/error.h"
#include "command/place.h"
#include "file/path.h"
#include "node/output_paths.h"
#include "pipeline/plan/products.h"

static bool is_stranger(const prov__make *make, size_t index)
{
    const prov__progress *progress = &make->progress[index];

    return !progress->footprint_record && progress->state == PROV__STEP_UNDECIDED &&
           prov__step_leaves_outputs_open(make, index);
}

int prov__strangers_list(prov__ids *out, const prov__make *make)
{
    const prov_pipeline *pipeline = make->declared;
    int rc = PROV_OK;

    if (!make->options.steps)
        return PROV_OK;

    bool *follows = calloc(pipeline->steps.count + 1, sizeof *follows);
    if (!follows)
        return prov__fail_memory();

    for (size_t i = 0; i < pipeline->order.count && rc == PROV_OK; i++) {
        size_t index = (size_t)pipeline->order.items[i];
        const prov__ids *before = &pipeline->steps.items[index].before;

        for (size_t k = 0; k < before->count; k++)
            follows[index] |= follows[before->items[k]] || make->progress[before->items[k]].named;
        if (!follows[index] && !make->progress[index].named && is_stranger(make, index))
            rc = prov__ids_add(out, (int64_t)index);
    }
    free(follows);
    return rc;
}

bool prov__strangers_are_left_out(const prov__make *make)
{
    for (size_t i = 0; i < make->declared->steps.count; i++)
        if (!make->progress[i].wanted && is_stranger(make, i))
            return true;
    return false;
}

static bool has_gap(const prov__footprint *footprint, const char *project)
{
    const char *folder;
    json_t *listing;

    /* Every Python script lists its folder for modules, and so that says nothing. */
    json_object_foreach (footprint->listings, folder, listing)
        if (!json_object_get(listing, "modules"))
            return true;
    for (size_t i = 0; i < footprint->missing.count; i++)
        if (prov__path_within(footprint->missing.items[i], project))
            return true;
    return false;
}

static int is_orphan(bool *out, const prov__make *make, const char *path, const char *project,
                     prov_store *store)
{
    const char *name = prov__path_within(path, project);
    size_t first;

    *out = false;
    if (!name || prov__writes_at(&first, &make->writes, path) > 0 ||
        prov__product_covering(make->declared, path))
        return PROV_OK;
    return prov__output_paths_has(out, store, name);
}

int prov__step_is_open_to_strangers(bool *out, const prov__make *make, size_t index,
                                    prov_store *store)
{
    const prov__footprint *footprint = &make->progress[index].footprint;
    char *project = NULL;

    *out = false;
    if (!make->progress[index].footprint_record)
        return PROV_OK;

    int rc = prov__project_of(&project, make->declared->steps.items[index].folder);
    if (rc == PROV_OK)
        *out = has_gap(footprint, project);
    for (size_t i = 0; i < footprint->found.count && rc == PROV_OK && !*out; i++)
        rc = is_orphan(out, make, footprint->found.items[i], project, store);
    free(project);
    return rc;
}
