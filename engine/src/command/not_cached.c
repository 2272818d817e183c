#include "command/not_cached.h"

#include <prov/job.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "command/secrets.h"
#include "node/attributes.h"

PROV_PRINTF(3, 0)
static int record_reason(prov_process *process, const char *attribute, const char *format,
                         va_list arguments)
{
    char reason[PROV__MESSAGE_SIZE];

    if (json_object_get(process->node->attributes, attribute))
        return PROV_OK;

    vsnprintf(reason, sizeof reason, format, arguments);
    return prov__node_put(process->node, attribute, prov__command_redact(process->state, reason));
}

int prov__not_cached(prov_process *process, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    int rc = record_reason(process, "not_cached", format, arguments);
    va_end(arguments);
    return rc;
}

int prov__not_watched(prov_process *process, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    int rc = record_reason(process, "not_watched", format, arguments);
    va_end(arguments);
    return rc;
}

const char *prov__why_not_watched(const prov_node *node)
{
    if (strcmp(node->type, "calculation.command") != 0)
        return NULL;
    if (prov_node_computer(node))
        return "it runs on a computer, so only what was declared counts";
    return prov__node_text(node, "not_watched");
}
