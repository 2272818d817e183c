#include "job/reparse.h"

#include <string.h>

#include <prov/validity.h>

#include "job/types.h"
#include "node/attributes.h"
#include "node/repository.h"
#include "process/process.h"
#include "tree/tree.h"
#include "tree/tree_table.h"

/* Whether the earlier job and its files are both valid, and the files all in the store. */
static int check_usable(bool *usable, prov_node *earlier, prov_node *retrieved)
{
    prov__core *core = &earlier->store->core;
    const prov__entry *missing = NULL;
    const prov__tree *files;
    bool job_is_valid;
    bool files_are_valid;
    int rc;

    if ((rc = prov_node_valid_cache(&job_is_valid, earlier)) < 0)
        return rc;
    if ((rc = prov_node_valid_cache(&files_are_valid, retrieved)) < 0)
        return rc;
    if ((rc = prov__node_tree(&files, retrieved)) < 0)
        return rc;
    if ((rc = prov__tree_find_missing(&missing, core, files, PROV__CHECK_INTACT)) < 0)
        return rc;

    *usable = job_is_valid && files_are_valid && !missing;
    return PROV_OK;
}

static int adopt_if_usable(prov_process *process, prov_node *earlier)
{
    prov__job *job = process->state;
    prov_node *retrieved = NULL;
    bool usable = false;
    int rc;

    if ((rc = prov_node_output(&retrieved, earlier, "retrieved")) < 0)
        goto done;
    if ((rc = check_usable(&usable, earlier, retrieved)) < 0)
        goto done;
    if (!usable)
        goto done;
    if (job->type->accept && !job->type->accept(earlier, process->context))
        goto done;

    if ((rc = prov_node_link(retrieved, PROV_LINK_INPUT_CALC, PROV__REPARSED, process->node)) < 0)
        goto done;
    job->earlier = prov_node_retain(earlier);

done:
    prov_node_free(retrieved);
    return rc;
}

int prov__reparse_find_earlier(prov_process *process)
{
    const prov__job *job = process->state;
    prov_node *earlier = NULL;
    int64_t id;
    int rc;

    /* Any other reason for the miss is one to distrust the earlier run, or to need a new one. */
    if (process->miss.reason != PROV__REASON_NEW || job->needs_folder)
        return PROV_OK;

    rc = prov__query_integer(&id, PROV__DB(process->store),
                             "SELECT node FROM job_run WHERE hash = ?1",
                             PROV__ARGS(arg_digest(&job->run_hash)));
    if (rc < 0 || id == 0)
        return rc;

    if ((rc = prov_node_load_id(&earlier, process->store, id)) < 0)
        return rc;
    rc = adopt_if_usable(process, earlier);
    prov_node_free(earlier);
    return rc;
}

static int copy_output(prov_process *process, prov_node *earlier, const char *label)
{
    prov_node *original = NULL;
    prov_node *copy = NULL;
    int rc;

    if ((rc = prov_node_output(&original, earlier, label)) < 0)
        goto done;
    if ((rc = prov_node_copy(&copy, original)) < 0)
        goto done;
    rc = prov_process_set_output(process, label, copy);

done:
    prov_node_free(original);
    prov_node_free(copy);
    return rc;
}

int prov__reparse_take_outputs(prov_process *process)
{
    const prov__job *job = process->state;
    int rc;

    if ((rc = copy_output(process, job->earlier, "retrieved")) < 0)
        return rc;
    if ((rc = copy_output(process, job->earlier, "remote_folder")) < 0)
        return rc;

    json_t *outcome =
        json_pack("{ss ss}", "step", "done", "reparsed_from", job->earlier->uuid_text);
    return prov__node_put(process->node, "outcome", outcome);
}

int prov__reparse_record_run(prov_process *process)
{
    const prov__job *job = process->state;

    if (!job->run_is_reusable)
        return PROV_OK;
    return prov__execute(PROV__DB(process->store), "REPLACE INTO job_run VALUES (?1, ?2)",
                         PROV__ARGS(arg_digest(&job->run_hash), arg_int(process->node->id)));
}

int prov__reparse_forget_run(const prov_node *job)
{
    return prov__execute(PROV__DB(job->store), "DELETE FROM job_run WHERE node = ?1",
                         PROV__ARGS(arg_int(job->id)));
}
