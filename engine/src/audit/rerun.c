#include "audit/rerun.h"

#include <stdlib.h>
#include <string.h>

#include "audit/rerun_command.h"
#include "base/error.h"
#include "file/files.h"
#include "file/folders.h"
#include "job/job.h"
#include "node/attributes.h"
#include "node/node.h"
#include "node/state.h"
#include "process/process.h"

/* A prov_link_fn whose context is the new process. */
static int copy_input(prov_link_type type, const char *label, prov_node *input, void *process)
{
    (void)type;
    return prov_process_set_input(process, label, input);
}

static int new_function_call(prov_process **out, prov_node *node, const prov_function *function)
{
    const char *key;
    json_t *value;
    int rc;

    if (!function || !function->name || strcmp(function->name, node->process_type) != 0)
        return prov__fail(PROV_ENOTFOUND,
                          "only the program that holds the function '%s' can run it",
                          node->process_type);
    if ((rc = prov_process_new(out, node->store, function)) < 0)
        return rc;

    json_object_foreach (node->attributes, key, value) {
        /* These tell how the first run went. */
        if (prov__attribute_is_updatable(key))
            continue;
        if ((rc = prov__node_put((*out)->node, key, json_incref(value))) < 0)
            return rc;
    }
    return prov_node_each_link(node, PROV_INCOMING, PROV_LINKS_INPUT, copy_input, *out);
}

/* Sets *scratch only for a command. */
static int new_process(prov_process **out, char **scratch, prov_node *node,
                       const prov_audit_options *options)
{
    bool confined = !(options->flags & PROV_AUDIT_UNCONFINED);
    int rc;

    if (strcmp(node->type, PROV__JOB_TYPE) == 0)
        return prov__job_again(out, node);
    if (strcmp(node->type, "calculation.function") == 0)
        return new_function_call(out, node, options->function);
    if (strcmp(node->type, "calculation.command") != 0)
        return prov__fail(PROV_ENOTFOUND, "a %s cannot be run again from its record", node->type);

    /* It is not made in the store, since an output may not lie there. */
    if ((rc = prov__make_temporary_folder(scratch, "prov-audit")) < 0)
        return rc;
    return prov__rerun_command_new(out, node, *scratch, confined);
}

static int run_uncached(prov_process *process, const prov_node *original, void *context)
{
    json_t *reason = json_sprintf("it is an audit of node %s", original->uuid_text);
    int rc;

    if ((rc = prov__node_put(process->node, "not_cached", reason)) < 0)
        return rc;
    if ((rc = prov_node_set_label(process->node, "audit")) < 0)
        return rc;
    return prov_process_run(process, context);
}

int prov__rerun(prov_process **out, prov_node *node, const prov_audit_options *options)
{
    char *scratch = NULL;

    *out = NULL;
    if (prov_node_state(node) != PROV_STATE_FINISHED)
        return prov__fail(PROV_ENOTFOUND, "it did not finish");

    int rc = new_process(out, &scratch, node, options);
    if (rc == PROV_OK)
        rc = run_uncached(*out, node, options->context);
    prov__discard(scratch);

    /* A run fails if it leaves an output unmade. To an audit, that is one more difference. */
    if (*out && prov_node_state((*out)->node) == PROV_STATE_FINISHED)
        return prov__rerun_command_check((*out)->node, node);
    return rc;
}
