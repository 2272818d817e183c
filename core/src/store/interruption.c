#include "store/interruption.h"

#include "base/error.h"
#include "base/signals.h"

void prov__interruption_begin(prov__core *core)
{
    prov__signals_defer();
    core->signal_deferrals++;
}

void prov__interruption_end(prov__core *core)
{
    core->signal_deferrals--;
    core->signals_acknowledged = 0;
    prov__signals_end_deferral();
}

int prov__interruption_check(const prov__core *core)
{
    if (core->signal_deferrals > 0 && prov__signals_noted_count() > core->signals_acknowledged)
        return prov__fail(PROV_ECANCELLED, "interrupted by signal %d", prov__signals_latest());
    return PROV_OK;
}

void prov__interruption_acknowledge(prov__core *core)
{
    if (core->signal_deferrals > 0)
        core->signals_acknowledged = prov__signals_noted_count();
}
