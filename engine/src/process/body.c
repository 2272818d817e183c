#include "process/body.h"

int prov__process_call_body(prov__ending *ending, prov_process *process, prov_body_fn *body)
{
    prov_store *store = process->store;
    prov_process *outer = store->session->running;
    int batches_before = store->batches;

    /* The message is emptied to tell afterwards whether the body has set one. */
    prov_error_set(PROV_OK, "%s", "");
    store->session->running = process;
    int result = body(process, process->context);
    store->session->running = outer;

    const char *name = process->node->process_type;
    int rc = PROV_OK;

    if (result < 0 && *prov_error_message())
        rc = result;
    else if (result < 0)
        rc = prov__fail(result, "'%s' failed with the code %d", name, result);
    else if (store->batches != batches_before)
        rc = prov__fail(PROV_ESTATE, "'%s' must end each batch that it begins, and no other", name);

    while (store->batches > batches_before)
        prov_store_rollback(store);
    ending->status = rc == PROV_OK ? result : 0;
    return rc;
}
