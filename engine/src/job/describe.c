/* The calls with which a calculation's `prepare` describes its run, and the dry run that shows the
 * result. Like a setter, each call remembers its failure, so a plugin need not check every one. */
#include <stdlib.h>
#include <string.h>

#include <prov/files.h>
#include <prov/job.h>

#include "base/error.h"
#include "base/host_state.h"
#include "cluster/fetch.h"
#include "cluster/submission.h"
#include "file/path.h"
#include "job/job.h"
#include "job/script.h"
#include "job/types.h"
#include "node/file_data.h"
#include "node/repository.h"
#include "text/shell.h"

static bool is_job(const prov_process *process)
{
    return process && process->kind == &prov__job_kind;
}

static int check_describing(const prov_process *process)
{
    const prov__job *job = is_job(process) ? process->state : NULL;

    if (!job || job->description != PROV__DESCRIBING)
        return prov__fail(PROV_ESTATE, "only a calculation's `prepare` can describe its run");
    return PROV_OK;
}

/* As check_describing(), for a call that names something in the job's folder. */
static int check_describing_file(const prov_process *process, const char *name)
{
    int rc;

    if ((rc = check_describing(process)) < 0)
        return rc;
    if (!name || !prov__path_is_plain(name))
        return prov__fail(PROV_EINVAL, "'%s' does not name something inside the job's folder",
                          name ? name : "");
    return PROV_OK;
}

/* ---- Input files ---- */

int prov_job_write(prov_process *job, const char *name, const void *bytes, size_t size)
{
    int rc = check_describing_file(job, name);

    if (rc == PROV_OK)
        rc = prov_node_add_bytes(job->node, name, bytes, size);
    return prov__process_note(job, rc);
}

static prov__submission *submission_of(const prov_process *process)
{
    const prov__job *job = process->state;

    return job->submission;
}

/* The job copies the folder itself, on the computer. */
static int copy_remote_folder(prov__submission *submission, const char *name,
                              const prov_node *remote)
{
    const char *computer = json_string_value(json_object_get(submission->site.computer, "uuid"));
    char *path = NULL;
    int rc;

    if (strcmp(remote->computer_text, computer) != 0)
        return prov__fail(PROV_EINVAL,
                          "a remote folder is on another computer than the code; use a code there");

    if ((rc = prov_json_to_bytes(&path, json_object_get(remote->attributes, "remote_path"))) < 0)
        return rc;
    if ((rc = prov__strings_adopt(&submission->remote_copies, path)) < 0)
        return rc;
    return prov__strings_add(&submission->remote_copies, name);
}

/* A node that is one file becomes the file `name`, and any other the folder `name`. */
static int copy_files(prov__job *job, const char *name, prov_node *input)
{
    bool is_one_file = strcmp(input->type, "data.file") == 0;
    const prov__tree *files;
    int rc;

    if ((rc = prov__node_tree(&files, input)) < 0)
        return rc;

    for (size_t i = 0; i < files->count; i++) {
        const prov__entry *entry = &files->items[i];
        char *path;

        if ((rc = prov__path_join(&path, name, is_one_file ? "" : entry->name)) < 0)
            return rc;
        rc = prov__tree_add(&job->files, path, entry);
        free(path);
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

int prov_job_copy(prov_process *job, const char *name, prov_node *input)
{
    int rc;

    if ((rc = check_describing_file(job, name)) < 0)
        return prov__process_note(job, rc);

    if (!input)
        rc = prov__fail_null();
    else if (strcmp(input->type, PROV__REMOTE_TYPE) == 0)
        rc = copy_remote_folder(submission_of(job), name, input);
    else
        rc = copy_files(job->state, name, input);
    return prov__process_note(job, rc);
}

/* ---- The command and its results ---- */

static void add_word(prov__buffer *command, const char *separator, const char *word)
{
    prov__buffer_text(command, separator);
    prov__shell_word(command, word);
}

static int set_command(prov_process *process, const char *const *arguments, const char *stdin_name,
                       const char *stdout_name)
{
    int rc;

    if ((rc = check_describing(process)) < 0)
        return rc;
    if (stdin_name && (rc = check_describing_file(process, stdin_name)) < 0)
        return rc;
    if (stdout_name && (rc = check_describing_file(process, stdout_name)) < 0)
        return rc;

    prov__job *job = process->state;
    prov__buffer_truncate(&job->command, 0);
    for (size_t i = 0; arguments && arguments[i]; i++)
        add_word(&job->command, " ", arguments[i]);
    if (stdin_name)
        add_word(&job->command, " < ", stdin_name);
    if (stdout_name)
        add_word(&job->command, " > ", stdout_name);
    return prov__buffer_check(&job->command);
}

int prov_job_command(prov_process *job, const char *const *arguments, const char *stdin_name,
                     const char *stdout_name)
{
    return prov__process_note(job, set_command(job, arguments, stdin_name, stdout_name));
}

int prov_job_retrieve(prov_process *job, const char *pattern)
{
    int rc = check_describing_file(job, pattern);

    if (rc == PROV_OK)
        rc = prov__fetch_add(submission_of(job), pattern, false);
    return prov__process_note(job, rc);
}

/* ---- The dry run ---- */

static int write_files(prov_process *process, const char *folder)
{
    prov__job *job = process->state;
    prov_node *files = NULL;
    int rc = prov__node_from_tree(&files, process->store, &job->files, "");

    if (rc == PROV_OK)
        rc = prov_node_checkout(files, NULL, folder, 0);
    prov_node_free(files);
    return rc;
}

int prov_job_dry_run(prov_process *job, const char *folder)
{
    PROV__SET_HOST_ASIDE(host);
    int rc;

    /* An earlier dry run has left it prepared, and so closed to setters but not to this. */
    bool is_prepared = is_job(job) && job->phase == PROV__PREPARED;
    if (!is_prepared && (rc = prov__process_check_open(job, &prov__job_kind)) < 0)
        return rc;

    job->dry_run = true;
    if ((rc = prov__process_prepare(job)) < 0)
        goto done;
    if ((rc = prov__job_describe(job)) < 0)
        goto done;
    rc = write_files(job, folder);

done:
    job->dry_run = false;
    return rc;
}
