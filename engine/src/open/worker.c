/* A worker: what stands for a running workflow on the store handle of another thread. Its state is
 * that handle. It never runs, and is at the bottom of the handle's chain of bodies, so that it
 * becomes the caller of what is launched there. */
#include <prov/link.h>

#include "base/clock.h"
#include "base/error.h"
#include "node/neighbours.h"
#include "process/process.h"

static void close_handle(void *store)
{
    prov_store_close(store);
}

static const prov__process_kind worker_kind = {.release = close_handle};

/* This reads only what is fixed when a handle is opened. */
static int open_alike(prov_store **out, const prov__core *model)
{
    prov_store_options options = PROV_STORE_OPTIONS_INIT;

    options.flags = PROV_STORE_EXISTING;
    if (model->defers_signals)
        options.flags |= PROV_STORE_DEFER_SIGNALS;
    if (model->maps_files)
        options.flags |= PROV_STORE_MAP_FILES;
    options.lock_timeout_ms = model->timeout ? model->timeout / (PROV__SECOND / 1000) : -1;
    options.notice = model->notice;
    options.progress = model->progress;
    options.context = model->context;
    return prov_store_open(out, model->path, &options);
}

static int load_workflow(prov_process *worker, const char *uuid)
{
    int rc = prov_node_load(&worker->node, worker->store, uuid);

    if (rc == PROV_ENOTFOUND)
        return prov__fail(PROV_ESTATE, "a workflow that runs inside a batch can have no workers; "
                                       "commit the batch first");
    if (rc < 0)
        return rc;
    return prov__node_ports(&worker->inputs, worker->node, PROV_INCOMING, PROV_LINKS_INPUT);
}

int prov_process_new_worker(prov_process **out, const prov_process *workflow)
{
    prov_process *worker;
    prov_store *store;
    int rc;

    if (out)
        *out = NULL;
    if (!out || !workflow)
        return prov__fail_null();

    const prov_node *node = workflow->node;
    if (node->kind != PROV_WORKFLOW)
        return prov__fail(PROV_ETYPE, "'%s' is a calculation, and only a workflow has workers",
                          node->process_type);
    if (workflow->phase != PROV__RUNNING && workflow->kind != &worker_kind)
        return prov__fail(PROV_ESTATE, "'%s' is not running, so it can have no workers",
                          node->process_type);

    if ((rc = open_alike(&store, &workflow->store->core)) < 0)
        return rc;
    if ((rc = prov__process_allocate(&worker, store, &worker_kind, store)) < 0)
        return rc;
    worker->phase = PROV__ENDED;
    if ((rc = load_workflow(worker, node->uuid_text)) < 0) {
        prov__process_destroy(worker);
        return rc;
    }

    worker->cache_disabled = workflow->cache_disabled;
    worker->detached = workflow->detached;
    store->session->running = worker;
    *out = worker;
    return PROV_OK;
}
