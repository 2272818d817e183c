/* Setting aside what the host program has chosen for its own work: its locale, its rounding mode,
 * its floating-point traps, and whether it flushes tiny numbers to zero.
 *
 * The C library and SQLite follow all of these. So whatever reads, prints, compares or computes a
 * real number, or compares text by its letters, does so with them set aside. That affects only the
 * calling thread, and costs a few nanoseconds if the host has changed nothing. */
#ifndef PROV__BASE_HOST_STATE_H
#define PROV__BASE_HOST_STATE_H

#include <fenv.h>
#include <locale.h>
#include <stdbool.h>

/* The settings that change what a computation gives. All zero is the default. */
typedef struct prov__rounding {
    int direction; /* 0 for the nearest, or else FE_UPWARD, FE_DOWNWARD or FE_TOWARDZERO */
    bool flushes;  /* tiny numbers become zero */
} prov__rounding;

typedef struct prov__host_state {
    locale_t locale;
    bool has_own_arithmetic;
    fenv_t arithmetic; /* if it has its own */
    prov__rounding rounding;
} prov__host_state;

/* Gives this thread the C locale and the default arithmetic, and returns what it had. */
prov__host_state prov__host_set_aside(void);

/* Gives that back. */
void prov__host_restore(const prov__host_state *host);

/* Such as "upward". It is NULL for the default. Results are recorded with these words. */
const char *prov__rounding_text(prov__rounding rounding);

/* Declares a variable that keeps the host's state set aside until the end of its block. */
#define PROV__SET_HOST_ASIDE(name)                                                                 \
    __attribute__((cleanup(prov__host_restore), unused)) prov__host_state name =                   \
        prov__host_set_aside()

#endif
