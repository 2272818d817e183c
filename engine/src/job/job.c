#include "job/job.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include <prov/hash.h>

#include "base/error.h"
#include "cluster/advance.h"
#include "cluster/options.h"
#include "cluster/submission.h"
#include "job/key.h"
#include "job/outputs.h"
#include "job/ports.h"
#include "job/reparse.h"
#include "job/script.h"
#include "job/workdir.h"
#include "node/attributes.h"
#include "node/hash.h"
#include "node/neighbours.h"
#include "node/recipe.h"
#include "process/lookup.h"
#include "store/lock.h"

/* ---- Input folders that are gone ---- */

/* Runs the job that made an input's folder again, and puts the new folder in its place. */
static int remake_folder(prov__port *input, prov_node *maker)
{
    prov_process *again = NULL;
    int rc;

    if ((rc = prov__job_again(&again, maker)) < 0)
        goto done;

    prov__job *job = again->state;
    job->needs_folder = true;
    if ((rc = prov_process_run(again, NULL)) < 0)
        goto done;

    prov_node *folder = prov_process_output(again, "remote_folder");
    if (!folder || prov_node_exit_status(again->node) != prov_node_exit_status(maker)) {
        rc = prov__fail(
            PROV_EFAILED,
            "the folder '%s' is gone, and its maker failed when run again; see node %" PRId64,
            input->label, again->node->id);
        goto done;
    }
    prov_node_free(input->node);
    input->node = prov_node_retain(folder);

done:
    prov_process_free(again);
    return rc;
}

static int remake_folder_if_gone(prov__port *input)
{
    prov_node *maker;
    int rc = prov__workdir_check_input(&maker, input->node, input->label);

    if (maker)
        rc = remake_folder(input, maker);
    prov_node_free(maker);
    return rc;
}

static bool is_remote_folder(const prov__port *input)
{
    return strcmp(input->node->type, PROV__REMOTE_TYPE) == 0;
}

static bool has_remote_folder(const prov__ports *inputs)
{
    for (size_t i = 0; i < inputs->count; i++) {
        if (is_remote_folder(&inputs->items[i]))
            return true;
    }
    return false;
}

static int check_would_be_served(bool *served, prov_process *process)
{
    prov__core *core = &process->store->core;
    prov__source source = {0};
    int rc;

    if ((rc = prov__contents_hold(core)) < 0)
        return rc;
    rc = prov__process_look_up(&source, process);
    prov__contents_release(core);

    *served = source.node != NULL;
    prov__source_clear(&source);
    return rc;
}

/* Only a job that will really run needs its input folders. */
static int remake_missing_folders(prov_process *process)
{
    prov__ports *inputs = &process->node->incoming;
    bool served = false;
    int rc;

    if (process->dry_run || !has_remote_folder(inputs))
        return PROV_OK;
    if ((rc = check_would_be_served(&served, process)) < 0)
        return rc;
    if (served)
        return PROV_OK;

    for (size_t i = 0; i < inputs->count; i++) {
        if (!is_remote_folder(&inputs->items[i]))
            continue;
        if ((rc = remake_folder_if_gone(&inputs->items[i])) < 0)
            return rc;
    }
    return PROV_OK;
}

/* ---- The steps of a job ---- */

static int prepare_job(prov_process *process)
{
    prov__job *job = process->state;
    int rc;

    if ((rc = prov__inputs_check(process)) < 0)
        return rc;

    prov_node *code = prov_process_input(process, "code");
    if ((rc = prov__submission_new(&job->submission, process, prov_node_computer(code))) < 0)
        return rc;
    if ((rc = prov__job_complete_key(process)) < 0)
        return rc;

    /* That step may hash the node, and then give it other inputs. */
    rc = remake_missing_folders(process);
    process->node->hashed = false;
    return rc;
}

static int begin_job(prov_process *process)
{
    int rc;

    if ((rc = prov__job_hash_run(process)) < 0)
        return rc;
    if ((rc = prov__job_prepare_confirmation(process)) < 0)
        return rc;
    if ((rc = prov__job_describe(process)) < 0)
        return rc;
    return prov__reparse_find_earlier(process);
}

/* The plugin may have changed since the job was submitted. */
static int check_versions(prov_process *process)
{
    prov_node *node = process->node;
    json_t *versions_before = json_incref(json_object_get(node->recipe, PROV__CACHE_VERSION));
    int rc = prov__job_hash_run(process);
    json_t *versions = json_object_get(node->recipe, PROV__CACHE_VERSION);

    if (rc == PROV_OK && !json_equal(versions_before, versions))
        rc = prov__node_put(node, "not_cached",
                            json_string("its plugin's version changed while it ran"));
    json_decref(versions_before);

    /* The node keeps the hash that it was stored with. */
    node->hashed = true;
    return rc;
}

static int resume_job(prov_process *process)
{
    prov__job *job = process->state;
    int rc;

    if ((rc = prov__submission_resume(&job->submission, process)) < 0)
        return rc;
    return check_versions(process);
}

static int poll_job(bool *done, prov_process *process)
{
    const prov__job *job = process->state;

    /* One that parses an earlier run's files has nothing to wait for. */
    if (job->earlier) {
        *done = true;
        return PROV_OK;
    }
    return prov__submission_advance(done, job->submission);
}

static int end_job(prov_process *process, int rc)
{
    const prov__job *job = process->state;

    prov__submission_end(job->submission);
    return rc;
}

static void free_job(void *state)
{
    prov__job *job = state;

    prov__tree_clear(&job->program_files);
    prov__tree_clear(&job->files);
    prov__buffer_clear(&job->command);
    prov_node_free(job->earlier);
    prov__submission_free(job->submission);
    free(job);
}

const prov__process_kind prov__job_kind = {
    .prepare = prepare_job,
    .accept_source = prov__job_accept_source,
    .begin = begin_job,
    .resume = resume_job,
    .poll = poll_job,
    .execute = prov__job_make_outputs,
    .on_outputs_stored = prov__reparse_record_run,
    .after_commit = end_job,
    .release = free_job,
    .takes_input = prov__takes_input,
    .background_work = &prov__submission_work,
    .durable = true,
};

/* ---- Making a job ---- */

int prov__job_new(prov_process **out, prov_store *store, const char *plugin_name)
{
    const prov__plugin *plugin;
    const prov__plugin *parser;
    int rc;

    *out = NULL;
    if ((rc = prov__plugin_find(&plugin, PROV_PLUGIN_CALCULATION, plugin_name)) < 0)
        return rc;

    const prov_calculation_type *type = &plugin->calculation;
    if ((rc = prov__plugin_find(&parser, PROV_PLUGIN_PARSER, type->parser)) < 0)
        return rc;

    prov__job *job = calloc(1, sizeof *job);
    if (!job)
        return prov__fail_memory();
    *job = (prov__job){
        .launch.inputs = {.built_in = prov__job_inputs, .declared = type->inputs},
        .launch.outputs = {.built_in = prov__job_outputs, .declared = type->outputs},
        .type = type,
        .parser = &parser->parser,
    };

    rc = prov__process_new(out, store, &prov__job_kind, job, PROV_CALCULATION, PROV__JOB_TYPE,
                           type->plugin.name);
    if (rc < 0)
        return rc;
    (*out)->exit_codes = type->exit_codes;
    return PROV_OK;
}

static int copy_unhashed_labels(prov_node *node, const prov_node *from)
{
    const json_t *labels = json_object_get(from->recipe, PROV__IGNORED_INPUTS);
    int rc;

    for (size_t i = 0; i < json_array_size(labels); i++) {
        if ((rc = prov_node_ignore_input(node, json_string_value(json_array_get(labels, i)))) < 0)
            return rc;
    }
    return PROV_OK;
}

static int copy_inputs(prov_process *process, prov_node *from)
{
    prov__ports inputs = {0};
    int rc = prov__node_ports(&inputs, from, PROV_INCOMING, PROV_LINKS_INPUT);

    for (size_t i = 0; i < inputs.count && rc == PROV_OK; i++) {
        const prov__port *input = &inputs.items[i];

        if (strcmp(input->label, PROV__REPARSED) != 0)
            rc = prov_process_set_input(process, input->label, input->node);
    }
    prov__ports_clear(&inputs);
    return rc;
}

int prov__job_again(prov_process **out, prov_node *node)
{
    int rc;

    if ((rc = prov__job_new(out, node->store, node->process_type)) < 0)
        return rc;

    prov_process *again = *out;
    if ((rc = prov__options_copy(again->node, node)) < 0)
        return rc;
    if ((rc = copy_unhashed_labels(again->node, node)) < 0)
        return rc;
    return copy_inputs(again, node);
}
