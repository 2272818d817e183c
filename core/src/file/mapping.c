#include "file/mapping.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/mman.h>

/* How many maps can exist at once. */
#define SLOTS 256

/* The handler shares these. `size` is set before `start`, which is NULL while the slot is free. */
typedef struct slot {
    void *_Atomic start;
    atomic_size_t size;
    atomic_bool faulted;
} slot;

static slot slots[SLOTS];

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static int slots_in_use;
static struct sigaction previous;

/* ---- The handler ---- */

/* Puts zeros in place of the map that holds `address`, so that its reader can go on to the end. */
static bool replace_map_at(const void *address)
{
    for (size_t i = 0; i < SLOTS; i++) {
        void *start = slots[i].start;
        size_t size = slots[i].size;

        if (!start || (uintptr_t)address - (uintptr_t)start >= size)
            continue;
        slots[i].faulted = true;
        return mmap(start, size, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) ==
               start;
    }
    return false;
}

static void pass_on(int signal, siginfo_t *info, void *context)
{
    if (previous.sa_flags & SA_SIGINFO) {
        previous.sa_sigaction(signal, info, context);
    } else if (previous.sa_handler != SIG_DFL && previous.sa_handler != SIG_IGN) {
        previous.sa_handler(signal);
    } else {
        sigaction(signal, &previous, NULL);
        raise(signal);
    }
}

static void on_bus_error(int signal, siginfo_t *info, void *context)
{
    int saved_errno = errno;
    bool is_fault = info->si_code > 0; /* and not sent by a process */

    if (!is_fault || !replace_map_at(info->si_addr))
        pass_on(signal, info, context);
    errno = saved_errno;
}

/* ---- Maps ---- */

/* NULL if all are in use. */
static slot *take_slot(void *start, size_t size)
{
    struct sigaction action = {.sa_sigaction = on_bus_error, .sa_flags = SA_SIGINFO | SA_RESTART};
    slot *taken = NULL;

    pthread_mutex_lock(&mutex);
    for (size_t i = 0; i < SLOTS && !taken; i++)
        if (!slots[i].start)
            taken = &slots[i];

    if (taken) {
        taken->faulted = false;
        taken->size = size;
        taken->start = start;
        if (slots_in_use == 0)
            sigaction(SIGBUS, &action, &previous);
        slots_in_use++;
    }
    pthread_mutex_unlock(&mutex);
    return taken;
}

static void release_slot(slot *taken)
{
    pthread_mutex_lock(&mutex);
    taken->start = NULL;
    slots_in_use--;
    if (slots_in_use == 0)
        sigaction(SIGBUS, &previous, NULL);
    pthread_mutex_unlock(&mutex);
}

static bool use_guarded(void *start, size_t size, prov__mapped_fn *use, void *context)
{
    slot *taken = take_slot(start, size);
    if (!taken)
        return false;

    /* A fault in a thread that blocks the signal would end the program. */
    sigset_t bus_error, usual_mask;
    sigemptyset(&bus_error);
    sigaddset(&bus_error, SIGBUS);
    pthread_sigmask(SIG_UNBLOCK, &bus_error, &usual_mask);
    use(start, context);
    pthread_sigmask(SIG_SETMASK, &usual_mask, NULL);

    bool is_whole = !taken->faulted;
    release_slot(taken);
    return is_whole;
}

bool prov__use_mapped(int fd, int64_t offset, size_t size, prov__mapped_fn *use, void *context)
{
    void *start = mmap(NULL, size, PROT_READ, MAP_PRIVATE, fd, offset);
    if (start == MAP_FAILED)
        return false;

    /* So that the disk reads ahead, as it would for read(). */
    (void)posix_madvise(start, size, POSIX_MADV_SEQUENTIAL);

    bool is_whole = use_guarded(start, size, use, context);
    munmap(start, size);
    return is_whole;
}
