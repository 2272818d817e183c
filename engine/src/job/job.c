/* The steps of a calculation job, as the one path through the cache calls for them. */
#include "job.h"

#include <inttypes.h>
#include <prov/files.h>
#include <prov/validity.h>
#include <stdlib.h>
#include <string.h>

#include "environment.h"
#include "hash.h"
#include "program.h"
#include "scan.h"
#include "value.h"

/* ---- The key ---- */

static int add_program(prov_process *process, prov_node *code)
{
    prov__job *job = process->state;
    prov__strings environment = {0};
    prov__program_search search = {&process->store->core, &environment, "/", NULL, &job->watched};
    char *path = NULL, *found = NULL;
    json_t *identity;
    int rc;

    if (prov__node_text(code, "code_id"))
        return PROV_OK;
    if (!prov__site_is_local(&job->site))
        return prov__fail(
            PROV_EINVAL,
            "a program on another machine cannot be hashed from here; give its code a code id");
    if ((rc = prov__environment_inherit(&environment)) == PROV_OK &&
        (rc = prov_json_to_bytes(&path, json_object_get(code->attributes, "path"))) == PROV_OK &&
        (rc = prov__program_find(&found, &search, path)) == PROV_OK &&
        (rc = prov__program_identity(&identity, &search, found)) == PROV_OK)
        rc = prov__node_put(process->node, "program", identity);
    prov__strings_clear(&environment);
    free(found);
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
    prov_node *node = process->node, *code;
    const prov__plugin *scheduler;
    const char *prelude;
    int rc;

    if ((rc = prov__inputs_check(process)) < 0 || (rc = prov__job_options_check(node)) < 0)
        return rc;
    code = prov_process_input(process, "code");
    if ((rc = prov__site_open(&job->site, process->store, prov_node_computer(code))) < 0 ||
        (rc = prov__plugin_find(
             &scheduler, PROV_PLUGIN_SCHEDULER,
             json_string_value(json_object_get(job->site.computer, "scheduler")))) < 0)
        return rc;
    job->scheduler = &scheduler->scheduler;
    prelude = prov__site_setting(&job->site, "prepend");
    if ((rc = prov_node_set_computer(node, prov_node_computer(code))) < 0 ||
        (rc = add_program(process, code)) < 0 ||
        (prelude && (rc = prov_node_set_str(node, "computer_prepend", prelude)) < 0) ||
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
    if (job->needs_folder && (rc = folder ? prov__remote_exists(folder->node) : 0) <= 0)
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

    if ((rc = prov__job_retrieve(&retrieved, process)) == PROV_OK &&
        (rc = prov_process_set_output(process, "retrieved", retrieved)) == PROV_OK &&
        (rc = prov_node_new(&folder, process->store, PROV__REMOTE_TYPE)) == PROV_OK &&
        (rc = prov_node_set_computer(folder, prov_node_computer(process->node))) == PROV_OK &&
        (rc = prov__node_put(folder, "path", prov_json_from_bytes(job->folder))) == PROV_OK)
        rc = prov_process_set_output(process, "remote_folder", folder);
    for (size_t i = 0; i < job->watched.count && rc == PROV_OK; i++)
        if ((rc = prov__entry_moved(&process->store->core, &job->watched.items[i])) > 0)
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

static int execute(prov__ending *ending, prov_process *process)
{
    prov__job *job = process->state;
    char *text = NULL;
    long status;
    int rc;

    if (!job->earlier)
        rc = take_new_outputs(process);
    else if ((rc = take_earlier_output(process, "retrieved")) == PROV_OK &&
             (rc = take_earlier_output(process, "remote_folder")) == PROV_OK)
        rc = prov__node_put(
            process->node, "outcome",
            json_pack("{ss ss}", "step", "parsing", "reparsed_from", job->earlier->uuid_text));
    if (rc < 0 || ((rc = prov_node_read(&text, NULL, prov_process_output(process, "retrieved"),
                                        PROV__JOB_STATUS)) < 0 &&
                   rc != PROV_ENOTFOUND))
        return rc;
    status = text && *text ? strtol(text, NULL, 10) : -1;
    free(text);
    /* A code that was killed, or never started, has nothing to say to its parser. */
    if ((rc = status >= 0 && status < 126 ? prov__process_call_body(ending, process, parse)
                                          : PROV_OK) < 0)
        return rc;
    job->code_succeeded = status == 0 && !json_object_get(process->node->attributes, "not_cached");
    if (status < 0) {
        *ending = (prov__ending){
            PROV_STATE_FINISHED, PROV__EXIT_JOB_LOST,
            prov__exit_code_find(prov__job_exit_codes, PROV__EXIT_JOB_LOST)->message};
    } else if (status > 0 && ending->status == 0) {
        snprintf(job->message, sizeof job->message,
                 "the code ended with status %ld; see _prov_stderr", status);
        *ending = (prov__ending){PROV_STATE_FINISHED, PROV__EXIT_CODE_FAILED, job->message};
    }
    prov__outputs_check(ending, job->message, process);
    return prov__value_set(json_object_get(process->node->attributes, "outcome"), "step",
                           json_string("done"));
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

    prov__site_close(&job->site);
    prov__tree_clear(&job->watched);
    prov__tree_clear(&job->copies);
    prov__strings_clear(&job->remote_copies);
    prov__strings_clear(&job->patterns);
    prov__buffer_clear(&job->command);
    prov_node_free(job->earlier);
    free(job->folder);
    free(job->id);
    free(job);
}

const prov__process_kind prov__job_kind = {.prepare = prepare,
                                           .test = test,
                                           .begin = begin,
                                           .launch = prov__job_launch,
                                           .poll = prov__job_poll,
                                           .execute = execute,
                                           .record = record,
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
