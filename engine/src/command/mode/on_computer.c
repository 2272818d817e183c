/* A command on a computer. Its input files are sent into a folder there that stands for the
 * project, and its outputs are brought home. A path outside the project names something on that
 * computer. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cluster/cluster.h"
#include "command/command.h"
#include "file/files.h"
#include "file/path.h"
#include "store/lock.h"
#include "text/shell.h"
#include "value/value.h"

#define PROJECT "project"
#define BEGAN   "_prov_began" /* a file that is older than all that the command writes */

/* ---- The key ---- */

static int refuse_outside(const char *role, const char *path)
{
    return prov__fail(PROV_EINVAL,
                      "the %s '%s' lies outside the project, and so cannot go to or come from a "
                      "computer; move it inside",
                      role, path);
}

int prov__on_computer_add_word(prov_process *process, const char *word)
{
    const prov__command *c = process->state;

    if (prov__path_within(word, c->project))
        return prov__fail(
            PROV_EINVAL,
            "the project has another path on the computer, so write '%s' as a relative path", word);
    return prov__starts_with(word, "/dev/") || prov__starts_with(word, "/proc/")
               ? PROV_OK
               : prov__probe_add(process->submission, PROV__PROBE_MAYBE_FILE, word);
}

int prov__on_computer_add_program(prov_process *process, const char *name, bool guessed)
{
    prov__command *c = process->state;
    char line[256], *path = NULL;
    const char *interpreter;
    int rc;

    if (*name == '/' || !strchr(name, '/'))
        return prov__probe_add(process->submission,
                               guessed ? PROV__PROBE_MAYBE_PROGRAM : PROV__PROBE_PROGRAM, name);
    /* The project's own goes along as an input. */
    if ((rc = prov__program_find(&path, &(prov__program_search){.folder = c->folder}, name)) < 0)
        return guessed && rc != PROV_ENOMEM ? PROV_OK : rc;
    if ((rc = prov__strings_add(&c->patterns, name)) == PROV_OK &&
        *(interpreter = prov__program_interpreter(line, path)))
        rc = prov__probe_add(process->submission, PROV__PROBE_PROGRAM, interpreter);
    free(path);
    return rc;
}

/* Takes the inputs that are on the computer out of the command's own. */
static int divide_inputs(prov_process *process)
{
    prov__command *c = process->state;
    size_t kept = 0;
    int rc = PROV_OK;

    for (size_t i = 0; i < c->patterns.count; i++) {
        char *pattern = c->patterns.items[i];

        c->patterns.items[i] = NULL;
        if (rc < 0 || *pattern != '/' || prov__path_within(pattern, c->project)) {
            c->patterns.items[kept++] = pattern;
            continue;
        }
        rc = prov__probe_add(process->submission, PROV__PROBE_FILE, pattern);
        free(pattern);
    }
    c->patterns.count = kept;
    return rc;
}

static int add_found(prov_process *process)
{
    static const char *const keys[][2] = {{"programs", "programs"},
                                          {"files", "remote_files"},
                                          {"platform", "platform"},
                                          {"locale", "locale"}};
    json_t *found;
    int rc = prov__probe_run(&found, process);

    for (size_t i = 0; i < PROV__COUNT(keys) && rc == PROV_OK; i++)
        if (json_object_get(found, keys[i][0]))
            rc = prov__node_put(process->node, keys[i][1],
                                json_incref(json_object_get(found, keys[i][0])));
    json_decref(found);
    return rc;
}

static int prepare(prov_process *process)
{
    prov__command *c = process->state;
    const prov__tree *inputs = &process->node->tree;
    int rc;

    if (c->flags & (PROV_COMMAND_TRACE | PROV_COMMAND_HERMETIC) || c->secrets.count)
        return prov__fail(PROV_EINVAL, "a command on a computer %s",
                          c->secrets.count
                              ? "can have no secrets, as its script is a file there; keep them in "
                                "a file on that computer"
                              : "cannot be traced or hermetic; declare its inputs and outputs");
    c->flags |= PROV_COMMAND_NO_TRACE;
    if ((rc = prov__submission_new(process, c->computer)) < 0 ||
        (rc = divide_inputs(process)) < 0 || (rc = prov__command_kind.prepare(process)) < 0)
        return rc;
    for (size_t i = 0; i < inputs->count; i++)
        if (prov__starts_with(inputs->items[i].name, PROV__OUTSIDE))
            return refuse_outside("input", prov__name_shown(inputs->items[i].name));
    for (size_t i = 0; i < c->outputs.count; i++)
        if (prov__starts_with(c->outputs.items[i].place.name, PROV__OUTSIDE))
            return refuse_outside("output", c->outputs.items[i].place.path);
    return add_found(process);
}

/* ---- The job ---- */

static int write_script(prov_process *process)
{
    const prov__command *c = process->state;
    const char *folder = prov__path_within(c->folder, c->project);
    prov__buffer line = {0};
    int rc;

    prov__buffer_text(&line, ": > " BEGAN "; mkdir -p " PROJECT "; cd " PROJECT "\n");
    if (c->stdin_fd >= 0)
        prov__buffer_text(&line, "exec < " PROV__STDIN_NAME "\n");
    for (size_t i = 0; i < c->outputs.count; i++) {
        prov__buffer_text(&line, "f=./");
        prov__shell_word(&line, c->outputs.items[i].place.name);
        prov__buffer_text(&line, c->outputs.items[i].follow ? "; mkdir -p \"$f\"\n"
                                                            : "; mkdir -p \"${f%/*}\"\n");
    }
    prov__buffer_text(&line, "f=./");
    prov__shell_word(&line, folder);
    prov__buffer_text(&line, "; mkdir -p \"$f\"; cd \"$f\"\nexec --");
    for (size_t i = 0; i < c->final_arguments.count; i++) {
        prov__buffer_text(&line, " ");
        prov__shell_word(&line, c->final_arguments.items[i]);
    }
    if ((rc = prov__buffer_check(&line)) == PROV_OK)
        rc = prov__script_write(&process->submission->script, &process->submission->site,
                                process->node, line.bytes);
    prov__buffer_clear(&line);
    return rc;
}

static int fetch_too(prov__submission *s, const char *list, const char *name, const char *suffix)
{
    char *there = NULL, *here = NULL;
    int rc;

    if ((rc = prov__path_join(&there, PROJECT, name)) == PROV_OK &&
        (rc = prov__fetch_add(s, there, true)) == PROV_OK &&
        (rc = prov__string_printf(&here, "%s%s", name, suffix)) == PROV_OK)
        rc = prov__value_append(json_object_get(s->request, list), prov_json_from_bytes(here));
    free(there);
    free(here);
    return rc;
}

static int begin(prov_process *process)
{
    const prov__command *c = process->state;
    prov__submission *s = process->submission;
    int rc = json_object_update_new(s->request, json_pack("{so s[] s[] s[]}", "project",
                                                          prov_json_from_bytes(c->project),
                                                          "outputs", "absent", "ok")) < 0
                 ? prov__fail_memory()
                 : prov__command_kind.begin(process);

    s->files = &process->node->tree;
    s->prefix = PROJECT;
    for (size_t i = 0; i < c->outputs.count && rc == PROV_OK; i++)
        rc = fetch_too(s, "outputs", c->outputs.items[i].place.name,
                       c->outputs.items[i].follow ? "/" : "");
    for (size_t i = 0; i < c->absent.count && rc == PROV_OK; i++) {
        const char *name = prov__path_within(c->absent.items[i], c->project);

        if (name && strlen(name) < 256)
            rc = fetch_too(s, "absent", name, "");
    }
    for (int status = 0; status < 256 && rc == PROV_OK; status++)
        if (c->ok_status[status])
            rc = prov__value_append(json_object_get(s->request, "ok"), json_integer(status));
    return rc < 0 ? rc : write_script(process);
}

static int resume(prov_process *process)
{
    prov__command *c = process->state;
    const json_t *request = process->submission->request, *item;
    char *name;
    size_t i;
    int rc;

    json_array_foreach (json_object_get(request, "ok"), i, item)
        c->ok_status[json_integer_value(item) & 255] = true;
    if ((rc = prov_json_to_bytes(&c->project, json_object_get(request, "project"))) < 0 ||
        (rc = prov__string_set(&c->folder, c->project)) < 0)
        return rc;
    if (access(c->project, F_OK) < 0)
        return prov__fail(PROV_ENOTFOUND,
                          "the project of node %" PRId64
                          ", '%s', is gone; repeat the command where the project is now",
                          process->node->id, c->project);
    json_array_foreach (json_object_get(request, "outputs"), i, item)
        if (rc == PROV_OK && (rc = prov_json_to_bytes(&name, item)) == PROV_OK)
            rc = prov__strings_adopt(&c->declared_outputs, name);
    return rc < 0 ? rc : prov__outputs_declare(process);
}

/* A hit would not bring such a file back. */
static int check_undeclared(prov_process *process, const char *root)
{
    json_t *item;
    size_t i;
    int rc = PROV_OK;

    json_array_foreach (json_object_get(process->submission->request, "absent"), i, item) {
        char *name = NULL, *path = NULL;
        struct stat info;

        if (rc == PROV_OK && (rc = prov_json_to_bytes(&name, item)) == PROV_OK &&
            (rc = prov__path_join(&path, root, name)) == PROV_OK && stat(path, &info) == 0 &&
            S_ISREG(info.st_mode))
            rc = prov__not_cached(
                process, "the command made '%s', which is not declared; add it with -o", name);
        free(name);
        free(path);
    }
    return rc;
}

static int execute(prov__ending *ending, prov_process *process)
{
    prov__command *c = process->state;
    prov__submission *s = process->submission;
    char *root = NULL;
    int rc;

    if ((rc = prov__submission_judge(ending, process)) < 0 ||
        (rc = prov__contents_hold(&process->store->core)) < 0)
        return rc;
    c->status = ending->status = ending->status ? ending->status : s->status;
    if ((rc = prov__path_join(&root, s->fetched, PROJECT)) == PROV_OK &&
        (rc = check_undeclared(process, root)) == PROV_OK &&
        (rc = prov__streams_adopt(process, s->fetched)) == PROV_OK)
        rc = prov__command_collect(ending, process, root);
    prov__contents_release(&process->store->core);
    free(root);
    return rc;
}

/* Removes the job's folder, or only the outputs in it if the command made other files too. */
static void tidy_up(prov_process *process)
{
    static const char line[] =
        "d=$1; shift; test -e \"$d\"/" PROV__JOB_SCRIPT " && cd \"$d\"/" PROJECT " || exit\n"
        "for f; do rm -rf -- \"./$f\"; done\n"
        "find . -type f -newer ../" BEGAN
        " | sed 's/^..//; q' | grep . || { cd /; rm -rf -- \"$d\"; }";
    const prov__command *c = process->state;
    prov__submission *s = process->submission;
    prov__strings words = {0};
    char *other = NULL;
    int status, rc = prov__strings_add(&words, s->folder);

    for (size_t i = 0; i < c->outputs.count && rc == PROV_OK; i++)
        rc = prov__strings_add(&words, c->outputs.items[i].place.name);
    if (rc == PROV_OK &&
        prov_site_run(&status, &other, &s->site, line, (const char *const *)words.items) ==
            PROV_OK &&
        other && *other)
        prov__notice(&process->store->core,
                     "the job also made '%.*s', which no -o names; it stays in '%s' on '%s' until "
                     "'prov clean %" PRId64 "'",
                     (int)strcspn(other, "\n"), other, s->folder, s->site.name, process->node->id);
    prov__strings_clear(&words);
    free(other);
}

/* The folder of a failure stays, to be looked into. */
static int deliver(prov_process *process, int rc)
{
    rc = prov__command_kind.after_commit(process, rc);
    if (rc == PROV_OK && !process->hit && process->node->rank)
        tidy_up(process);
    return rc;
}

const prov__process_kind prov__command_on_computer_kind = {.claim = prov__command_claim,
                                                           .prepare = prepare,
                                                           .accept_source = prov__command_test,
                                                           .accept_metadata = prov__command_screen,
                                                           .begin = begin,
                                                           .on_node_stored = prov__command_link,
                                                           .resume = resume,
                                                           .poll = prov__submission_advance,
                                                           .execute = execute,
                                                           .on_outputs_stored =
                                                               prov__command_record,
                                                           .after_commit = deliver,
                                                           .release = prov__command_free,
                                                           .durable = true};

int prov__command_on_computer_blank(prov_process **out, prov_store *store)
{
    prov__command *c = calloc(1, sizeof *c);

    if (c)
        c->stdin_fd = c->status = -1;
    return prov__process_new(out, store, &prov__command_on_computer_kind, c, PROV_CALCULATION,
                             "calculation.command", NULL);
}
