#include "command/mode/on_computer_job.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cluster/advance.h"
#include "cluster/fetch.h"
#include "cluster/fetch_group.h"
#include "cluster/left_file.h"
#include "cluster/outcome.h"
#include "cluster/script.h"
#include "cluster/submission.h"
#include "command/deliver.h"
#include "command/execute.h"
#include "command/inputs/changes.h"
#include "command/not_cached.h"
#include "command/outputs/listing.h"
#include "command/streams/keeping.h"
#include "command/types.h"
#include "file/path.h"
#include "store/lock.h"
#include "text/shell.h"
#include "value/value.h"

/* A longer argument is taken not to be the name of a file. */
#define ABSENT_NAME_MAX 255

/* ---- Describing the job ---- */

/* Appends, as one more word, the path from the job's folder to a name within the project. */
static void add_project_path(prov__buffer *script, const char *name)
{
    prov__buffer_text(script, " " PROV__JOB_PROJECT "/");
    prov__shell_word(script, name);
}

/* The folders that the command runs in and writes to. */
static void add_folders(prov__buffer *script, const prov__plan *plan, const char *working_folder)
{
    prov__buffer_text(script, "mkdir -p");
    add_project_path(script, working_folder);

    for (size_t i = 0; i < plan->outputs.count; i++) {
        const prov__output *output = &plan->outputs.items[i];
        char *folder = NULL;

        if (!output->follow && prov__path_parent(&folder, output->place.name) < 0)
            script->failed = true;
        add_project_path(script, folder ? folder : output->place.name);
        free(folder);
    }
    prov__buffer_text(script, "\n");
}

static void write_lines(prov__buffer *script, const prov__plan *plan)
{
    const char *working_folder = prov__path_within(plan->folder, plan->project);

    prov__buffer_text(script, "cd \"$prov_job_folder\"\n"
                              ": > " PROV__JOB_BEGAN "\n");
    add_folders(script, plan, working_folder);
    if (plan->stdin_fd >= 0)
        prov__buffer_text(script, "exec < " PROV__JOB_PROJECT "/" PROV__STDIN_NAME "\n");

    prov__buffer_text(script, "cd ./" PROV__JOB_PROJECT "/");
    prov__shell_word(script, working_folder);
    prov__buffer_text(script, "\n");

    prov__buffer_text(script, "exec --");
    for (size_t i = 0; i < plan->arguments.count; i++) {
        prov__buffer_text(script, " ");
        prov__shell_word(script, plan->arguments.items[i]);
    }
}

static int write_script(prov_process *process)
{
    const prov__command *command = process->state;
    prov__submission *submission = command->run.submission;
    prov__buffer lines = {0};

    write_lines(&lines, &command->plan);

    int rc = prov__buffer_check(&lines);
    if (rc == PROV_OK)
        rc = prov__script_write(&submission->script, &submission->site, process->node, lines.bytes);
    prov__buffer_clear(&lines);
    return rc;
}

/* Has a name of the project fetched, and adds it with `suffix` to a list of the record. */
static int fetch_and_list(prov__submission *submission, const char *list, const char *name,
                          const char *suffix)
{
    char *in_job = NULL;
    char *listed = NULL;
    int rc;

    if ((rc = prov__path_join(&in_job, PROV__JOB_PROJECT, name)) < 0)
        goto done;
    if ((rc = prov__fetch_add(submission, in_job, true)) < 0)
        goto done;
    if ((rc = prov__string_printf(&listed, "%s%s", name, suffix)) < 0)
        goto done;
    rc = prov__value_append(json_object_get(submission->request, list),
                            prov_json_from_bytes(listed));

done:
    free(in_job);
    free(listed);
    return rc;
}

static int record_files(prov__submission *submission, const prov__plan *plan)
{
    int rc;

    for (size_t i = 0; i < plan->outputs.count; i++) {
        const prov__output *output = &plan->outputs.items[i];
        const char *suffix = output->follow ? "/" : "";

        if ((rc = fetch_and_list(submission, "outputs", output->place.name, suffix)) < 0)
            return rc;
    }

    for (size_t i = 0; i < plan->absent_paths.count; i++) {
        const char *name = prov__path_within(plan->absent_paths.items[i], plan->project);

        if (!name || strlen(name) > ABSENT_NAME_MAX)
            continue;
        if ((rc = fetch_and_list(submission, "absent", name, "")) < 0)
            return rc;
    }
    return PROV_OK;
}

static int record_statuses(prov__submission *submission, const prov__request *request)
{
    json_t *list = json_object_get(submission->request, "ok");
    int rc;

    for (int status = 0; status <= PROV__STATUS_MAX; status++)
        if (request->ok_status[status] && (rc = prov__value_append(list, json_integer(status))) < 0)
            return rc;
    return PROV_OK;
}

int prov__on_computer_begin(prov_process *process)
{
    const prov__command *command = process->state;
    prov__submission *submission = command->run.submission;
    int rc;

    json_t *project = prov_json_from_bytes(command->plan.project);
    json_t *members = json_pack("{so s[] s[] s[]}", "project", project, "outputs", "absent", "ok");
    if (json_object_update_new(submission->request, members) < 0)
        return prov__fail_memory();

    if ((rc = prov__command_begin(process)) < 0)
        return rc;
    submission->files = &process->node->tree;
    submission->prefix = PROV__JOB_PROJECT;

    if ((rc = record_files(submission, &command->plan)) < 0)
        return rc;
    if ((rc = record_statuses(submission, &command->request)) < 0)
        return rc;
    return write_script(process);
}

/* ---- Resuming ---- */

/* A store that has the same place in another folder as it had in the project has been moved or
 * copied along with the project. */
static int follow_store(char **project, const char *former_store, const char *store)
{
    const char *inside = prov__path_within(former_store, *project);

    if (!inside || strlen(inside) + 1 >= strlen(store))
        return PROV_OK;

    size_t length = strlen(store) - strlen(inside) - 1;
    if (store[length] != '/' || strcmp(store + length + 1, inside) != 0)
        return PROV_OK;

    free(*project);
    *project = strndup(store, length);
    return *project ? PROV_OK : prov__fail_memory();
}

static int read_project(prov__plan *plan, const prov__submission *submission, const prov_node *node)
{
    const json_t *record = submission->request;
    const char *former_store = submission->former_store;
    int rc;

    if ((rc = prov_json_to_bytes(&plan->project, json_object_get(record, "project"))) < 0)
        return rc;
    if (former_store &&
        (rc = follow_store(&plan->project, former_store, node->store->core.path)) < 0)
        return rc;
    if (access(plan->project, F_OK) < 0)
        return prov__fail(PROV_ENOTFOUND,
                          "the project of node %" PRId64
                          ", '%s', is gone; repeat the command where the project is now",
                          node->id, plan->project);

    /* The outputs are recorded by their names, which start at the project. */
    return prov__string_set(&plan->folder, plan->project);
}

static int read_request(prov__request *request, const json_t *record)
{
    const json_t *item;
    size_t i;

    json_array_foreach (json_object_get(record, "ok"), i, item)
        request->ok_status[json_integer_value(item) & PROV__STATUS_MAX] = true;

    json_array_foreach (json_object_get(record, "outputs"), i, item) {
        char *name;
        int rc;

        if ((rc = prov_json_to_bytes(&name, item)) < 0)
            return rc;
        if ((rc = prov__strings_adopt(&request->outputs, name)) < 0)
            return rc;
    }
    return PROV_OK;
}

int prov__on_computer_resume(prov_process *process)
{
    prov__command *command = process->state;
    int rc;

    if ((rc = prov__submission_resume(&command->run.submission, process)) < 0)
        return rc;

    const json_t *record = command->run.submission->request;
    if ((rc = read_project(&command->plan, command->run.submission, process->node)) < 0)
        return rc;
    if ((rc = read_request(&command->request, record)) < 0)
        return rc;
    return prov__outputs_declare(process);
}

int prov__on_computer_poll(bool *done, prov_process *process)
{
    const prov__command *command = process->state;

    return prov__submission_advance(done, command->run.submission);
}

/* ---- Collecting ---- */

static int check_still_absent(prov_process *process, const json_t *listed)
{
    const prov__command *command = process->state;
    const char *fetched = command->run.submission->fetched;
    char *name = NULL;
    char *path = NULL;
    struct stat info;
    int rc;

    if ((rc = prov_json_to_bytes(&name, listed)) < 0)
        goto done;
    if ((rc = prov__string_printf(&path, "%s/" PROV__JOB_PROJECT "/%s", fetched, name)) < 0)
        goto done;
    if (stat(path, &info) == 0 && S_ISREG(info.st_mode))
        rc = prov__not_cached(process, PROV__UNDECLARED_OUTPUT, name);

done:
    free(name);
    free(path);
    return rc;
}

static int collect_fetched(prov__ending *ending, prov_process *process)
{
    const prov__command *command = process->state;
    const prov__submission *submission = command->run.submission;
    const json_t *absent = json_object_get(submission->request, "absent");
    int rc;

    for (size_t i = 0; i < json_array_size(absent); i++)
        if ((rc = check_still_absent(process, json_array_get(absent, i))) < 0)
            return rc;

    if ((rc = prov__streams_adopt(process, submission->fetched)) < 0)
        return rc;
    return prov__command_collect(ending, process);
}

int prov__on_computer_collect(prov__ending *ending, prov_process *process)
{
    prov__command *command = process->state;
    prov__submission *submission = command->run.submission;
    prov__core *core = &process->store->core;
    int rc;

    if ((rc = prov__submission_judge(ending, submission)) < 0)
        return rc;
    if ((rc = prov__contents_hold(core)) < 0)
        return rc;

    /* A job that ran to its end has the status of its program. */
    if (ending->status == 0)
        ending->status = submission->status;
    command->run.status = ending->status;

    rc = collect_fetched(ending, process);
    prov__contents_release(core);
    return rc;
}

/* ---- Tidying up ---- */

/* The result is safe by now, so a failure here is not reported. */
static void ask_to_tidy_up(const prov__command *command)
{
    const prov__outputs *outputs = &command->plan.outputs;
    const prov__submission *submission = command->run.submission;
    prov__strings names = {0};
    int rc = PROV_OK;

    for (size_t i = 0; i < outputs->count && rc == PROV_OK; i++)
        rc = prov__strings_add(&names, outputs->items[i].place.name);
    if (rc == PROV_OK)
        (void)prov__fetch_group_tidy(submission->group, submission->process->node->id,
                                     prov__submission_subfolder(submission), &names);
    prov__strings_clear(&names);
}

int prov__on_computer_deliver(prov_process *process, int rc)
{
    const prov__command *command = process->state;

    rc = prov__command_deliver(process, rc);
    if (rc == PROV_OK && process->hit)
        prov__left_file_warn(process->store, process->node->id);

    /* Only a run that can be served has a rank. The folder of any other stays, to be looked
     * into. */
    if (rc == PROV_OK && !process->hit && process->node->rank &&
        !command->run.submission->is_borrowed)
        ask_to_tidy_up(command);
    prov__submission_end(command->run.submission);
    return rc;
}
