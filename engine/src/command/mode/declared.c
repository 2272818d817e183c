#include "command/mode/declared.h"

#include <stdlib.h>

#include "command/observed/found_inputs.h"
#include "command/observed/source.h"
#include "command/observed/trace.h"
#include "command/outputs/clearing.h"
#include "command/types.h"
#include "exec/environment.h"
#include "store/path_claims.h"

const prov__key_rules prov__declared_key = {
    .guesses_programs = true,
    .hashes_named_files = true,
    .needs_sure_programs = true,
};

const prov__observation prov__not_watching = {
    .set_up = prov__trace_set_up,
    .begin = prov__trace_forget,
    .record_findings = prov__found_inputs_link,
};

int prov__declared_check_source(prov__verdict *verdict, prov_node **record, prov__source *source,
                                prov_process *process)
{
    if (prov__source_has_record(source))
        return prov__record_check_source(verdict, record, source, process);
    return prov__trace_forget(process);
}

/* A run that the command starts must not wait for the paths that we have claimed. */
static int export_claims(prov__plan *plan)
{
    char *assignment;
    int rc;

    if ((rc = prov__outer_runs_assignment(&assignment)) < 0)
        return rc;
    rc = prov__environment_put(&plan->environment, assignment);
    free(assignment);
    return rc;
}

int prov__in_place_make_room(prov_process *process)
{
    prov__command *command = process->state;
    int rc;

    if ((rc = export_claims(&command->plan)) < 0)
        return rc;
    return prov__clearing_begin(process);
}

const prov__venue prov__in_place_venue = {
    .make_room = prov__in_place_make_room,
};
