/* Reading and computing numbers alike in every host program, whatever locale, rounding mode and
 * floating-point traps it has chosen. The engine sees to that for all that it calls, so only a
 * public function needs this. */
#ifndef PROV__SUPPORT_HOST_STATE_H
#define PROV__SUPPORT_HOST_STATE_H

#include <fenv.h>
#include <locale.h>

typedef struct prov__callers_state {
    fenv_t arithmetic;
    locale_t locale;
} prov__callers_state;

/* Gives this thread the C locale and the default arithmetic, and returns what it had. */
prov__callers_state prov__use_defaults(void);

/* Gives that back. */
void prov__stop_using_defaults(const prov__callers_state *state);

/* Uses the defaults until the end of the block. */
#define PROV__USE_DEFAULTS()                                                                       \
    __attribute__((cleanup(prov__stop_using_defaults), unused)) prov__callers_state callers =      \
        prov__use_defaults()

#endif
