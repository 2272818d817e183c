#include "cluster/probe.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "cluster/script.h"
#include "identity/memo.h"
#include "text/shell.h"
#include "value/json_bytes.h"
#include "value/value.h"

extern const char prov__asset_probe_bash[];

/* ---- Subjects, each of which is the letter of its kind followed by its name ---- */

static json_t *subjects_of(const prov__submission *submission)
{
    return json_object_get(submission->request, "probe");
}

static const char *subject_name(const char *subject)
{
    return subject + 1;
}

int prov__probe_add(prov__submission *submission, prov__probe kind, const char *name)
{
    char *subject;
    int rc;

    if ((rc = prov__string_printf(&subject, "%c%s", (char)kind, name)) < 0)
        return rc;
    rc = prov__value_append(subjects_of(submission), prov_json_from_bytes(subject));
    free(subject);
    return rc;
}

/* ---- Asking ---- */

typedef struct site_question {
    prov_site *site;
    prov__buffer line;
} site_question;

static int ask_site(char **out, void *context)
{
    site_question *question = context;

    return prov_site_run(NULL, out, question->site, question->line.bytes, NULL);
}

/* Runs `text` in bash after the job's prelude. `arguments` ends with NULL. With a `memo`, processes
 * that ask the same share one answer. */
static int run_after_prelude(char **out, prov__submission *submission, prov__memo *memo,
                             const char *text, const char *const *arguments)
{
    site_question question = {.site = &submission->site};
    prov__buffer script = {0};
    int rc;

    /* As a function, the prelude has arguments of its own, and so cannot disturb ours. */
    prov__buffer_text(&script, "set -e\n"
                               "prov_prelude() {\n");
    prov__script_prelude(&script, question.site, submission->process->node);
    prov__buffer_text(&script, "}\n"
                               "prov_prelude\n");
    prov__buffer_text(&script, text);
    if ((rc = prov__buffer_check(&script)) < 0)
        goto done;

    /* The line is its own key in the memo, so it names the computer, in a command that is idle. */
    prov__buffer_printf(&question.line, ": %" PRId64 "; bash -c ", question.site->id);
    prov__shell_word(&question.line, script.bytes);
    prov__buffer_text(&question.line, " prov");
    for (size_t i = 0; arguments[i]; i++) {
        prov__buffer_text(&question.line, " ");
        prov__shell_word(&question.line, arguments[i]);
    }
    if ((rc = prov__buffer_check(&question.line)) < 0)
        goto done;

    rc = prov__memo_ask(out, memo, question.line.bytes, ask_site, &question);

done:
    prov__buffer_clear(&script);
    prov__buffer_clear(&question.line);
    return rc;
}

int prov__probe_line(char **out, prov__submission *submission, const char *line)
{
    return run_after_prelude(out, submission, submission->process->store->session->memo,
                             "sh -c \"$1\" 2>&1", (const char *[]){line, NULL});
}

/* The folder in which the probe remembers digests, and then the subjects. */
static int list_arguments(prov__strings *arguments, const prov__submission *submission)
{
    const json_t *subjects = subjects_of(submission);
    char *word;
    int rc;

    if ((rc = prov__string_printf(&word, "%s/digests", submission->site.work_folder)) < 0)
        return rc;
    if ((rc = prov__strings_adopt(arguments, word)) < 0)
        return rc;

    for (size_t i = 0; i < json_array_size(subjects); i++) {
        if ((rc = prov_json_to_bytes(&word, json_array_get(subjects, i))) < 0)
            return rc;
        if ((rc = prov__strings_adopt(arguments, word)) < 0)
            return rc;
    }
    return PROV_OK;
}

static int run_probe(char **answer, prov__submission *submission, prov__memo *memo)
{
    prov__strings arguments = {0};
    int rc = list_arguments(&arguments, submission);

    if (rc == PROV_OK)
        rc = run_after_prelude(answer, submission, memo, prov__asset_probe_bash,
                               (const char *const *)arguments.items);
    prov__strings_clear(&arguments);
    return rc;
}

/* ---- Reading the answer ---- */

/* A line of the answer: NUMBER KEY VALUE [REST]. probe.bash lists the keys. */
typedef struct answer_line {
    size_t number; /* of its subject */
    const char *key;
    const char *value;
    const char *rest; /* may hold spaces */
} answer_line;

/* Cuts `text` into its fields. False if it has too few. */
static bool split_line(answer_line *out, char *text)
{
    char *rest;
    const char *number = strtok_r(text, " ", &rest);

    out->key = strtok_r(NULL, " ", &rest);
    out->value = strtok_r(NULL, " ", &rest);
    if (!out->value)
        return false;

    out->number = strtoul(number, NULL, 10);
    out->rest = rest;
    return true;
}

/* The object under `key`, which is added if need be. Without memory it is NULL, on which the next
 * attempt to set a member fails. */
static json_t *member_object(json_t *object, const char *key)
{
    if (!json_object_get(object, key))
        (void)json_object_set_new(object, key, json_object());
    return json_object_get(object, key);
}

/* The identity of a script holds that of its interpreter, and a line is about the innermost. */
static int add_to_program(json_t *program, const answer_line *line)
{
    while (json_object_get(program, "interpreter"))
        program = json_object_get(program, "interpreter");

    if (strcmp(line->key, "library") == 0)
        return prov__value_set_bytes(member_object(program, "libraries"), line->rest,
                                     prov_json_from_bytes(line->value));
    if (strcmp(line->key, "environment") == 0)
        return prov__value_set(program, "environment", prov_json_from_bytes(line->rest));

    if (strcmp(line->key, "interpreter") == 0)
        program = member_object(program, "interpreter");
    return prov__value_set(program, "digest", prov_json_from_bytes(line->value));
}

static int add_line(json_t *found, const json_t *subjects, const answer_line *line)
{
    if (strcmp(line->key, "platform") == 0 || strcmp(line->key, "locale") == 0)
        return prov__value_set(found, line->key, prov_json_from_bytes(line->rest));

    const char *subject = json_string_value(json_array_get(subjects, line->number));
    if (!subject)
        return PROV_OK;

    const char *name = subject_name(subject);
    if (strcmp(line->key, "file") == 0)
        return prov__value_set(member_object(found, "files"), name,
                               prov_json_from_bytes(line->value));

    json_t *programs = member_object(found, "programs");
    return add_to_program(member_object(programs, name), line);
}

/* Cuts `answer` up as it goes. */
static int parse_answer(json_t *found, const json_t *subjects, char *answer)
{
    char *rest = NULL;
    char *text = strtok_r(answer, "\n", &rest);
    int rc;

    while (text) {
        answer_line line;

        if (split_line(&line, text) && (rc = add_line(found, subjects, &line)) < 0)
            return rc;
        text = strtok_r(NULL, "\n", &rest);
    }
    return PROV_OK;
}

static int check_subject_found(const json_t *found, const char *subject, const prov_site *site)
{
    const json_t *programs = json_object_get(found, "programs");
    const json_t *files = json_object_get(found, "files");
    const char *name = subject_name(subject);

    if (*subject == PROV__PROBE_PROGRAM && !json_object_get(programs, name))
        return prov__fail(PROV_ENOPROGRAM,
                          "the program '%s' was not found on '%s'; give its full path, or load "
                          "it with the option 'modules'",
                          name, site->name);
    if (*subject == PROV__PROBE_FILE && !json_object_get(files, name))
        return prov__fail(PROV_ENOTFOUND,
                          "the input '%s' does not exist on '%s', where a path outside the "
                          "project is looked for",
                          name, site->name);
    return PROV_OK;
}

static int check_all_found(const json_t *found, const prov__submission *submission)
{
    const json_t *subjects = subjects_of(submission);
    int rc;

    /* The probe prints these first, so without them it never ran. */
    if (!json_object_get(found, "platform") || !json_object_get(found, "locale"))
        return prov__fail(
            PROV_EFAILED,
            "the text that is prepended on '%s' ends the shell; take out its 'exit' or 'exec'",
            submission->site.name);

    for (size_t i = 0; i < json_array_size(subjects); i++) {
        const char *subject = json_string_value(json_array_get(subjects, i));

        if ((rc = check_subject_found(found, subject, &submission->site)) < 0)
            return rc;
    }
    return PROV_OK;
}

int prov__probe_run(json_t **out, prov__submission *submission)
{
    char *answer = NULL;
    int rc;

    *out = json_object();
    if (!*out)
        return prov__fail_memory();

    if ((rc = run_probe(&answer, submission, submission->process->store->session->memo)) < 0)
        goto done;
    if ((rc = prov__value_set(submission->request, "identity", prov_json_from_bytes(answer))) < 0)
        goto done;
    if ((rc = parse_answer(*out, subjects_of(submission), answer)) < 0)
        goto done;
    rc = check_all_found(*out, submission);

done:
    free(answer);
    return rc;
}

/* ---- Comparing answers ---- */

/* The lines about the subjects, which follow the locale. That may differ from one login to the
 * next, so a runner that collects another's job must not compare it. */
static const char *lines_after_locale(const json_t *answer)
{
    const char *text = json_string_value(answer);
    const char *locale = text ? strstr(text, "0 locale ") : NULL;

    return locale ? locale + strcspn(locale, "\n") : "";
}

int prov__probe_changed(bool *changed, prov__submission *submission)
{
    const json_t *before = json_object_get(submission->request, "identity");
    char *answer = NULL;

    *changed = false;
    if (!before)
        return PROV_OK;

    /* Without the memo, which would only repeat the first answer. */
    int rc = run_probe(&answer, submission, NULL);
    if (rc == PROV_EFAILED) {
        /* It worked before the job, so something that it needs has changed. */
        *changed = true;
        return PROV_OK;
    }
    if (rc < 0)
        return rc;

    json_t *after = prov_json_from_bytes(answer);
    free(answer);
    if (!after)
        return prov__fail_memory();

    *changed = strcmp(lines_after_locale(before), lines_after_locale(after)) != 0;
    json_decref(after);
    return PROV_OK;
}
