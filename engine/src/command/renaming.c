#include "command/renaming.h"

#include <string.h>

#include "base/strings.h"
#include "cache/served_by.h"
#include "cache/source.h"
#include "cache/succession.h"
#include "checkout/names.h"
#include "command/key/attribute.h"
#include "command/types.h"
#include "node/link.h"
#include "node/neighbours.h"
#include "node/transaction.h"
#include "node/write.h"

static json_t *params_of(const prov_node *command)
{
    return json_object_get(command->attributes, "params");
}

bool prov__commands_share_name(const prov_node *a, const prov_node *b)
{
    if (strcmp(prov_node_label(a), prov_node_label(b)) != 0)
        return false;
    return (!params_of(a) && !params_of(b)) || json_equal(params_of(a), params_of(b));
}

static const char *pipeline_of(const prov_process *process)
{
    const prov__command *command = process->state;

    return prov__path_for_table(&process->store->core, command->request.pipeline_file);
}

int prov__command_find_named_result(int64_t *id, const prov_process *process)
{
    const prov__command *command = process->state;
    prov_node *clone;
    int rc;

    *id = command->run.source;
    if (command->run.source_shares_name)
        return PROV_OK;

    rc = prov__step_result_find_twin(id, process->store, pipeline_of(process),
                                     prov_node_label(process->node), command->run.source);
    if (rc < 0 || !*id)
        return rc;

    if ((rc = prov_node_load_id(&clone, process->store, *id)) < 0)
        return rc;
    if (!prov__commands_share_name(clone, process->node))
        *id = 0;
    prov_node_free(clone);
    return PROV_OK;
}

/* `clone` starts as a second copy of the source in memory. */
static int turn_into_clone(prov_node *clone, prov_node *source, const prov_node *named)
{
    json_t *params = params_of(named);
    int rc;

    prov__node_renew(clone);
    clone->execution = *prov__node_execution(source);
    prov__uuid_format(clone->cached_from_text, &clone->execution);
    prov__string_set(&clone->miss, NULL);
    json_object_clear(clone->extras);

    json_object_del(clone->attributes, "params");
    if (params && (rc = prov__key_put_unhashed(clone, "params", json_incref(params))) < 0)
        return rc;
    if ((rc = prov__string_set(&clone->label, prov_node_label(named))) < 0)
        return rc;
    if ((rc = prov__node_ports(&clone->incoming, source, PROV_INCOMING, PROV_LINKS_INPUT)) < 0)
        return rc;

    /* Only what is not hashed has changed. */
    clone->hashed = true;
    return PROV_OK;
}

static int write_clone(prov_node *clone, prov_node *source, int64_t caller)
{
    prov__ports outputs = {0};
    int rc;

    if ((rc = prov__node_write(clone)) < 0)
        return rc;
    if ((rc = prov__served_by_record(clone, source)) < 0)
        return rc;
    if ((rc = prov__link_insert(clone->store, caller, PROV_LINK_CALL_CALC, "CALL", clone->id)) < 0)
        return rc;

    rc = prov__node_ports(&outputs, source, PROV_OUTGOING, PROV_LINK_CREATE);
    if (rc == PROV_OK)
        rc = prov__outputs_clone(clone, &outputs);
    prov__ports_clear(&outputs);
    return rc;
}

int prov__command_store_named_result(int64_t *id, const prov_process *process, int64_t caller)
{
    const prov__command *command = process->state;
    prov_store *store = process->store;
    prov_node *source = NULL;
    prov_node *clone = NULL;
    int rc;

    if ((rc = prov__txn_begin(store, PROV__WRITE)) < 0)
        return rc;
    if ((rc = prov_node_load_id(&source, store, command->run.source)) < 0)
        goto done;
    if ((rc = prov_node_load_id(&clone, store, command->run.source)) < 0)
        goto done;
    if ((rc = turn_into_clone(clone, source, process->node)) < 0)
        goto done;
    if ((rc = write_clone(clone, source, caller)) < 0)
        goto done;

    *id = clone->id;
    rc = prov__step_result_set(store, pipeline_of(process), prov_node_label(clone), clone->id);
done:
    prov_node_free(clone);
    prov_node_free(source);
    return prov__txn_end(store, rc);
}
