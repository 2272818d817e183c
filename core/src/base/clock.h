/* Reading the clocks, and waiting. All times are in microseconds. */
#ifndef PROV__BASE_CLOCK_H
#define PROV__BASE_CLOCK_H

#include <stdint.h>

#define PROV__SECOND INT64_C(1000000)

/* The time since 1970. */
int64_t prov__now(void);

/* The time on a clock that never goes back, for durations and deadlines. */
int64_t prov__elapsed(void);

/* Sleeps for `duration`, or until a signal is handled. */
void prov__sleep(int64_t duration);

/* Sleeps before retry number `attempt`: longer each time, up to 50 ms, and unevenly, so that
 * waiters do not wake together. */
void prov__back_off(int attempt);

#endif
