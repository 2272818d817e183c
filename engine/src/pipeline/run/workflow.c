#include "pipeline/run/workflow.h"

#include <prov/files.h>

#include "base/error.h"
#include "command/labels.h"
#include "file/path.h"
#include "node/attributes.h"
#include "node/handle.h"
#include "node/link.h"
#include "node/node.h"
#include "node/transaction.h"
#include "pipeline/run/rounds.h"
#include "pipeline/step_command.h"
#include "value/value.h"

typedef struct workflow_run {
    prov__make *make;
    prov_store *store;
    prov__failure outcome; /* of the steps; it is raised once the workflow has been recorded */
} workflow_run;

/* `labels` holds the labels that are taken. An output that has been deleted meanwhile is left
 * out. */
static int return_outputs_of_step(const workflow_run *run, size_t index, int64_t workflow,
                                  json_t *labels)
{
    const prov__ids *outputs = &run->make->progress[index].outputs;
    const char *name = run->make->pipeline->steps.items[index].name;
    char label[PROV__FILE_LABEL_SIZE];
    int rc;

    for (size_t i = 0; i < outputs->count; i++) {
        if ((rc = prov__name_label(label, labels, PROV__OUTPUT_LABELS, name)) < 0)
            return rc;

        rc = prov__link_return_if_possible(run->store, workflow, label, outputs->items[i]);
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

/* Only those of the steps that it called, or each make would add rows for the whole pipeline. */
static int return_outputs(const workflow_run *run, int64_t workflow)
{
    int rc;

    if ((rc = prov__txn_begin(run->store, PROV__WRITE)) < 0)
        return rc;

    json_t *labels = json_object();
    for (size_t i = 0; i < run->make->pipeline->steps.count && rc == PROV_OK; i++)
        if (run->make->progress[i].changed_at)
            rc = return_outputs_of_step(run, i, workflow, labels);
    json_decref(labels);

    return prov__txn_end(run->store, rc);
}

static int execute(prov__ending *ending, prov_process *workflow, void *context)
{
    workflow_run *run = context;
    const char *message = run->outcome.message;
    int rc = prov__make_run_rounds(run->make, workflow, run->store);

    /* If only steps went wrong, the workflow still ends in order, with what the others made. */
    prov__failure_keep(&run->outcome, rc);
    if (rc == PROV_EFAILED)
        *ending = (prov__ending){.state = PROV_STATE_FINISHED, .status = 1, .message = message};
    else if (rc == PROV_EPENDING)
        *ending = (prov__ending){.state = PROV_STATE_FINISHED, .message = message};
    else if (rc == PROV_ECANCELLED)
        *ending = (prov__ending){.state = PROV_STATE_KILLED, .message = message};
    else if (rc < 0)
        return rc;

    return return_outputs(run, prov_node_id(prov_process_node(workflow)));
}

/* Gives the workflow's node the pipeline's file, its values, and the names that were asked for. */
static int describe_make(prov_node *node, const prov__make *make)
{
    const prov_pipeline *pipeline = make->pipeline;
    const char *file = prov__path_leaf(pipeline->path);
    int rc;

    if ((rc = prov__node_put(node, "file", prov_json_from_bytes(file))) < 0)
        return rc;
    if ((rc = prov__node_put(node, "values", json_deep_copy(pipeline->values))) < 0)
        return rc;
    if ((rc = prov_node_add_path(node, file, pipeline->path)) < 0)
        return rc;

    json_t *names = json_array();
    if ((rc = prov__node_put(node, "steps", names)) < 0)
        return rc;
    for (const char *const *name = make->options.steps; name && *name; name++)
        if ((rc = prov__value_append(names, prov_json_from_bytes(*name))) < 0)
            return rc;
    return PROV_OK;
}

int prov__make_run_workflow(prov__make *make, prov_store *store)
{
    workflow_run run = {.make = make, .store = store};
    prov__make_body body = {.execute = execute, .context = &run};
    prov_process *workflow = NULL;

    int rc = prov__make_process_new(&workflow, make, store, &body);
    if (rc == PROV_OK)
        rc = describe_make(prov_process_node(workflow), make);
    if (rc == PROV_OK)
        rc = prov_process_run(workflow, NULL);
    prov_process_free(workflow);

    if (rc < 0)
        return rc;
    return prov__failure_raise(&run.outcome);
}
