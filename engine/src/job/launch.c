/* Launching a plugin by name, and named workflows. */
#include <stdlib.h>
#include <string.h>

#include "job/job.h"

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

int prov__job_again(prov_process **out, prov_node *node)
{
    prov__ports inputs = {0};
    json_t *value;
    size_t i;
    int rc;

    if ((rc = prov_launch_new(out, node->store, node->process_type)) == PROV_OK)
        rc = prov__options_copy((*out)->node, node);
    json_array_foreach (json_object_get(node->recipe, PROV__IGNORED_INPUTS), i, value)
        if (rc == PROV_OK)
            rc = prov_node_ignore_input((*out)->node, json_string_value(value));
    if (rc == PROV_OK)
        rc = prov__node_ports(&inputs, node, PROV_INCOMING, PROV_LINKS_INPUT);
    for (i = 0; i < inputs.count && rc == PROV_OK; i++)
        if (strcmp(inputs.items[i].label, PROV__REPARSED) != 0)
            rc = prov_process_set_input(*out, inputs.items[i].label, inputs.items[i].node);
    prov__ports_clear(&inputs);
    return rc;
}
