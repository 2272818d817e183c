/* Launching a plugin by name, and named workflows. */
#include <stdlib.h>

#include "job.h"

typedef struct workflow {
    prov__launched launched;
    prov_body_fn *run;
    char message[256];
} workflow;

static int execute(prov__ending *ending, prov_process *process)
{
    workflow *w = process->state;
    int rc = prov__process_call_body(ending, process, w->run);

    if (rc == PROV_OK)
        prov__outputs_check(ending, w->message, process);
    return rc;
}

const prov__process_kind prov__workflow_kind = {
    .prepare = prov__inputs_check, .execute = execute, .release = free};

int prov_launch_new(prov_process **out, prov_store *store, const char *plugin)
{
    const prov__plugin *p;
    workflow *w;
    int rc;

    if (!out || !store || !plugin)
        return prov__fail_null();
    *out = NULL;
    if ((rc = prov__plugin_find(&p, PROV_PLUGIN_WORKFLOW, plugin)) == PROV_ENOTFOUND)
        return (rc = prov__plugin_find(&p, PROV_PLUGIN_CALCULATION, plugin)) < 0
                   ? rc
                   : prov__job_new(out, store, &p->calculation);
    if (rc < 0)
        return rc;
    if ((w = calloc(1, sizeof *w)))
        *w = (workflow){.launched = {{NULL, p->workflow.inputs}, {NULL, p->workflow.outputs}},
                        .run = p->workflow.run};
    if ((rc = prov__process_new(out, store, &prov__workflow_kind, w, PROV_WORKFLOW,
                                "workflow.plugin", plugin)) == PROV_OK)
        (*out)->exit_codes = p->workflow.exit_codes;
    return rc;
}
