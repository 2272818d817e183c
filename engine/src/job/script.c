#include "job/script.h"

#include <stdlib.h>
#include <string.h>

#include <prov/files.h>

#include "base/error.h"
#include "cluster/script.h"
#include "cluster/submission.h"
#include "job/types.h"
#include "text/shell.h"
#include "value/value.h"

#define PROCESSES_MARK   "{{processes}}"
#define DEFAULT_LAUNCHER "mpirun -np " PROCESSES_MARK

/* Appends the computer's MPI launcher, with the number of processes in place of each mark. */
static void add_launcher(prov__buffer *line, const prov_site *site, json_int_t processes)
{
    const char *chosen = prov__site_setting(site, "mpi");
    const char *rest = chosen ? chosen : DEFAULT_LAUNCHER;
    const char *mark = strstr(rest, PROCESSES_MARK);

    while (mark) {
        prov__buffer_add(line, rest, (size_t)(mark - rest));
        prov__buffer_printf(line, "%lld", (long long)processes);
        rest = mark + strlen(PROCESSES_MARK);
        mark = strstr(rest, PROCESSES_MARK);
    }
    prov__buffer_printf(line, "%s ", rest);
}

/* The line of the script that runs the code. */
static int write_code_line(prov__buffer *line, prov_process *process)
{
    const prov__job *job = process->state;
    const prov_node *code = prov_process_input(process, "code");
    const json_t *executable = json_object_get(code->attributes, "filepath_executable");
    json_int_t processes =
        json_integer_value(json_object_get(process->node->attributes, "processes"));
    char *program = NULL;
    int rc;

    if ((rc = prov_json_to_bytes(&program, executable)) < 0)
        return rc;

    if (processes > 1)
        add_launcher(line, &job->submission->site, processes);
    prov__shell_word(line, program);
    prov__buffer_add(line, job->command.bytes, job->command.size);
    free(program);
    return prov__buffer_check(line);
}

static int add_script(prov_process *process)
{
    const prov__job *job = process->state;
    prov__submission *submission = job->submission;
    prov__buffer *script = &submission->script;
    prov__buffer line = {0};
    int rc;

    if ((rc = write_code_line(&line, process)) < 0)
        goto done;
    if ((rc = prov__script_write(script, &submission->site, process->node, line.bytes)) < 0)
        goto done;
    rc = prov_node_add_bytes(process->node, PROV__JOB_SCRIPT, script->bytes, script->size);

done:
    prov__buffer_clear(&line);
    return rc;
}

static int call_prepare(prov_process *process)
{
    prov__job *job = process->state;

    job->description = PROV__DESCRIBING;
    int result = job->type->prepare(process);
    job->description = PROV__DESCRIBED;

    if (result > 0)
        result = prov__fail(PROV_EINVAL,
                            "the `prepare` of '%s' returned %d; only a parser gives an exit status",
                            job->type->plugin.name, result);
    prov__process_note(process, result);

    /* The first failure counts, even if the plugin went on after it. */
    return prov__failure_raise(&process->failure);
}

static int describe(prov_process *process)
{
    prov__job *job = process->state;
    prov__submission *submission = job->submission;
    int rc;

    if ((rc = call_prepare(process)) < 0)
        return rc;
    if ((rc = add_script(process)) < 0)
        return rc;

    /* The parser needs the contents of a result, even of one that is a link. */
    if ((rc = prov__value_set(submission->request, "follow", json_true())) < 0)
        return rc;

    /* The files that the plugin wrote join those that it copied from inputs. */
    submission->files = &job->files;
    if ((rc = prov__tree_add_part(&job->files, &process->node->tree, "")) < 0)
        return rc;
    return prov__tree_settle(&job->files);
}

int prov__job_describe(prov_process *process)
{
    const prov__job *job = process->state;

    if (job->description != PROV__NOT_DESCRIBED)
        return PROV_OK;
    return prov__process_note(process, describe(process));
}
