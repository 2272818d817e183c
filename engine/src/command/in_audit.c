#include "command/in_audit.h"

#include <stdlib.h>

#include "command/types.h"
#include "exec/environment.h"

void prov__command_set_for_audit(prov_process *process, bool confined)
{
    prov__command *command = process->state;

    command->request.for_audit = true;
    command->request.confined = confined;
}

void prov__command_unset_variable(prov_process *process, const char *name)
{
    prov__command *command = process->state;

    prov__environment_unset(&command->plan.environment, name);
}

int prov__command_set_temporary_folder(prov_process *process, const char *name)
{
    prov__command *command = process->state;
    char *assignment;
    int rc;

    if ((rc = prov__string_printf(&assignment, "TMPDIR=%s/%s", command->plan.project, name)) < 0)
        return rc;
    rc = prov__environment_put(&command->plan.environment, assignment);
    free(assignment);
    return rc;
}
