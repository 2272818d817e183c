#include "cache/verdict.h"

#include <stdarg.h>
#include <stdio.h>

int prov__reject(prov__verdict *verdict, prov__reason reason, const char *format, ...)
{
    va_list arguments;

    verdict->reason = reason;
    va_start(arguments, format);
    vsnprintf(verdict->message, sizeof verdict->message, format, arguments);
    va_end(arguments);
    return PROV_OK;
}

const char *prov__reason_word(prov__reason reason)
{
    static const char *const words[] = {
        [PROV__REASON_NEW] = "new",
        [PROV__REASON_CHANGED] = "changed",
        [PROV__REASON_INVALID] = "invalid",
        [PROV__REASON_DELETED] = "deleted",
        [PROV__REASON_SUPERSEDED] = "superseded",
        [PROV__REASON_FAILED] = "failed",
        [PROV__REASON_INTERRUPTED] = "interrupted",
        [PROV__REASON_UNFINISHED] = "unfinished",
        [PROV__REASON_NOT_CACHED] = "not-cached",
        [PROV__REASON_NOT_CALCULATION] = "not-calculation",
        [PROV__REASON_EVICTED] = "evicted",
        [PROV__REASON_CLEARED] = "cleared",
        [PROV__REASON_OUTPUTS] = "outputs",
        [PROV__REASON_UNWATCHED] = "unwatched",
        [PROV__REASON_REFUSED] = "refused",
        [PROV__REASON_UNTRUSTED] = "untrusted",
        [PROV__REASON_DAMAGED] = "damaged",
        [PROV__REASON_DISABLED] = "disabled",
        [PROV__REASON_STALE_HASH] = "stale-hash",
    };

    return words[reason];
}

bool prov__verdict_is_out_of_use(const prov__verdict *verdict)
{
    return verdict->reason == PROV__REASON_INVALID || verdict->reason == PROV__REASON_EVICTED ||
           verdict->reason == PROV__REASON_DELETED;
}
