#include "trace/recording.h"

#include <stdlib.h>
#include <sys/mman.h>

#include "base/error.h"
#include "exec/environment.h"
#include "file/files.h"
#include "identity/known.h"
#include "store/folder.h"
#include "trace/analysis/activity.h"
#include "trace/analysis/conclude.h"
#include "trace/tracer/tracer.h"

struct prov__recording {
    int log_fd;
    prov__tracer tracer; /* allocated here, as the tracer itself may not allocate */
};

/* The log is in memory, where the analysis will hold as much. So nothing is left behind if we die. */
static int open_log(int *fd)
{
#if PROV__CAN_TRACE
    *fd = memfd_create("prov-trace", MFD_CLOEXEC);
    if (*fd < 0)
        return prov__fail_errno("cannot make room for the trace");
#else
    *fd = -1;
#endif
    return PROV_OK;
}

static int add_tracing_variables(prov__strings *environment)
{
    const prov__known_fact *variable = prov__known_first(PROV__FACT_TRACING_VARIABLE);

    for (; variable; variable = prov__known_next(variable)) {
        int rc;

        if ((rc = prov__environment_put(environment, variable->text)) < 0)
            return rc;
    }
    return PROV_OK;
}

static int prepare(prov__recording *recording, prov__strings *environment,
                   const prov__trace_scope *scope)
{
    int rc;

    if ((rc = open_log(&recording->log_fd)) < 0)
        return rc;

    prov__tracer_setup setup = {.log_fd = recording->log_fd,
                                .lock_fd = scope->core->lock_fd,
                                .project = scope->project,
                                .guarded_folders = scope->guarded_folders,
                                .transparent = scope->is_watched};
    if (!prov__tracer_init(&recording->tracer, &setup))
        return prov__fail(PROV_EUNSUPPORTED, "tracing needs Linux on x86-64 or AArch64; declare "
                                             "the inputs and outputs instead");
    scope->core->shows_writes = true;
    return scope->is_watched ? PROV_OK : add_tracing_variables(environment);
}

int prov__recording_start(prov__recording **out, prov__launch *launch, prov__strings *environment,
                          const prov__trace_scope *scope)
{
    prov__recording *recording = calloc(1, sizeof *recording);
    int rc;

    *out = NULL;
    if (!recording)
        return prov__fail_memory();
    recording->log_fd = -1;

    if ((rc = prepare(recording, environment, scope)) < 0) {
        prov__recording_free(recording);
        return rc;
    }

    launch->environment = environment->items;
    launch->observer = &recording->tracer.observer;
    *out = recording;
    return PROV_OK;
}

int prov__recording_finish(prov__trace_result *out, const prov__recording *recording,
                           const prov__trace_scope *scope)
{
    prov__activity activity = {0};

    int rc = prov__activity_read(&activity, recording->log_fd);
    if (rc == PROV_OK)
        rc = prov__trace_conclude(out, &activity, scope);

    prov__activity_clear(&activity);
    return rc;
}

void prov__recording_free(prov__recording *recording)
{
    if (!recording)
        return;
    prov__close(&recording->log_fd);
    free(recording);
}
