/* A make: choose the steps, find those that are up to date, and run the rest as a workflow. */
#include <prov/pipeline.h>

#include "base/error.h"
#include "base/host_state.h"
#include "node/handle.h"
#include "pipeline/make_state.h"
#include "pipeline/run/checks.h"
#include "pipeline/run/common_files.h"
#include "pipeline/run/forecast.h"
#include "pipeline/run/leftovers.h"
#include "pipeline/run/review.h"
#include "pipeline/run/standing.h"
#include "pipeline/run/workflow.h"

static void report_up_to_date(prov__make *make)
{
    const prov__ids *order = &make->pipeline->order;

    for (size_t i = 0; i < order->count; i++) {
        size_t index = (size_t)order->items[i];

        if (make->progress[index].state == PROV_STEP_UP_TO_DATE)
            prov__make_report(make, index, PROV_STEP_UP_TO_DATE, NULL, NULL);
    }
}

static int make_wanted_steps(prov__make *make, prov_store *store)
{
    int rc;

    if ((rc = prov__make_check_outputs(make)) < 0)
        return rc;
    if ((rc = prov__make_review_first(make, store)) < 0)
        return rc;
    if ((rc = prov__make_check_inputs(make, store)) < 0)
        return rc;

    report_up_to_date(make);
    if (make->done == make->total && make->refusal)
        return prov__fail(PROV_ESTATE, "%s", make->refusal);
    if (make->done == make->total)
        return PROV_OK;

    if (make->options.flags & PROV_MAKE_DRY_RUN)
        return prov__make_forecast(make, store);
    return prov__make_run_workflow(make, store);
}

/* What was made counts even if the make failed. */
static int make_and_record(prov__make *make, prov_store *store)
{
    prov__failure first = {0};

    prov__failure_keep(&first, make_wanted_steps(make, store));
    if (make->done > 0 || first.code == PROV_OK)
        prov__failure_keep(&first, prov__make_record_standing(make, store));
    return prov__failure_raise(&first);
}

/* One warning is enough, as the points of a sweep would each repeat it. */
static void warn_of_leftovers(const prov__make *make, prov_store *store)
{
    const prov_pipeline *pipeline = make->pipeline;

    for (size_t i = 0; i < pipeline->steps.count; i++)
        if (make->progress[i].wanted &&
            prov__leftovers_warn(pipeline, &pipeline->steps.items[i], store))
            return;
}

int prov_pipeline_make(const prov_pipeline *pipeline, prov_store *store,
                       const prov_make_options *options)
{
    PROV__SET_HOST_ASIDE(host);
    prov__make make;

    if (!pipeline || !store)
        return prov__fail_null();
    if (store->batches > 0)
        return prov__fail(PROV_ESTATE, "a pipeline cannot run inside a batch; commit that first");

    int rc = prov__make_begin(&make, pipeline, options);
    if (rc == PROV_OK)
        rc = make_and_record(&make, store);
    if (rc == PROV_OK)
        prov__make_warn_of_lost_logs(&make, store);
    if (rc == PROV_OK && !(make.options.flags & PROV_MAKE_DRY_RUN))
        warn_of_leftovers(&make, store);
    prov__make_clear(&make);
    return rc;
}
