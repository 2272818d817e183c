#include "base/clock.h"

#include <time.h>

#define NANOSECONDS_PER_MICROSECOND 1000

/* The least pause before a retry doubles with each attempt, from the first to the longest. */
#define FIRST_PAUSE   INT64_C(50)
#define LONGEST_PAUSE INT64_C(25000)
#define DOUBLINGS_MAX 8
/* A prime, by which clock readings that lie close together give pauses that lie far apart. */
#define JITTER_FACTOR 7919

static int64_t read_clock(clockid_t clock)
{
    struct timespec now = {0};

    clock_gettime(clock, &now);
    return now.tv_sec * PROV__SECOND + now.tv_nsec / NANOSECONDS_PER_MICROSECOND;
}

int64_t prov__now(void)
{
    return read_clock(CLOCK_REALTIME);
}

int64_t prov__elapsed(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

void prov__sleep(int64_t duration)
{
    struct timespec time = {
        .tv_sec = duration / PROV__SECOND,
        .tv_nsec = duration % PROV__SECOND * NANOSECONDS_PER_MICROSECOND,
    };

    nanosleep(&time, NULL);
}

void prov__back_off(int attempt)
{
    int64_t least = attempt <= DOUBLINGS_MAX ? FIRST_PAUSE << attempt : LONGEST_PAUSE;
    int64_t jitter = prov__elapsed() * JITTER_FACTOR % least;

    prov__sleep(least + jitter);
}
