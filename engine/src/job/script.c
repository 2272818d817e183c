/* From a plugin's description of a run to its files and its script. */
#include <prov/files.h>
#include <stdlib.h>
#include <string.h>

#include "file/path.h"
#include "job/job.h"
#include "text/shell.h"
#include "value/value.h"

static int check_describing(prov_process *job, const char *name)
{
    if (!job || job->kind != &prov__job_kind || !((prov__job *)job->state)->describing)
        return prov__fail(PROV_ESTATE, "only a calculation's `prepare` can describe its run");
    if (!name || !prov__path_is_plain(name))
        return prov__fail(PROV_EINVAL, "'%s' does not name something inside the job's folder",
                          name ? name : "");
    return PROV_OK;
}

int prov_job_write(prov_process *job, const char *name, const void *bytes, size_t size)
{
    int rc = check_describing(job, name);

    return prov__process_note(job, rc < 0 ? rc : prov_node_add_bytes(job->node, name, bytes, size));
}

static int copy(prov__job *job, prov__submission *s, const char *name, prov_node *input)
{
    bool single = strcmp(input->type, "data.file") == 0;
    const prov__tree *tree;
    char *path = NULL;
    int rc;

    if (strcmp(input->type, PROV__REMOTE_TYPE) == 0) {
        if (strcmp(input->computer_text,
                   json_string_value(json_object_get(s->site.computer, "uuid"))) != 0)
            return prov__fail(
                PROV_EINVAL,
                "a remote folder is on another computer than the code; use a code there");
        if ((rc = prov_json_to_bytes(&path, json_object_get(input->attributes, "remote_path"))) <
                0 ||
            (rc = prov__strings_adopt(&s->remote_copies, path)) < 0)
            return rc;
        return prov__strings_add(&s->remote_copies, name);
    }
    rc = prov__node_tree(&tree, input);
    for (size_t i = 0; rc == PROV_OK && i < tree->count; i++) {
        if ((rc = prov__path_join(&path, name, single ? "" : tree->items[i].name)) == PROV_OK)
            rc = prov__tree_add(&job->copies, path, &tree->items[i]);
        free(path);
    }
    return rc;
}

int prov_job_copy(prov_process *job, const char *name, prov_node *input)
{
    int rc = check_describing(job, name);

    if (rc == PROV_OK)
        rc = input ? copy(job->state, job->submission, name, input) : prov__fail_null();
    return prov__process_note(job, rc);
}

static void add_word(prov__buffer *line, const char *before, const char *word)
{
    if (word) {
        prov__buffer_text(line, before);
        prov__shell_word(line, word);
    }
}

int prov_job_command(prov_process *job, const char *const *arguments, const char *stdin_name,
                     const char *stdout_name)
{
    prov__buffer *line;
    int rc;

    if ((rc = check_describing(job, stdin_name ? stdin_name : "-")) < 0 ||
        (rc = check_describing(job, stdout_name ? stdout_name : "-")) < 0)
        return prov__process_note(job, rc);
    line = &((prov__job *)job->state)->command;
    prov__buffer_truncate(line, 0);
    for (; arguments && *arguments; arguments++)
        add_word(line, " ", *arguments);
    add_word(line, " < ", stdin_name);
    add_word(line, " > ", stdout_name);
    return prov__process_note(job, prov__buffer_check(line));
}

int prov_job_retrieve(prov_process *job, const char *pattern)
{
    int rc = check_describing(job, pattern);

    return prov__process_note(job, rc < 0 ? rc : prov__fetch_add(job->submission, pattern, false));
}

static void add_launcher(prov__buffer *script, const prov_site *site, json_int_t processes)
{
    const char *launcher = prov__site_setting(site, "mpi"), *mark = "{{processes}}";

    launcher = launcher ? launcher : "mpirun -np {{processes}}";
    for (const char *found; (found = strstr(launcher, mark)); launcher = found + strlen(mark))
        prov__buffer_printf(script, "%.*s%lld", (int)(found - launcher), launcher,
                            (long long)processes);
    prov__buffer_printf(script, "%s ", launcher);
}

static int add_script(prov_process *process)
{
    const prov__job *job = process->state;
    prov__submission *s = process->submission;
    json_int_t processes =
        json_integer_value(json_object_get(process->node->attributes, "processes"));
    prov__buffer line = {0};
    char *program = NULL;
    int rc = prov_json_to_bytes(
        &program,
        json_object_get(prov_process_input(process, "code")->attributes, "filepath_executable"));

    if (processes > 1)
        add_launcher(&line, &s->site, processes);
    add_word(&line, "", program);
    prov__buffer_add(&line, job->command.bytes, job->command.size);
    if (rc == PROV_OK && (rc = prov__buffer_check(&line)) == PROV_OK &&
        (rc = prov__script_write(&s->script, &s->site, process->node, line.bytes)) == PROV_OK)
        rc = prov_node_add_bytes(process->node, PROV__JOB_SCRIPT, s->script.bytes, s->script.size);
    s->files = &job->copies;
    prov__buffer_clear(&line);
    free(program);
    return rc;
}

int prov__job_describe(prov_process *process)
{
    prov__job *job = process->state;
    int rc;

    if (job->described)
        return PROV_OK;
    job->described = job->describing = true;
    rc = job->type->prepare(process);
    job->describing = false;
    if (rc > 0)
        rc = prov__fail(PROV_EINVAL,
                        "the `prepare` of '%s' returned %d; only a parser gives an exit status",
                        job->type->plugin.name, rc);
    prov__process_note(process, rc);
    if ((rc = prov__failure_raise(&process->failure)) < 0 || (rc = add_script(process)) < 0 ||
        (rc = prov__value_set(process->submission->request, "follow", json_true())) < 0 ||
        (rc = prov__tree_add_part(&job->copies, &process->node->tree, "")) < 0)
        return prov__process_note(process, rc);
    return prov__process_note(process, prov__tree_settle(&job->copies));
}

int prov__job_lay_out(prov_process *process, const char *folder)
{
    prov_node *files = NULL;
    int rc =
        prov__node_from_tree(&files, process->store, &((prov__job *)process->state)->copies, "");

    if (rc == PROV_OK)
        rc = prov_node_checkout(files, NULL, folder, 0);
    prov_node_free(files);
    return rc;
}

int prov_job_dry_run(prov_process *job, const char *folder)
{
    int rc = job && job->phase == PROV__PREPARED && job->kind == &prov__job_kind
                 ? PROV_OK
                 : prov__process_check_open(job, &prov__job_kind);

    if (rc < 0 || !job)
        return rc;
    job->dry_run = true;
    if ((rc = prov__process_prepare(job)) == PROV_OK && (rc = prov__job_describe(job)) == PROV_OK)
        rc = prov__job_lay_out(job, folder);
    job->dry_run = false;
    return rc;
}
