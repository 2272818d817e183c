#include "command/not_cached.h"

#include <stdarg.h>
#include <stdio.h>

#include "command/secrets.h"
#include "node/attributes.h"

int prov__not_cached(prov_process *process, const char *format, ...)
{
    char reason[PROV__MESSAGE_SIZE];
    va_list arguments;

    if (json_object_get(process->node->attributes, "not_cached"))
        return PROV_OK;

    va_start(arguments, format);
    vsnprintf(reason, sizeof reason, format, arguments);
    va_end(arguments);
    return prov__node_put(process->node, "not_cached",
                          prov__command_redact(process->state, reason));
}
