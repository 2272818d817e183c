#include "command/inputs/overwritten_names.h"

#include <string.h>

#include "command/types.h"
#include "node/overwritten_arguments.h"

static prov__digest digest_arguments(const prov__command *command)
{
    const prov__strings *arguments = &command->request.arguments;
    prov__digester digester;

    prov__digester_init(&digester);
    for (size_t i = 0; i < arguments->count; i++)
        prov__digester_add(&digester, arguments->items[i], strlen(arguments->items[i]) + 1);
    return prov__digester_finish(&digester);
}

int prov__overwritten_is_known(bool *out, prov_process *process, const char *name)
{
    prov__digest arguments = digest_arguments(process->state);

    return prov__overwritten_arguments_has(out, process->store, &arguments, name);
}

int prov__overwritten_remember(prov_process *process, const char *name)
{
    prov__digest arguments = digest_arguments(process->state);

    return prov__overwritten_arguments_add(process->store, &arguments, name);
}
