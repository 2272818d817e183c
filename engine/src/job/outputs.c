#include "job/outputs.h"

#include <stdio.h>

#include <prov/data.h>

#include "cluster/outcome.h"
#include "cluster/submission.h"
#include "job/ports.h"
#include "job/reparse.h"
#include "job/types.h"
#include "node/attributes.h"
#include "process/body.h"
#include "tree/changes.h"
#include "tree/scan.h"

/* A shell gives these statuses to a program that could not start, or that a signal killed. Higher
 * ones are the program's own, as is the 255 of pw.x when its time is up. */
#define FIRST_SHELL_STATUS 126
#define LAST_SHELL_STATUS  192

static int set_retrieved(prov_process *process)
{
    const prov__job *job = process->state;
    prov_node *retrieved = NULL;
    int rc;

    if ((rc = prov_folder_new(&retrieved, process->store, job->submission->fetched)) < 0)
        return rc;
    rc = prov_process_set_output(process, "retrieved", retrieved);
    prov_node_free(retrieved);
    return rc;
}

static int set_remote_folder(prov_process *process)
{
    const prov__job *job = process->state;
    const char *path = job->submission->folder;
    prov_node *remote = NULL;
    int rc;

    if ((rc = prov_node_new(&remote, process->store, PROV__REMOTE_TYPE)) < 0)
        return rc;
    if ((rc = prov_node_set_computer(remote, prov_node_computer(process->node))) < 0)
        goto done;
    if ((rc = prov__node_put(remote, "remote_path", prov_json_from_bytes(path))) < 0)
        goto done;
    rc = prov_process_set_output(process, "remote_folder", remote);

done:
    prov_node_free(remote);
    return rc;
}

/* For a program that was identified without the probe, which does its own check. */
static int check_program_unchanged(prov_process *process)
{
    const prov__job *job = process->state;

    for (size_t i = 0; i < job->program_files.count; i++) {
        bool changed;
        int rc = prov__entry_changed(&changed, &process->store->core, &job->program_files.items[i]);

        if (rc < 0)
            return rc;
        if (changed)
            return prov__node_put(process->node, "not_cached",
                                  json_string("its program changed while it ran"));
    }
    return PROV_OK;
}

static int take_fetched_outputs(prov__ending *ending, prov_process *process)
{
    const prov__job *job = process->state;
    int rc;

    if ((rc = prov__submission_judge(ending, job->submission)) < 0)
        return rc;
    if ((rc = set_retrieved(process)) < 0)
        return rc;
    if ((rc = set_remote_folder(process)) < 0)
        return rc;
    return check_program_unchanged(process);
}

static int call_parser(prov_process *process, void *unused)
{
    const prov__job *job = process->state;

    (void)unused;
    return job->parser->parse(process, prov_process_output(process, "retrieved"));
}

static void end_with_code_failure(prov__ending *ending, prov__launch_state *launch, int code_status)
{
    snprintf(launch->message, sizeof launch->message,
             "the code ended with status %d; see _prov_stderr", code_status);
    ending->status = PROV__EXIT_CODE_FAILED;
    ending->message = launch->message;
}

int prov__job_make_outputs(prov__ending *ending, prov_process *process)
{
    prov__job *job = process->state;
    int rc;

    if (job->earlier)
        rc = prov__reparse_take_outputs(process);
    else
        rc = take_fetched_outputs(ending, process);
    if (rc < 0 || ending->status != 0)
        return rc;

    /* Another runner would only meet a parser's error again. */
    process->recoverable = false;

    /* A code that was killed, or never started, has left nothing to parse. */
    int code_status = job->earlier ? 0 : job->submission->status;
    bool is_from_shell = code_status >= FIRST_SHELL_STATUS && code_status <= LAST_SHELL_STATUS;
    if (!is_from_shell && (rc = prov__process_call_body(ending, process, call_parser)) < 0)
        return rc;

    bool in_doubt = json_object_get(process->node->attributes, "not_cached") != NULL;
    job->run_is_reusable = !job->earlier && code_status == 0 && !in_doubt;

    /* A failure that the parser names says more than the code's status does. */
    if (code_status > 0 && ending->status == 0)
        end_with_code_failure(ending, &job->launch, code_status);
    prov__outputs_check(ending, process);
    return PROV_OK;
}
