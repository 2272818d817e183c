#include "base/guard.h"

#include <pthread.h>
#include <stdatomic.h>

#include "base/clock.h"
#include "base/error.h"

#define PAUSE (PROV__SECOND / 10000)

uintptr_t prov__thread_mark(void)
{
    return (uintptr_t)pthread_self();
}

int prov__fail_other_thread(void)
{
    return prov__fail(PROV_ESTATE,
                      "another thread is using this store handle; give each thread its own, from "
                      "prov_store_open() or prov_process_new_worker()");
}

bool prov__guard_is_ours(const prov__guard *guard)
{
    return atomic_load_explicit(&guard->holder, memory_order_relaxed) == prov__thread_mark();
}

static bool try_enter(prov__guard *guard)
{
    uintptr_t nobody = 0;

    if (!prov__guard_is_ours(guard) &&
        !atomic_compare_exchange_strong(&guard->holder, &nobody, prov__thread_mark()))
        return false;
    guard->depth++;
    return true;
}

int prov__guard_enter(prov__guard *guard)
{
    return try_enter(guard) ? PROV_OK : prov__fail_other_thread();
}

void prov__guard_await(prov__guard *guard)
{
    while (!try_enter(guard))
        prov__sleep(PAUSE);
}

void prov__guard_leave(prov__guard *guard)
{
    if (!prov__guard_is_ours(guard))
        return;

    guard->depth--;
    if (guard->depth == 0)
        atomic_store_explicit(&guard->holder, 0, memory_order_release);
}

int prov__guard_suspend(prov__guard *guard)
{
    if (!prov__guard_is_ours(guard))
        return 0;

    int depth = guard->depth;
    guard->depth = 1;
    prov__guard_leave(guard);
    return depth;
}

void prov__guard_resume(prov__guard *guard, int depth)
{
    if (depth == 0)
        return;
    prov__guard_await(guard);
    guard->depth = depth;
}
