#include "base/signals.h"

#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <time.h>
#include <unistd.h>

#include "base/array.h"
#include "base/buffer.h"

#define SLOTS 1024

/* If prov has not stopped this long after a signal, another one is no longer put off. */
#define PATIENCE_SECONDS 5

static const int signals[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};

/* These change only under the mutex. */
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static int deferrals;
static struct sigaction previous[PROV__COUNT(signals)];

/* The handler shares these. */
static atomic_int supervisors[SLOTS];
static atomic_int noted_count;
static atomic_int latest_signal;
static atomic_long latest_second;
static atomic_bool taken;

void prov__signals_passed_on(sigset_t *out)
{
    sigemptyset(out);
    for (size_t i = 0; i < PROV__COUNT(signals); i++) {
        struct sigaction action;

        if (sigaction(signals[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            sigaddset(out, signals[i]);
    }
}

bool prov__signal_interrupts(int signal)
{
    return signal == SIGHUP || signal == SIGINT || signal == SIGQUIT || signal == SIGTERM;
}

/* ---- The handler ---- */

/* Returns whether any command is running. */
static bool pass_to_commands(int signal, const siginfo_t *info)
{
    /* The terminal's Ctrl-C has reached the whole process group already. */
    bool from_terminal = info->si_code > 0 && signal != SIGHUP;
    bool any_running = false;

    for (size_t i = 0; i < SLOTS; i++) {
        pid_t supervisor = supervisors[i];

        if (supervisor <= 0)
            continue;
        any_running = true;
        if (!from_terminal)
            kill(supervisor, signal);
    }
    return any_running;
}

static void act_at_once(int signal)
{
    for (size_t i = 0; i < PROV__COUNT(signals); i++)
        if (signals[i] == signal)
            sigaction(signal, &previous[i], NULL);
    raise(signal);
}

static void on_signal(int signal, siginfo_t *info, void *unused)
{
    int saved_errno = errno;
    bool any_running = pass_to_commands(signal, info);
    struct timespec now;

    (void)unused;
    clock_gettime(CLOCK_MONOTONIC, &now);
    if (!any_running && noted_count > 0 && now.tv_sec - latest_second > PATIENCE_SECONDS) {
        act_at_once(signal);
    } else if (!any_running || prov__signal_interrupts(signal)) {
        /* A running command may have a use of its own for SIGUSR1 and SIGUSR2. */
        latest_signal = signal;
        latest_second = (long)now.tv_sec;
        taken = false;
        noted_count++;
    }
    errno = saved_errno;
}

/* ---- Deferrals ---- */

/* A signal that the program ignores, as under nohup, stays ignored. */
static void install_handlers(void)
{
    struct sigaction action = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | SA_RESTART};

    for (size_t i = 0; i < PROV__COUNT(signals); i++)
        if (sigaction(signals[i], NULL, &previous[i]) == 0 && previous[i].sa_handler != SIG_IGN)
            sigaction(signals[i], &action, NULL);
}

void prov__signals_defer(void)
{
    pthread_mutex_lock(&mutex);
    if (deferrals == 0)
        install_handlers();
    deferrals++;
    pthread_mutex_unlock(&mutex);
}

void prov__signals_end_deferral(void)
{
    int owed_signal = 0;

    pthread_mutex_lock(&mutex);
    deferrals--;
    if (deferrals == 0) {
        for (size_t i = 0; i < PROV__COUNT(signals); i++)
            sigaction(signals[i], &previous[i], NULL);
        if (!taken)
            owed_signal = latest_signal;
        latest_signal = 0;
        noted_count = 0;
    }
    pthread_mutex_unlock(&mutex);

    /* To the process, as this thread may have it blocked. */
    if (owed_signal)
        kill(getpid(), owed_signal);
}

int prov__signals_noted_count(void)
{
    return noted_count;
}

int prov__signals_latest(void)
{
    return latest_signal;
}

void prov__signals_mark_taken(void)
{
    taken = true;
}

/* ---- Passing signals on ---- */

int prov__signals_forward(pid_t supervisor)
{
    for (int slot = 0; slot < SLOTS; slot++) {
        int vacant = 0;

        if (atomic_compare_exchange_strong(&supervisors[slot], &vacant, supervisor)) {
            prov__signals_defer();
            return slot;
        }
    }
    return PROV__NO_SIGNAL_SLOT;
}

void prov__signals_release(int slot)
{
    if (slot == PROV__NO_SIGNAL_SLOT)
        return;
    supervisors[slot] = 0;
    prov__signals_end_deferral();
}
