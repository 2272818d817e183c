#include "cache/verdict.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/buffer.h"

int prov__reject(prov__verdict *verdict, const char *reason, const char *format, ...)
{
    va_list arguments;

    verdict->reason = reason;
    va_start(arguments, format);
    vsnprintf(verdict->message, sizeof verdict->message, format, arguments);
    va_end(arguments);
    return PROV_OK;
}

bool prov__verdict_is_out_of_use(const prov__verdict *verdict)
{
    static const char *const reasons[] = {"invalid", "evicted", "deleted"};

    for (size_t i = 0; verdict->reason && i < PROV__COUNT(reasons); i++)
        if (strcmp(verdict->reason, reasons[i]) == 0)
            return true;
    return false;
}
