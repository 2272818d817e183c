#include "support/host_state.h"

prov__callers_state prov__use_defaults(void)
{
    prov__callers_state state;

    fegetenv(&state.arithmetic);
    fesetenv(FE_DFL_ENV);

    /* If the C locale cannot be made, this changes nothing. */
    state.locale = uselocale(newlocale(LC_ALL_MASK, "C", (locale_t)0));
    return state;
}

void prov__stop_using_defaults(const prov__callers_state *state)
{
    locale_t ours = uselocale(state->locale);

    if (ours != state->locale)
        freelocale(ours);
    fesetenv(&state->arithmetic);
}
