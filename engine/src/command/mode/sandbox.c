#include "command/mode/sandbox.h"

#include <stdlib.h>
#include <string.h>

#include "command/types.h"
#include "exec/capture.h"
#include "file/files.h"
#include "file/folders.h"
#include "identity/program.h"

int prov__sandbox_set_up(prov_process *process)
{
    prov__command *command = process->state;
    prov__program_search search = {
        .environment = &command->plan.environment,
        .folder = command->plan.folder,
    };

    command->run.sandbox = calloc(1, sizeof *command->run.sandbox);
    if (!command->run.sandbox)
        return prov__fail_memory();

    int rc = prov__program_find(&command->run.sandbox->bwrap, &search, "bwrap");
    return rc == PROV_ENOMEM ? rc : PROV_OK;
}

void prov__sandbox_free(prov__sandbox *sandbox)
{
    if (!sandbox)
        return;

    if (sandbox->root)
        (void)prov__remove_tree(sandbox->root);
    prov__strings_clear(&sandbox->arguments);
    free(sandbox->root);
    free(sandbox->bwrap);
    free(sandbox);
}

int prov__sandbox_add(prov__sandbox *sandbox, const char *const *words)
{
    int rc;

    for (size_t i = 0; words[i]; i++)
        if ((rc = prov__strings_add(&sandbox->arguments, words[i])) < 0)
            return rc;
    return PROV_OK;
}

int prov__sandbox_begin(prov__sandbox *sandbox)
{
    if (!sandbox->bwrap)
        return prov__fail(PROV_EUNSUPPORTED,
                          "cannot confine the command, so it was not run: 'bwrap' "
                          "is not on PATH; install bubblewrap");
    return PROV__SANDBOX_ADD(sandbox, "bwrap");
}

/* ---- Wrapping ---- */

static bool keep_complaint(int stream, const void *bytes, size_t size, void *complaint)
{
    (void)stream;
    prov__buffer_add(complaint, bytes, size);
    return true;
}

static int run_trial(prov__launch trial)
{
    prov__buffer complaint = {0};
    prov__exit end = {0};

    int rc = prov__capture(&end, trial, keep_complaint, &complaint);
    if (rc == PROV_OK && (end.start_error || end.status || end.signal)) {
        const char *text = complaint.size > 0 ? complaint.bytes : "";

        rc = prov__fail(PROV_EUNSUPPORTED,
                        "cannot confine the command, so it was not run (%.*s); ask for "
                        "unprivileged user namespaces to be allowed, or use --trace",
                        (int)strcspn(text, "\n"), text);
    }
    prov__buffer_clear(&complaint);
    return rc;
}

/* Runs a command that does nothing, as bubblewrap's own failure would pass for the real one's. */
static int check_sandbox_works(prov__sandbox *sandbox, const prov__launch *launch)
{
    prov__strings *arguments = &sandbox->arguments;
    size_t count_before = arguments->count;
    prov__launch trial = *launch;
    int rc;

    if ((rc = PROV__SANDBOX_ADD(sandbox, "/bin/sh", "-c", ":")) < 0)
        return rc;
    trial.program = sandbox->bwrap;
    trial.arguments = arguments->items;
    trial.streams[0] = -1;
    rc = run_trial(trial);

    while (arguments->count > count_before) {
        arguments->count--;
        prov__string_set(&arguments->items[arguments->count], NULL);
    }
    return rc;
}

int prov__sandbox_wrap(prov__launch *launch, prov_process *process)
{
    const prov__command *command = process->state;
    const prov__plan *plan = &command->plan;
    prov__sandbox *sandbox = command->run.sandbox;
    int rc;

    if ((rc = PROV__SANDBOX_ADD(sandbox, "--chdir", plan->folder, "--")) < 0)
        return rc;
    if ((rc = check_sandbox_works(sandbox, launch)) < 0)
        return rc;

    if ((rc = PROV__SANDBOX_ADD(sandbox, plan->program)) < 0)
        return rc;
    if ((rc = prov__sandbox_add(sandbox, (const char *const *)plan->arguments.items + 1)) < 0)
        return rc;

    launch->program = sandbox->bwrap;
    launch->arguments = sandbox->arguments.items;
    return PROV_OK;
}
