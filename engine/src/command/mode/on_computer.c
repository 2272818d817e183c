#include "command/mode/on_computer.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/array.h"
#include "cluster/probe.h"
#include "cluster/script.h"
#include "cluster/submission.h"
#include "command/outputs/claims.h"
#include "command/types.h"
#include "file/path.h"
#include "identity/program.h"
#include "node/attributes.h"
#include "node/output_paths.h"

/* ---- The key ---- */

/* A program of the project's goes along as an input. Only its interpreter is the computer's. */
static int add_own_program(prov__command *command, const char *name, const char *path)
{
    char line[PROV__SCRIPT_LINE_SIZE];
    int rc;

    if ((rc = prov__strings_add(&command->request.patterns, name)) < 0)
        return rc;

    const char *interpreter = prov__program_interpreter(line, path);
    if (!*interpreter)
        return PROV_OK;
    return prov__probe_add(command->run.submission, PROV__PROBE_PROGRAM, interpreter);
}

static int add_program(prov_process *process, const char *name, bool guessed)
{
    prov__command *command = process->state;
    prov__program_search search = {.folder = command->plan.folder};
    bool is_relative_path = *name != '/' && strchr(name, '/');
    char *path = NULL;

    if (!is_relative_path)
        return prov__probe_add(command->run.submission,
                               guessed ? PROV__PROBE_MAYBE_PROGRAM : PROV__PROBE_PROGRAM, name);

    int rc = prov__program_find(&path, &search, name);
    if (rc == PROV_OK)
        rc = add_own_program(command, name, path);
    else if (guessed && rc != PROV_ENOMEM)
        rc = PROV_OK;
    free(path);
    return rc;
}

static int add_absolute_path(prov_process *process, const char *path)
{
    const prov__command *command = process->state;

    if (prov__path_within(path, command->plan.project))
        return prov__fail(
            PROV_EINVAL,
            "the project has another path on the computer, so write '%s' as a relative path", path);
    if (prov__starts_with(path, "/dev/") || prov__starts_with(path, "/proc/"))
        return PROV_OK;
    return prov__probe_add(command->run.submission, PROV__PROBE_MAYBE_FILE, path);
}

static int run_line(char **output, prov_process *process, const char *line)
{
    const prov__command *command = process->state;

    return prov__probe_line(output, command->run.submission, line);
}

static int refuse_outside(const char *role, const char *path)
{
    return prov__fail(PROV_EINVAL,
                      "the %s '%s' lies outside the project, and so cannot go to or come from a "
                      "computer; move it inside",
                      role, path);
}

static int check_all_in_project(const prov__tree *inputs, const prov__outputs *outputs)
{
    for (size_t i = 0; i < inputs->count; i++)
        if (prov__starts_with(inputs->items[i].name, PROV__OUTSIDE))
            return refuse_outside("input", prov__name_shown(inputs->items[i].name));

    for (size_t i = 0; i < outputs->count; i++)
        if (prov__starts_with(outputs->items[i].place.name, PROV__OUTSIDE))
            return refuse_outside("output", outputs->items[i].place.path);
    return PROV_OK;
}

/* What the computer says of itself replaces the platform and the locale of this machine. */
static int add_probe_answers(prov_node *node, prov__submission *submission)
{
    static const struct {
        const char *answer;
        const char *attribute;
    } parts[] = {
        {.answer = "programs", .attribute = "programs"},
        {.answer = "files", .attribute = "remote_files"},
        {.answer = "platform", .attribute = "platform"},
        {.answer = "locale", .attribute = "locale"},
    };
    json_t *answers;
    int rc = prov__probe_run(&answers, submission);

    for (size_t i = 0; i < PROV__COUNT(parts) && rc == PROV_OK; i++) {
        json_t *value = json_object_get(answers, parts[i].answer);

        if (value)
            rc = prov__node_put(node, parts[i].attribute, json_incref(value));
    }
    json_decref(answers);
    return rc;
}

static int finish_key(prov_process *process)
{
    const prov__command *command = process->state;
    int rc;

    if ((rc = check_all_in_project(&process->node->tree, &command->plan.outputs)) < 0)
        return rc;
    return add_probe_answers(process->node, command->run.submission);
}

const prov__key_rules prov__on_computer_key = {
    .guesses_programs = true,
    .hashes_named_files = true,
    .needs_sure_programs = true,
    .add_program = add_program,
    .add_absolute_path = add_absolute_path,
    .run_line = run_line,
    .finish = finish_key,
};

/* ---- The venue ---- */

static int check_request(const prov__request *request)
{
    if (request->secrets.count > 0)
        return prov__fail(PROV_EINVAL, "a command on a computer can have no secrets, as its script "
                                       "is a file there; keep them in a file on that computer");
    if (request->flags & (PROV_COMMAND_TRACE | PROV_COMMAND_HERMETIC))
        return prov__fail(PROV_EINVAL, "a command on a computer cannot be traced or hermetic; "
                                       "declare its inputs and outputs");
    return PROV_OK;
}

/* Moves the inputs that are on the computer from the patterns to the probe. */
static int divide_inputs(prov__command *command)
{
    prov__strings *patterns = &command->request.patterns;
    prov__strings local = {0};
    int rc = PROV_OK;

    for (size_t i = 0; i < patterns->count && rc == PROV_OK; i++) {
        const char *pattern = patterns->items[i];

        if (*pattern == '/' && !prov__path_within(pattern, command->plan.project))
            rc = prov__probe_add(command->run.submission, PROV__PROBE_FILE, pattern);
        else
            rc = prov__strings_add(&local, pattern);
    }
    prov__strings_clear(patterns);
    *patterns = local;
    return rc;
}

static int set_up(prov_process *process)
{
    prov__command *command = process->state;
    const prov__request *request = &command->request;
    int rc;

    if ((rc = check_request(request)) < 0)
        return rc;
    if ((rc = prov__submission_new(&command->run.submission, process, request->computer)) < 0)
        return rc;
    return divide_inputs(command);
}

static int locate_output(char **path, const prov_process *process, const prov__output *output)
{
    const prov__command *command = process->state;

    return prov__string_printf(path, "%s/" PROV__JOB_PROJECT "/%s",
                               command->run.submission->fetched, output->place.name);
}

/* A job that is collected late must not overwrite what a command given after it has left. */
static int leave_alone_if_newer(prov_process *process, prov__output *output)
{
    const char *name = output->place.name;
    int64_t id = process->node->id;
    int64_t later;
    int rc;

    if ((rc = prov__output_paths_find_later_maker(&later, process->store, name, id)) < 0)
        return rc;

    output->left_alone = later && process->resumed && access(output->place.path, F_OK) == 0;
    if (output->left_alone)
        prov__notice(&process->store->core,
                     "'%s' stays as the later node %" PRId64
                     " left it; 'prov checkout' gives that of node %" PRId64,
                     name, later, id);
    return PROV_OK;
}

static int before_restoring(prov_process *process)
{
    prov__command *command = process->state;
    int rc;

    /* The job gave up its claim when it was submitted. */
    if ((rc = prov__outputs_claim(process)) < 0)
        return rc;

    for (size_t i = 0; i < command->plan.outputs.count; i++)
        if ((rc = leave_alone_if_newer(process, &command->plan.outputs.items[i])) < 0)
            return rc;
    return PROV_OK;
}

const prov__venue prov__on_computer_venue = {
    .set_up = set_up,
    .locate_output = locate_output,
    .before_restoring = before_restoring,
    .is_other_machine = true,
};
