#include "job/key.h"

#include <stdlib.h>

#include <prov/hash.h>

#include "base/array.h"
#include "cluster/probe.h"
#include "cluster/submission.h"
#include "exec/environment.h"
#include "identity/program.h"
#include "job/types.h"
#include "node/attributes.h"
#include "node/hash.h"
#include "node/recipe.h"
#include "value/value.h"

/* ---- The program ---- */

/* Only a shell can tell what a name means on another machine, or after modules are loaded. */
static bool needs_probe(const prov_process *process)
{
    static const char *const settings_that_change_the_search[] = {
        "computer_prepend", "prepend", "modules", "env.PATH", "env.LD_LIBRARY_PATH",
    };
    const prov__job *job = process->state;

    for (size_t i = 0; i < PROV__COUNT(settings_that_change_the_search); i++) {
        if (prov__value_at(process->node->attributes, settings_that_change_the_search[i]))
            return true;
    }
    return !prov__site_is_local(&job->submission->site);
}

static int identify_directly(json_t **out, prov_process *process, const char *program)
{
    prov__job *job = process->state;
    prov__strings environment = {0};
    prov__program_search search = {
        .core = &process->store->core,
        .environment = &environment,
        .folder = "/",
        .watched = &job->program_files,
    };
    char *path = NULL;
    int rc;

    if ((rc = prov__environment_inherit(&environment)) < 0)
        goto done;
    if ((rc = prov__program_find(&path, &search, program)) < 0)
        goto done;
    rc = prov__program_identity(out, &search, path);

done:
    prov__strings_clear(&environment);
    free(path);
    return rc;
}

static int identify_by_probe(json_t **out, prov_process *process, const char *program)
{
    const prov__job *job = process->state;
    json_t *found = NULL;
    int rc;

    if ((rc = prov__probe_add(job->submission, PROV__PROBE_PROGRAM, program)) < 0)
        return rc;

    rc = prov__probe_run(&found, job->submission);
    if (rc == PROV_OK) {
        void *only_program = json_object_iter(json_object_get(found, "programs"));

        *out = json_incref(json_object_iter_value(only_program));
    }
    json_decref(found);
    return rc;
}

static int add_program(prov_process *process)
{
    const prov_node *code = prov_process_input(process, "code");
    const json_t *executable = json_object_get(code->attributes, "filepath_executable");
    json_t *identity = NULL;
    char *program = NULL;
    int rc;

    /* The user's own name for the program's version is hashed with the code, in its place. */
    if (prov__node_text(code, "code_id"))
        return PROV_OK;

    if ((rc = prov_json_to_bytes(&program, executable)) < 0)
        return rc;
    if (needs_probe(process))
        rc = identify_by_probe(&identity, process, program);
    else
        rc = identify_directly(&identity, process, program);
    free(program);
    if (rc < 0)
        return rc;

    return prov__node_put(process->node, "program", identity);
}

int prov__job_prepare_confirmation(prov_process *process)
{
    const prov__job *job = process->state;
    const prov_node *code = prov_process_input(process, "code");
    json_t *unused = NULL;
    char *program;
    int rc;

    if (job->program_files.count == 0 || !prov__site_has_queue(&job->submission->site))
        return PROV_OK;

    rc = prov_json_to_bytes(&program, json_object_get(code->attributes, "filepath_executable"));
    if (rc < 0)
        return rc;
    rc = identify_by_probe(&unused, process, program);
    json_decref(unused);
    free(program);
    return rc;
}

/* ---- The versions ---- */

static int set_calculation_version(prov_node *node, const prov__job *job)
{
    json_t *versions = json_pack("{sI}", "calculation", (json_int_t)job->type->cache_version);

    return prov__recipe_set(node, PROV__CACHE_VERSION, versions);
}

static int set_both_versions(prov_node *node, const prov__job *job)
{
    json_t *versions = json_pack("{sI sI}", "calculation", (json_int_t)job->type->cache_version,
                                 "parser", (json_int_t)job->parser->cache_version);

    return prov__recipe_set(node, PROV__CACHE_VERSION, versions);
}

int prov__job_complete_key(prov_process *process)
{
    const prov__job *job = process->state;
    prov_node *node = process->node;
    int rc;

    if ((rc = add_program(process)) < 0)
        return rc;
    if ((rc = prov_node_set_str(node, "parser", job->type->parser)) < 0)
        return rc;

    /* Both are added only after a miss, and follow from the rest. */
    if ((rc = prov_node_ignore_input(node, PROV__REPARSED)) < 0)
        return rc;
    if ((rc = prov__recipe_set(node, PROV__IGNORED_REPOSITORY, json_true())) < 0)
        return rc;

    return set_both_versions(node, job);
}

int prov__job_hash_run(prov_process *process)
{
    prov__job *job = process->state;
    int rc;

    if ((rc = set_calculation_version(process->node, job)) < 0)
        return rc;
    if ((rc = prov__node_compute_hash(&job->run_hash, process->node, false)) < 0)
        return rc;
    return set_both_versions(process->node, job);
}
