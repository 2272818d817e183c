#include "command/mode/confined.h"

#include "command/mode/declared.h"
#include "command/mode/sandbox.h"
#include "command/types.h"

static int confine(prov__launch *launch, prov_process *process)
{
    const prov__command *command = process->state;
    const char *project = command->plan.project;
    const prov__strings *guarded = &command->request.guarded_projects;
    prov__sandbox *sandbox = command->run.sandbox;
    int rc;

    if ((rc = prov__sandbox_begin(sandbox)) < 0)
        return rc;
    if ((rc = PROV__SANDBOX_ADD(sandbox, "--ro-bind", "/", "/")) < 0)
        return rc;
    if ((rc = PROV__SANDBOX_ADD(sandbox, "--dev", "/dev", "--proc", "/proc")) < 0)
        return rc;
    for (size_t i = 0; i < guarded->count; i++)
        if ((rc = PROV__SANDBOX_ADD(sandbox, "--bind", project, guarded->items[i])) < 0)
            return rc;
    if ((rc = PROV__SANDBOX_ADD(sandbox, "--bind", project, project)) < 0)
        return rc;
    return prov__sandbox_wrap(launch, process);
}

const prov__venue prov__confined_venue = {
    .set_up = prov__sandbox_set_up,
    .make_room = prov__in_place_make_room,
    .confine = confine,
};
