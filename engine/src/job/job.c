/* The steps of a calculation job, as the one path through the cache calls for them. */
#include "job/job.h"

#include <inttypes.h>
#include <prov/data.h>
#include <prov/files.h>
#include <prov/validity.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "exec/environment.h"
#include "identity/program.h"
#include "node/hash.h"
#include "tree/scan.h"
#include "value/value.h"

/* ---- The key ---- */

static int identify_here(json_t **out, prov_process *process, const char *path)
{
    prov__strings environment = {0};
    prov__program_search search = {&process->store->core, &environment, "/", NULL,
                                   &((prov__job *)process->state)->watched};
    char *found = NULL;
    int rc;

    if ((rc = prov__environment_inherit(&environment)) == PROV_OK &&
        (rc = prov__program_find(&found, &search, path)) == PROV_OK)
        rc = prov__program_identity(out, &search, found);
    prov__strings_clear(&environment);
    free(found);
    return rc;
}

static int identify_there(json_t **out, prov_process *process, const char *path)
{
    json_t *found = NULL;
    int rc;

    if ((rc = prov__probe_add(process->submission, PROV__PROBE_PROGRAM, path)) == PROV_OK &&
        (rc = prov__probe_run(&found, process)) == PROV_OK)
        *out = json_incref(
            json_object_iter_value(json_object_iter(json_object_get(found, "programs"))));
    json_decref(found);
    return rc;
}

/* Only a shell can tell what a name means after modules are loaded, or on another machine. */
static int add_program(prov_process *process, prov_node *code)
{
    const json_t *options = process->node->attributes;
    bool plain = prov__site_is_local(&process->submission->site) &&
                 !json_object_get(options, "computer_prepend") &&
                 !json_object_get(options, "prepend") && !json_object_get(options, "modules") &&
                 !prov__value_at(options, "env.PATH") &&
                 !prov__value_at(options, "env.LD_LIBRARY_PATH");
    json_t *identity = NULL;
    char *path = NULL;
    int rc;

    if (prov__node_text(code, "code_id"))
        return PROV_OK;
    if ((rc = prov_json_to_bytes(
             &path, json_object_get(code->attributes, "filepath_executable"))) == PROV_OK &&
        (rc = (plain ? identify_here : identify_there)(&identity, process, path)) == PROV_OK)
        rc = prov__node_put(process->node, "program", identity);
    free(path);
    return rc;
}

static int set_versions(prov_node *node, const prov__job *job, bool with_parser)
{
    return prov__recipe_set(
        node, PROV__CACHE_VERSION,
        json_pack("{sI so*}", "calculation", (json_int_t)job->type->cache_version, "parser",
                  with_parser ? json_integer(job->parser->cache_version) : NULL));
}

static int prepare(prov_process *process)
{
    prov__job *job = process->state;
    prov_node *node = process->node;
    int rc;

    if ((rc = prov__inputs_check(process)) < 0 ||
        (rc = prov__submission_new(process,
                                   prov_node_computer(prov_process_input(process, "code")))) < 0 ||
        (rc = add_program(process, prov_process_input(process, "code"))) < 0 ||
        (rc = prov_node_set_str(node, "parser", job->type->parser)) < 0 ||
        (rc = prov_node_ignore_input(node, PROV__REPARSED)) < 0 ||
        (rc = prov__recipe_set(node, PROV__IGNORED_REPOSITORY, json_true())) < 0 ||
        (rc = set_versions(node, job, true)) < 0)
        return rc;
    return prov__remotes_revive(process);
}

/* ---- Sources ---- */

/* A result that was parsed again is no better than the run that its files came from. */
static int check_origin(prov__verdict *verdict, prov_node *source)
{
    const char *origin =
        json_string_value(prov__value_at(source->attributes, "outcome.reparsed_from"));
    prov__uuid uuid;
    int rc;

    if (!origin || !prov__uuid_parse(&uuid, origin))
        return PROV_OK;
    rc = prov__query_int(NULL, PROV__DB(source->store),
                         "SELECT 1 FROM invalidation WHERE node = ?1 AND lifted IS NULL",
                         PROV__ARGS(arg_uuid(&uuid)));
    return rc <= 0 ? rc
                   : prov__reject(verdict, "invalid",
                                  "node %" PRId64 " parsed the files of %s, which is invalidated",
                                  source->id, origin);
}

static int test(prov__verdict *verdict, prov__source *source, void *context)
{
    prov_process *process = context;
    const prov__job *job = process->state;
    const prov__port *folder =
        prov__ports_find(&source->outputs, PROV_LINK_CREATE, "remote_folder");
    int rc;

    if ((rc = check_origin(verdict, source->node)) < 0 || verdict->reason ||
        (rc = prov__source_check_contents(verdict, source, PROV__CHECK_INTACT)) < 0 ||
        verdict->reason)
        return rc;
    if (job->needs_folder && (rc = folder ? prov__workdir_exists(folder->node) : 0) <= 0)
        return rc < 0 ? rc
                      : prov__reject(verdict, "evicted",
                                     "the folder of node %" PRId64
                                     " is gone, and another job needs it",
                                     source->node->id);
    return prov__source_check_declared(verdict, source->node, job->type->exit_codes,
                                       job->type->accept, process->context);
}

int prov__job_judge(prov__verdict *verdict, prov_node *source)
{
    const prov__plugin *p;
    int rc;

    if (strcmp(source->type, PROV__JOB_TYPE) != 0)
        return PROV_OK;
    if ((rc = prov__plugin_find(&p, PROV_PLUGIN_CALCULATION, source->process_type)) < 0)
        return rc == PROV_ENOMEM
                   ? rc
                   : prov__reject(verdict, "refused", "its plugin cannot be loaded: %s",
                                  prov_error_message());
    if ((rc = check_origin(verdict, source)) < 0 || verdict->reason)
        return rc;
    return prov__source_check_declared(verdict, source, p->calculation.exit_codes, NULL, NULL);
}

/* ---- Parsing again ---- */

static int consider_earlier(prov_process *process, prov_node *earlier)
{
    prov__job *job = process->state;
    const prov__entry *missing = NULL;
    prov_node *retrieved = NULL;
    const prov__tree *tree;
    bool valid, files_valid = false;
    int rc;

    if ((rc = prov_node_valid_cache(&valid, earlier)) == PROV_OK &&
        (rc = prov_node_output(&retrieved, earlier, "retrieved")) == PROV_OK &&
        (rc = prov_node_valid_cache(&files_valid, retrieved)) == PROV_OK &&
        (rc = prov__node_tree(&tree, retrieved)) == PROV_OK)
        rc = prov__tree_find_missing(&missing, &process->store->core, tree, PROV__CHECK_INTACT);
    if (rc == PROV_OK && valid && files_valid && !missing &&
        (!job->type->accept || job->type->accept(earlier, process->context)) &&
        (rc = prov_node_link(retrieved, PROV_LINK_INPUT_CALC, PROV__REPARSED, process->node)) ==
            PROV_OK)
        job->earlier = prov_node_retain(earlier);
    prov_node_free(retrieved);
    return rc;
}

static int begin(prov_process *process)
{
    prov__job *job = process->state;
    prov_node *earlier = NULL;
    int64_t id;
    int rc;

    if ((rc = set_versions(process->node, job, false)) < 0 ||
        (rc = prov__node_compute_hash(&job->run_hash, process->node, false)) < 0 ||
        (rc = set_versions(process->node, job, true)) < 0 || (rc = prov__job_describe(process)) < 0)
        return rc;
    /* Any other reason for the miss is one to distrust the earlier run, or to need a new one. */
    if (strcmp(process->miss.reason, "new") != 0 || job->needs_folder)
        return PROV_OK;
    rc = prov__query_int(&id, PROV__DB(process->store), "SELECT node FROM job_run WHERE hash = ?1",
                         PROV__ARGS(arg_digest(&job->run_hash)));
    if (rc > 0 && (rc = prov_node_load_id(&earlier, process->store, id)) == PROV_OK)
        rc = consider_earlier(process, earlier);
    prov_node_free(earlier);
    return rc;
}

static int resume(prov_process *process)
{
    prov__job *job = process->state;
    prov_node *node = process->node;
    json_t *then = json_incref(json_object_get(node->recipe, PROV__CACHE_VERSION));
    int rc;

    if ((rc = set_versions(node, job, false)) == PROV_OK &&
        (rc = prov__node_compute_hash(&job->run_hash, node, false)) == PROV_OK &&
        (rc = set_versions(node, job, true)) == PROV_OK &&
        !json_equal(then, json_object_get(node->recipe, PROV__CACHE_VERSION)))
        rc = prov__node_put(node, "not_cached",
                            json_string("its plugin's version changed while it ran"));
    json_decref(then);
    node->hashed = true;
    return rc;
}

static int poll(prov_process *process)
{
    return ((prov__job *)process->state)->earlier ? 1 : prov__submission_advance(process);
}

static int take_earlier_output(prov_process *process, const char *label)
{
    prov_node *old = NULL, *copy = NULL;
    int rc;

    if ((rc = prov_node_output(&old, ((prov__job *)process->state)->earlier, label)) == PROV_OK &&
        (rc = prov_node_copy(&copy, old)) == PROV_OK)
        rc = prov_process_set_output(process, label, copy);
    prov_node_free(old);
    prov_node_free(copy);
    return rc;
}

/* ---- A real run ---- */

static int take_new_outputs(prov_process *process)
{
    const prov__job *job = process->state;
    prov_node *retrieved = NULL, *folder = NULL;
    int rc;

    if ((rc = prov_folder_new(&retrieved, process->store, process->submission->fetched)) ==
            PROV_OK &&
        (rc = prov_process_set_output(process, "retrieved", retrieved)) == PROV_OK &&
        (rc = prov_node_new(&folder, process->store, PROV__REMOTE_TYPE)) == PROV_OK &&
        (rc = prov_node_set_computer(folder, prov_node_computer(process->node))) == PROV_OK &&
        (rc = prov__node_put(folder, "remote_path",
                             prov_json_from_bytes(process->submission->folder))) == PROV_OK)
        rc = prov_process_set_output(process, "remote_folder", folder);
    for (size_t i = 0; i < job->watched.count && rc == PROV_OK; i++)
        if ((rc = prov__entry_changed(&process->store->core, &job->watched.items[i])) > 0)
            rc = prov__node_put(process->node, "not_cached",
                                json_string("its program changed while it ran"));
    prov_node_free(retrieved);
    prov_node_free(folder);
    return rc;
}

static int parse(prov_process *self, void *unused)
{
    (void)unused;
    return ((prov__job *)self->state)->parser->parse(self, prov_process_output(self, "retrieved"));
}

static int take_outputs(prov__ending *ending, prov_process *process)
{
    const prov__job *job = process->state;
    int rc;

    if (!job->earlier)
        return (rc = prov__submission_judge(ending, process)) < 0 ? rc : take_new_outputs(process);
    process->submission->status = 0;
    if ((rc = take_earlier_output(process, "retrieved")) < 0 ||
        (rc = take_earlier_output(process, "remote_folder")) < 0)
        return rc;
    return prov__node_put(
        process->node, "outcome",
        json_pack("{ss ss}", "step", "done", "reparsed_from", job->earlier->uuid_text));
}

static int execute(prov__ending *ending, prov_process *process)
{
    prov__job *job = process->state;
    int rc = take_outputs(ending, process), status = process->submission->status;

    if (rc < 0 || ending->status)
        return rc;
    process->recoverable = false; /* a parser's error would only come again */
    /* A code that was killed, or never started, has nothing to say to its parser. */
    if (status < 126 && (rc = prov__process_call_body(ending, process, parse)) < 0)
        return rc;
    job->code_succeeded = status == 0 && !json_object_get(process->node->attributes, "not_cached");
    if (status > 0 && ending->status == 0) {
        snprintf(job->message, sizeof job->message,
                 "the code ended with status %d; see _prov_stderr", status);
        *ending = (prov__ending){PROV_STATE_FINISHED, PROV__EXIT_CODE_FAILED, job->message};
    }
    prov__outputs_check(ending, job->message, process);
    return PROV_OK;
}

static int record(prov_process *process)
{
    const prov__job *job = process->state;

    if (!job->code_succeeded || job->earlier)
        return PROV_OK;
    return prov__execute(PROV__DB(process->store), "REPLACE INTO job_run VALUES (?1, ?2)",
                         PROV__ARGS(arg_digest(&job->run_hash), arg_int(process->node->id)));
}

static void release(void *state)
{
    prov__job *job = state;

    prov__tree_clear(&job->watched);
    prov__tree_clear(&job->copies);

    prov__buffer_clear(&job->command);
    prov_node_free(job->earlier);

    free(job);
}

const prov__process_kind prov__job_kind = {.prepare = prepare,
                                           .accept_source = test,
                                           .begin = begin,
                                           .resume = resume,
                                           .poll = poll,
                                           .takes_input = prov__takes_input,
                                           .execute = execute,
                                           .on_outputs_stored = record,
                                           .release = release,
                                           .durable = true};

int prov__job_new(prov_process **out, prov_store *store, const prov_calculation_type *type)
{
    const prov__plugin *parser;
    prov__job *job;
    int rc = prov__plugin_find(&parser, PROV_PLUGIN_PARSER, type->parser);

    if (rc < 0)
        return rc;
    if ((job = calloc(1, sizeof *job)))
        *job = (prov__job){
            .launched = {{prov__job_inputs, type->inputs}, {prov__job_outputs, type->outputs}},
            .type = type,
            .parser = &parser->parser};
    if ((rc = prov__process_new(out, store, &prov__job_kind, job, PROV_CALCULATION, PROV__JOB_TYPE,
                                type->plugin.name)) == PROV_OK)
        (*out)->exit_codes = type->exit_codes;
    return rc;
}
