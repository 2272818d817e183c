#include "pipeline/run/standing.h"

#include "cache/succession.h"
#include "checkout/names.h"
#include "value/value.h"

/* As prov__step_results_update() takes it. A job that goes on is taken now, as `prov wait` may be
 * what collects it. A step that did not start keeps what it had. */
static json_t *outcome_of(const prov__progress *progress)
{
    bool has_job = progress->state == PROV_STEP_DETACHED && progress->reported_node != 0;

    if (prov__state_is_done(progress->state) || has_job)
        return json_integer(progress->reported_node);
    if (progress->state == PROV_STEP_FAILED)
        return json_integer(0);
    return json_null();
}

int prov__make_record_standing(const prov__make *make, prov_store *store)
{
    if ((make->options.flags & PROV_MAKE_DRY_RUN) || store->core.db.read_only)
        return PROV_OK;

    const char *path = prov__path_for_table(&store->core, make->real_path);
    json_t *steps = json_object();
    json_t *newcomers = json_object();
    int rc = PROV_OK;

    for (size_t i = 0; i < make->pipeline->steps.count && rc == PROV_OK; i++) {
        const char *name = make->pipeline->steps.items[i].name;
        const prov__progress *progress = &make->progress[i];

        rc = prov__value_set(steps, name, outcome_of(progress));
        if (rc == PROV_OK && (progress->is_new || progress->was_renamed))
            rc = prov__value_set(newcomers, name, json_true());
    }
    if (rc == PROV_OK)
        rc = prov__step_results_update(store, path, steps, newcomers);
    json_decref(newcomers);
    json_decref(steps);
    return rc;
}
