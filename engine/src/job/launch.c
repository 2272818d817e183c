/* Launching a plugin by name: a calculation as a job, or a workflow by running its body. */
#include <stdlib.h>

#include <prov/job.h>

#include "base/error.h"
#include "base/host_state.h"
#include "job/job.h"
#include "job/ports.h"
#include "job/types.h"
#include "process/body.h"
#include "process/process.h"
#include "process/registry.h"

typedef struct plugin_workflow {
    prov__launch_state launch;
    prov_body_fn *run;
} plugin_workflow;

static int run_workflow(prov__ending *ending, prov_process *process)
{
    const plugin_workflow *workflow = process->state;
    int rc;

    if ((rc = prov__process_call_body(ending, process, workflow->run)) < 0)
        return rc;
    prov__outputs_check(ending, process);
    return PROV_OK;
}

static const prov__process_kind workflow_kind = {
    .prepare = prov__inputs_check,
    .execute = run_workflow,
    .release = free,
};

static int new_workflow(prov_process **out, prov_store *store, const prov_workflow_type *type)
{
    plugin_workflow *workflow = calloc(1, sizeof *workflow);

    if (!workflow)
        return prov__fail_memory();
    workflow->launch.inputs.declared = type->inputs;
    workflow->launch.outputs.declared = type->outputs;
    workflow->run = type->run;

    int rc = prov__process_new(out, store, &workflow_kind, workflow, PROV_WORKFLOW,
                               PROV__PLUGIN_WORKFLOW_TYPE, type->plugin.name);
    if (rc < 0)
        return rc;
    (*out)->exit_codes = type->exit_codes;
    return PROV_OK;
}

int prov_launch_new(prov_process **out, prov_store *store, const char *plugin)
{
    const prov__plugin *found;

    if (!out || !store || !plugin)
        return prov__fail_null();
    *out = NULL;

    int rc = prov__plugin_find(&found, PROV_PLUGIN_WORKFLOW, plugin);
    if (rc == PROV_ENOTFOUND)
        return prov__job_new(out, store, plugin);
    if (rc < 0)
        return rc;
    return new_workflow(out, store, &found->workflow);
}

int prov_launch_set(prov_process *launch, const char *label, const char *json)
{
    PROV__SET_HOST_ASIDE(host);
    bool is_workflow = launch && launch->kind == &workflow_kind;
    int rc;

    if ((rc = prov__process_check_open(launch, is_workflow ? &workflow_kind : &prov__job_kind)) < 0)
        return rc;

    if (!label || !json)
        rc = prov__fail_null();
    else
        rc = prov__input_set(launch, label, json);
    return prov__process_note(launch, rc);
}
