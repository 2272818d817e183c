#include "command/key/key.h"

#include <sys/utsname.h>

#include "command/key/arguments.h"
#include "command/key/attribute.h"
#include "command/key/runtime.h"
#include "command/key/values.h"
#include "command/types.h"
#include "file/path.h"

static int add_folder(prov_node *node, const prov__command *command)
{
    const char *inside = prov__path_within(command->plan.folder, command->plan.project);

    return prov__key_put(node, "folder", prov_json_from_bytes(*inside ? inside : "."));
}

static int add_platform(prov_node *node)
{
    struct utsname system;

    if (uname(&system) < 0)
        return prov__fail_errno("cannot tell what system this is");
    return prov__key_put(node, "platform", json_sprintf("%s %s", system.sysname, system.machine));
}

/* Standard input is hashed among the input files. Where it came from is only recorded. */
static int add_stdin_name(prov_node *node, const prov__command *command)
{
    if (!command->plan.stdin_name)
        return PROV_OK;

    const char *name = prov__name_shown(command->plan.stdin_name);
    return prov__key_put_unhashed(node, "stdin", prov_json_from_bytes(name));
}

int prov__key_add_rest(prov_process *process)
{
    const prov__command *command = process->state;
    prov_node *node = process->node;
    int rc;

    if ((rc = prov__key_add_arguments(process)) < 0)
        return rc;
    if ((rc = add_folder(node, command)) < 0)
        return rc;
    if ((rc = prov__key_put(node, "locale", json_incref(command->plan.locale))) < 0)
        return rc;
    if ((rc = add_platform(node)) < 0)
        return rc;
    if ((rc = prov__key_add_values(process)) < 0)
        return rc;
    if ((rc = add_stdin_name(node, command)) < 0)
        return rc;
    return prov__key_add_runtime(process);
}
