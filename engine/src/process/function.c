/* C functions as calculations and workflows. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "node/hash.h"
#include "process/process.h"

const prov_exit_code *prov__exit_code_find(const prov_exit_code *codes, int status)
{
    for (; codes && codes->status; codes++)
        if (codes->status == status)
            return codes;
    return NULL;
}

int prov__exit_codes_check(const prov_exit_code *codes, const char *owner)
{
    for (const prov_exit_code *code = codes; code && code->status; code++)
        if (code->status < 0 || prov__exit_code_find(codes, code->status) != code ||
            code->flags & ~(unsigned)PROV_EXIT_REUSABLE)
            return prov__fail(
                PROV_EINVAL,
                "exit code %d of '%s' is negative, declared twice, or has unknown flags",
                (int)code->status, owner);
    return PROV_OK;
}

int prov__source_check_declared(prov__verdict *verdict, prov_node *source,
                                const prov_exit_code *codes, prov_accept_fn *accept, void *context)
{
    int status = prov_node_exit_status(source);
    const prov_exit_code *code = prov__exit_code_find(codes, status);

    if (status != 0 && !(code && code->flags & PROV_EXIT_REUSABLE))
        return prov__reject(verdict, PROV__REASON_FAILED,
                            "node %" PRId64 " failed with exit status %d, which is not declared "
                            "reusable",
                            source->id, status);
    if (accept && !accept(source, context))
        return prov__reject(verdict, PROV__REASON_REFUSED,
                            "the hook of '%s' turned down node %" PRId64, source->process_type,
                            source->id);
    return PROV_OK;
}

int prov__process_call_body(prov__ending *ending, prov_process *process, prov_body_fn *body)
{
    prov_store *store = process->store;
    prov_process *outer = store->session->running;
    int batches = store->batches, rc;

    store->session->running = process;
    prov_error_set(PROV_OK, "%s", "");
    rc = body(process, process->context);
    store->session->running = outer;
    if (rc < 0 && !*prov_error_message())
        prov_error_set(rc, "'%s' failed with the code %d", process->node->process_type, rc);
    if (rc >= 0 && store->batches != batches)
        rc = prov__fail(PROV_ESTATE, "'%s' must end each batch that it begins, and no other",
                        process->node->process_type);
    while (store->batches > batches)
        prov_store_rollback(store);
    ending->status = rc > 0 ? rc : 0;
    return rc < 0 ? rc : PROV_OK;
}

static int prepare(prov_process *process)
{
    const prov_function *function = process->state;
    prov_node *node = process->node;
    json_t *identity;
    int rc;

    if (function->cache_version)
        return prov__recipe_set(
            node, PROV__CACHE_VERSION,
            json_pack("{sI}", "calculation", (json_int_t)function->cache_version));
    rc = prov__binary_identity(&identity, &process->store->session->binaries, &process->store->core,
                               (uintptr_t)function->run);
    if (rc == PROV_OK)
        return prov__recipe_set(node, PROV__CACHE_VERSION, identity);
    if (rc == PROV_ENOMEM || node->kind == PROV_WORKFLOW)
        return rc == PROV_ENOMEM ? rc : PROV_OK;
    return prov__node_put(node, "not_cached",
                          json_string("the binary that holds the function cannot be read, or was "
                                      "replaced while in use; give the function a cache_version"));
}

static int test(prov__verdict *verdict, prov__source *source, void *context)
{
    prov_process *process = context;
    const prov_function *function = process->state;
    int rc = prov__source_check_contents(verdict, source, PROV__CHECK_INTACT);

    if (rc < 0 || verdict->reason)
        return rc;
    return prov__source_check_declared(verdict, source->node, function->exit_codes,
                                       function->accept, process->context);
}

static int execute(prov__ending *ending, prov_process *process)
{
    return prov__process_call_body(ending, process, ((const prov_function *)process->state)->run);
}

int prov_process_new(prov_process **out, prov_store *store, const prov_function *function)
{
    static const prov__process_kind kind = {
        .prepare = prepare, .accept_source = test, .execute = execute, .release = free};
    prov_function given, *copy;
    bool workflow;
    int rc;

    if (!out || !store || !function)
        return prov__fail_null();
    *out = NULL;
    if ((rc = prov__sized_copy(&given, sizeof given, function, sizeof given, "prov_function")) <
            0 ||
        (rc = prov__flags_check(given.flags, PROV_FUNCTION_WORKFLOW, "prov_function")) < 0)
        return rc;
    if (!given.name || !given.run)
        return prov__fail(PROV_EINVAL, "a prov_function needs a `name` and a `run`");
    if ((rc = prov__type_name_check(given.name, "a function")) < 0 ||
        (rc = prov__exit_codes_check(given.exit_codes, given.name)) < 0)
        return rc;
    if ((copy = malloc(sizeof *copy)))
        *copy = given;
    workflow = given.flags & PROV_FUNCTION_WORKFLOW;
    rc = prov__process_new(out, store, &kind, copy, workflow ? PROV_WORKFLOW : PROV_CALCULATION,
                           workflow ? "workflow.function" : "calculation.function", given.name);
    if (rc == PROV_OK)
        (*out)->exit_codes = given.exit_codes;
    return rc;
}
