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

/* Saving and loading the whole environment is slow here, and reading two registers is not. */
static bool is_surely_default_arithmetic(void)
{
    uint16_t x87;
    uint32_t sse;

    __asm__ volatile("fnstcw %0" : "=m"(x87));
    __asm__ volatile("stmxcsr %0" : "=m"(sse));
    return x87 == X87_DEFAULT_CONTROL && (sse & ~SSE_STATUS_FLAGS) == SSE_DEFAULT_CONTROL;
}

#else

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
