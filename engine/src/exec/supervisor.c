/* Our side of the supervisor. Its own side is in supervision.c. */
#include "exec/supervisor.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/error.h"
#include "exec/supervision.h"
#include "file/files.h"

/* The arguments for running the program as a script that has no #! line. */
static char **shell_arguments(const prov__launch *launch)
{
    static char shell[] = "/bin/sh";
    size_t count = 0;

    while (launch->arguments[count])
        count++;

    char **arguments = calloc(count + 2, sizeof *arguments);
    if (!arguments)
        return NULL;
    memcpy(arguments + 1, launch->arguments, count * sizeof *arguments);
    arguments[0] = shell;
    arguments[1] = (char *)launch->program;
    return arguments;
}

static int fork_supervisor(prov__supervisor *out, prov__supervision *supervision)
{
    const prov__launch *launch = supervision->launch;
    int report[2];
    int rc = PROV_OK;

    if (pipe2(report, O_CLOEXEC) < 0)
        return prov__fail_errno("cannot start '%s'", launch->arguments[0]);

    out->pid = fork();
    if (out->pid == 0)
        prov__supervise(supervision, report[1]);
    if (out->pid < 0) {
        rc = prov__fail_errno("cannot start '%s'", launch->arguments[0]);
        prov__close(&report[0]);
    } else if (launch->forward_signals) {
        out->slot = prov__signals_forward(out->pid);
    }
    prov__close(&report[1]);
    out->report_fd = report[0];
    return rc;
}

int prov__supervisor_start(prov__supervisor *out, const prov__launch *launch)
{
    prov__supervision supervision = {
        .launch = launch, .shell_arguments = shell_arguments(launch), .parent = getpid()};
    sigset_t all;

    *out = (prov__supervisor){.report_fd = -1, .slot = PROV__NO_SIGNAL_SLOT};
    if (!supervision.shell_arguments)
        return prov__fail_memory();
    prov__signals_passed_on(&supervision.passed_on);

    /* None of the host's handlers may run in the new process. */
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &supervision.original_mask);
    int rc = fork_supervisor(out, &supervision);
    pthread_sigmask(SIG_SETMASK, &supervision.original_mask, NULL);

    /* A signal that came just before the supervisor existed must still stop the command. */
    if (out->slot != PROV__NO_SIGNAL_SLOT && prov__signal_interrupts(prov__signals_latest()))
        kill(out->pid, prov__signals_latest());
    free(supervision.shell_arguments);
    return rc;
}

int prov__supervisor_wait(prov__exit *out, prov__supervisor *supervisor)
{
    size_t got = 0;
    int rc =
        prov__read_full(&got, supervisor->report_fd, out, sizeof *out, -1, "the command's status");

    /* With no report, the supervisor itself was killed. */
    if (got != sizeof *out)
        *out = (prov__exit){.signal = SIGKILL, .lingering = true};
    if (supervisor->slot != PROV__NO_SIGNAL_SLOT && prov__signal_interrupts(out->received))
        prov__signals_mark_taken();

    /* Before its process id is free to be used again. */
    prov__signals_release(supervisor->slot);
    while (waitpid(supervisor->pid, NULL, 0) < 0 && errno == EINTR)
        continue;
    prov__close(&supervisor->report_fd);
    return rc;
}
