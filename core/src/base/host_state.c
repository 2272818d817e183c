#include "base/host_state.h"

#include <pthread.h>
#include <stdint.h>

static locale_t c_locale;

static void make_c_locale(void)
{
    c_locale = newlocale(LC_ALL_MASK, "C", (locale_t)0);
}

#ifdef __x86_64__

#define X87_DEFAULT_CONTROL 0x037F
#define SSE_DEFAULT_CONTROL 0x1F80
#define SSE_STATUS_FLAGS    0x3FU
#define SSE_FLUSH_FLAGS     0x8040U
#define SSE_DIRECTION       0x6000U
#define SSE_DIRECTION_SHIFT 3 /* from its place there to that in the FE_ constants */

/* Saving and loading the whole environment is slow here, and reading two registers is not. */
static bool is_surely_default_arithmetic(void)
{
    uint16_t x87;
    uint32_t sse;

    __asm__ volatile("fnstcw %0" : "=m"(x87));
    __asm__ volatile("stmxcsr %0" : "=m"(sse));
    return x87 == X87_DEFAULT_CONTROL && (sse & ~SSE_STATUS_FLAGS) == SSE_DEFAULT_CONTROL;
}

/* fegetround() reads only the x87 unit, and a program can set the SSE unit alone. */
static prov__rounding rounding_of(const fenv_t *arithmetic)
{
    int direction = (int)((arithmetic->__mxcsr & SSE_DIRECTION) >> SSE_DIRECTION_SHIFT);

    return (prov__rounding){
        .direction = direction ? direction : fegetround(),
        .flushes = (arithmetic->__mxcsr & SSE_FLUSH_FLAGS) != 0,
    };
}

#else

#define ARM_FLUSH_FLAG (1U << 24)

static prov__rounding rounding_of(const fenv_t *arithmetic)
{
    prov__rounding rounding = {.direction = fegetround() == FE_TONEAREST ? 0 : fegetround()};

#ifdef __aarch64__
    rounding.flushes = (arithmetic->__fpcr & ARM_FLUSH_FLAG) != 0;
#else
    (void)arithmetic;
#endif
    return rounding;
}

static bool is_surely_default_arithmetic(void)
{
    return false;
}

#endif

prov__host_state prov__host_set_aside(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, make_c_locale);

    prov__host_state host = {
        .locale = uselocale(c_locale),
        .has_own_arithmetic = !is_surely_default_arithmetic(),
    };
    if (host.has_own_arithmetic) {
        fegetenv(&host.arithmetic);
        host.rounding = rounding_of(&host.arithmetic);
        fesetenv(FE_DFL_ENV);
    }
    return host;
}

void prov__host_restore(const prov__host_state *host)
{
    if (host->has_own_arithmetic)
        fesetenv(&host->arithmetic);
    uselocale(host->locale);
}

const char *prov__rounding_text(prov__rounding rounding)
{
    switch (rounding.direction) {
    case FE_UPWARD:
        return rounding.flushes ? "upward with flush-to-zero" : "upward";
    case FE_DOWNWARD:
        return rounding.flushes ? "downward with flush-to-zero" : "downward";
    case FE_TOWARDZERO:
        return rounding.flushes ? "toward zero with flush-to-zero" : "toward zero";
    default:
        return rounding.flushes ? "to nearest with flush-to-zero" : NULL;
    }
}
