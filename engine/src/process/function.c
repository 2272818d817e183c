/* C functions as calculations and workflows. The state of such a process is its prov_function. */
#include <stdlib.h>

#include "base/arguments.h"
#include "identity/binary.h"
#include "node/attributes.h"
#include "node/create.h"
#include "node/hash.h"
#include "node/recipe.h"
#include "process/body.h"
#include "process/exit_codes.h"
#include "process/process.h"

static int identify_by_binary(prov_process *process, const prov_function *function)
{
    prov_store *store = process->store;
    prov_node *node = process->node;
    json_t *identity;

    int rc = prov__binary_identity(&identity, &store->session->binaries, &store->core,
                                   (uintptr_t)function->run);
    if (rc == PROV_OK)
        return prov__recipe_set(node, PROV__CACHE_VERSION, identity);
    if (rc == PROV_ENOMEM)
        return rc;

    /* A workflow is never cached, so it can do without. */
    if (node->kind == PROV_WORKFLOW)
        return PROV_OK;
    return prov__node_put(node, "not_cached",
                          json_string("the binary that holds the function cannot be read, or was "
                                      "replaced while in use; give the function a cache_version"));
}

static int prepare(prov_process *process)
{
    const prov_function *function = process->state;

    if (!function->cache_version)
        return identify_by_binary(process, function);

    json_t *version = json_pack("{sI}", "calculation", (json_int_t)function->cache_version);
    return prov__recipe_set(process->node, PROV__CACHE_VERSION, version);
}

static int accept_source(prov__verdict *verdict, prov__source *source, void *context)
{
    prov_process *process = context;
    const prov_function *function = process->state;
    int rc;

    if ((rc = prov__source_check_contents(verdict, source, PROV__CHECK_INTACT)) < 0)
        return rc;
    if (verdict->reason)
        return PROV_OK;
    return prov__source_check_declared(verdict, source->node, function->exit_codes,
                                       function->accept, process->context);
}

static int execute(prov__ending *ending, prov_process *process)
{
    const prov_function *function = process->state;

    return prov__process_call_body(ending, process, function->run);
}

static const prov__process_kind function_kind = {
    .prepare = prepare,
    .accept_source = accept_source,
    .execute = execute,
    .release = free,
};

static int read_function(prov_function *out, const prov_function *given)
{
    int rc;

    if ((rc = prov__sized_copy(out, sizeof *out, given, sizeof *out, "prov_function")) < 0)
        return rc;
    if ((rc = prov__flags_check(out->flags, PROV_FUNCTION_WORKFLOW, "prov_function")) < 0)
        return rc;
    if (!out->name || !out->run)
        return prov__fail(PROV_EINVAL, "a prov_function needs a `name` and a `run`");
    if ((rc = prov__type_name_check(out->name, "a function")) < 0)
        return rc;
    return prov__exit_codes_check(out->exit_codes, out->name);
}

int prov_process_new(prov_process **out, prov_store *store, const prov_function *function)
{
    prov_function given;
    int rc;

    if (!out || !store || !function)
        return prov__fail_null();
    *out = NULL;
    if ((rc = read_function(&given, function)) < 0)
        return rc;

    prov_function *state = malloc(sizeof *state);
    if (!state)
        return prov__fail_memory();
    *state = given;

    bool is_workflow = given.flags & PROV_FUNCTION_WORKFLOW;
    prov_kind kind = is_workflow ? PROV_WORKFLOW : PROV_CALCULATION;
    const char *type = is_workflow ? "workflow.function" : "calculation.function";

    if ((rc = prov__process_new(out, store, &function_kind, state, kind, type, given.name)) < 0)
        return rc;
    (*out)->exit_codes = given.exit_codes;
    return PROV_OK;
}
