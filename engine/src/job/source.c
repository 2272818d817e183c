#include "job/source.h"

#include <inttypes.h>

#include "job/types.h"
#include "job/workdir.h"
#include "process/exit_codes.h"
#include "process/process.h"
#include "process/registry.h"
#include "value/value.h"

/* A result that was parsed again is no better than the run that its files came from. */
static int check_origin(prov__verdict *verdict, prov_node *source)
{
    const char *origin =
        json_string_value(prov__value_at(source->attributes, "outcome.reparsed_from"));
    prov__uuid uuid;
    bool invalidated;

    if (!origin || !prov__uuid_parse(&uuid, origin))
        return PROV_OK;

    int rc = prov__query_exists(&invalidated, PROV__DB(source->store),
                                "SELECT 1 FROM invalidation "
                                "WHERE node = ?1 AND lifted IS NULL",
                                PROV__ARGS(arg_uuid(&uuid)));
    if (rc < 0 || !invalidated)
        return rc;
    return prov__reject(verdict, PROV__REASON_INVALID,
                        "node %" PRId64 " parsed the files of %s, which is invalidated", source->id,
                        origin);
}

static int check_folder(prov__verdict *verdict, prov__source *source)
{
    const prov__port *folder =
        prov__ports_find(&source->outputs, PROV_LINK_CREATE, "remote_folder");
    bool exists = false;
    int rc;

    if (folder && (rc = prov__workdir_exists(&exists, folder->node)) < 0)
        return rc;
    if (exists)
        return PROV_OK;
    return prov__reject(verdict, PROV__REASON_EVICTED,
                        "the folder of node %" PRId64 " is gone, and another job needs it",
                        source->node->id);
}

int prov__job_accept_source(prov__verdict *verdict, prov__source *source, void *context)
{
    const prov_process *process = context;
    const prov__job *job = process->state;
    int rc;

    rc = check_origin(verdict, source->node);
    if (rc < 0 || verdict->reason)
        return rc;

    rc = prov__source_check_contents(verdict, source, PROV__CHECK_INTACT);
    if (rc < 0 || verdict->reason)
        return rc;

    if (job->needs_folder) {
        rc = check_folder(verdict, source);
        if (rc < 0 || verdict->reason)
            return rc;
    }

    return prov__source_check_declared(verdict, source->node, job->type->exit_codes,
                                       job->type->accept, process->context);
}

int prov__job_judge(prov__verdict *verdict, prov_node *source)
{
    const prov__plugin *plugin;
    int rc;

    rc = prov__plugin_find(&plugin, PROV_PLUGIN_CALCULATION, source->process_type);
    if (rc == PROV_ENOMEM)
        return rc;
    if (rc < 0)
        return prov__reject(verdict, PROV__REASON_REFUSED, "its plugin cannot be loaded: %s",
                            prov_error_message());

    rc = check_origin(verdict, source);
    if (rc < 0 || verdict->reason)
        return rc;

    return prov__source_check_declared(verdict, source, plugin->calculation.exit_codes, NULL, NULL);
}
