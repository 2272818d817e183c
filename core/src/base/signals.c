/* Catching signals on request, to pass them to the programs that are running. */
#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>

#include "base/buffer.h"
#include "exec/supervisor.h"

#define SLOTS 1024

static const int signals[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};

static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
static atomic_int supervisors[SLOTS];
static int users;
static struct sigaction previous[PROV__COUNT(signals)];

void prov__signals_passed_on(sigset_t *out)
{
    struct sigaction action;

    sigemptyset(out);
    for (size_t i = 0; i < PROV__COUNT(signals); i++)
        if (sigaction(signals[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            sigaddset(out, signals[i]);
}

bool prov__signal_interrupts(int signal)
{
    return signal == SIGHUP || signal == SIGINT || signal == SIGQUIT || signal == SIGTERM;
}

static void pass_on(int signal, siginfo_t *info, void *unused)
{
    int saved = errno;

    (void)unused;
    /* The terminal's Ctrl-C has reached the whole process group already. */
    if (info->si_code <= 0 || signal == SIGHUP)
        for (size_t i = 0; i < SLOTS; i++) {
            pid_t supervisor = supervisors[i];

            if (supervisor > 0)
                kill(supervisor, signal);
        }
    errno = saved;
}

int prov__signals_forward(pid_t supervisor)
{
    struct sigaction action = {.sa_sigaction = pass_on, .sa_flags = SA_SIGINFO | SA_RESTART};
    int slot = 0;

    pthread_mutex_lock(&guard);
    while (slot < SLOTS && supervisors[slot])
        slot++;
    if (slot < SLOTS)
        supervisors[slot] = supervisor;
    if (slot < SLOTS && users++ == 0)
        for (size_t i = 0; i < PROV__COUNT(signals); i++)
            if (sigaction(signals[i], NULL, &previous[i]) == 0 && previous[i].sa_handler != SIG_IGN)
                sigaction(signals[i], &action, NULL);
    pthread_mutex_unlock(&guard);
    return slot < SLOTS ? slot : -1;
}

void prov__signals_release(int slot)
{
    if (slot < 0)
        return;
    pthread_mutex_lock(&guard);
    supervisors[slot] = 0;
    if (--users == 0)
        for (size_t i = 0; i < PROV__COUNT(signals); i++)
            sigaction(signals[i], &previous[i], NULL);
    pthread_mutex_unlock(&guard);
}
