#include "cluster/probe.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "cluster/fetch_group.h"
#include "cluster/script.h"
#include "digest/digest.h"
#include "file/files.h"
#include "file/path.h"
#include "identity/memo.h"
#include "node/attributes.h"
#include "text/shell.h"
#include "value/json_bytes.h"
#include "value/value.h"

#define ANSWER_MAX (16 << 20)

/* Starts PROV__JOB_FOUND, in place of an answer, if the job found a program that was absent. */
#define APPEARED "appeared "

extern const char prov__asset_probe_bash[];
extern const char prov__asset_list_path_bash[];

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

    /* The line is its own key in the memo, so it names the computer, in a command that is idle.
     * Bash might take its input for a network connection, and read ~/.bashrc, as no job does. */
    prov__buffer_printf(&question.line, ": %" PRId64 "; bash --norc -c ", question.site->id);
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

static bool has_prepended_text(const prov__submission *submission)
{
    return prov__site_setting(&submission->site, "prepend") ||
           prov__node_text(submission->process->node, "prepend");
}

/* The probe needs only the usual tools, so what comes before it is the likely cause. */
static int blame_prepended_text(int rc, const prov__submission *submission)
{
    char said[PROV__MESSAGE_SIZE];

    if (rc != PROV_EFAILED || !has_prepended_text(submission))
        return rc;

    snprintf(said, sizeof said, "%s", prov_error_message());
    return prov__fail(rc,
                      "%.400s; check the text that is prepended (--prepend, or the option "
                      "'prepend'): it must succeed, and keep the usual tools on PATH",
                      said);
}

static int run_probe(char **answer, prov__submission *submission, prov__memo *memo)
{
    prov__strings arguments = {0};
    int rc = list_arguments(&arguments, submission);

    if (rc == PROV_OK)
        rc = run_after_prelude(answer, submission, memo, prov__asset_probe_bash,
                               (const char *const *)arguments.items);
    prov__strings_clear(&arguments);
    return blame_prepended_text(rc, submission);
}

/* ---- Guesses that name no program ----
 * After a launcher, each argument may be a program. The steps of a sweep differ in just such words,
 * and so could share no answer. One listing of PATH takes most of them out of the question. */

static json_t *absent_programs_of(const prov__submission *submission)
{
    return json_object_get(submission->request, "absent_programs");
}

static int may_be_on_path(bool *out, prov__submission *submission, prov__memo *memo,
                          const char *name)
{
    char *listing = NULL;
    char *line = NULL;
    int rc;

    *out = true;
    if ((rc = prov__string_printf(&line, "\n%s\n", name)) < 0)
        return rc;

    rc = run_after_prelude(&listing, submission, memo, prov__asset_list_path_bash,
                           (const char *[]){NULL});
    if (rc == PROV_OK)
        *out = strstr(listing, line) || strstr(listing, "\n/\n");
    free(listing);
    free(line);
    return rc;
}

static bool is_plain_guess(const char *subject)
{
    const char *name = subject_name(subject);

    return *subject == PROV__PROBE_MAYBE_PROGRAM && prov__shell_is_plain(name) &&
           !strchr(name, '/');
}

/* Moves them from the subjects, where they would get no line, to a list of their own. */
static int set_absent_programs_aside(prov__submission *submission, prov__memo *memo)
{
    json_t *subjects = subjects_of(submission);
    int rc;

    if ((rc = prov__value_set(submission->request, "absent_programs", json_array())) < 0)
        return rc;

    for (size_t i = json_array_size(subjects); i > 0; i--) {
        const char *subject = json_string_value(json_array_get(subjects, i - 1));
        bool may_exist = true;

        if (is_plain_guess(subject) &&
            (rc = may_be_on_path(&may_exist, submission, memo, subject_name(subject))) < 0)
            return rc;
        if (may_exist)
            continue;

        rc = prov__value_append(absent_programs_of(submission), json_string(subject_name(subject)));
        if (rc < 0)
            return rc;
        json_array_remove(subjects, i - 1);
    }
    return PROV_OK;
}

static int check_still_absent(bool *changed, prov__submission *submission, prov__memo *memo)
{
    const json_t *names = absent_programs_of(submission);
    int rc = PROV_OK;

    for (size_t i = 0; i < json_array_size(names) && rc == PROV_OK && !*changed; i++)
        rc = may_be_on_path(changed, submission, memo, json_string_value(json_array_get(names, i)));
    return rc;
}

/* Appends the lines with which the job looks for them, which start no program. */
static void add_absence_checks(prov__buffer *steps, const prov__submission *submission)
{
    const json_t *names = absent_programs_of(submission);

    if (json_array_size(names) == 0)
        return;

    prov__buffer_text(steps, "for prov_name in");
    for (size_t i = 0; i < json_array_size(names); i++) {
        prov__buffer_text(steps, " ");
        prov__shell_word(steps, json_string_value(json_array_get(names, i)));
    }
    prov__buffer_text(steps, "; do\n"
                             "  if type -P -- \"$prov_name\" > /dev/null; then\n"
                             "    printf '" APPEARED "%s' \"$prov_name\""
                             " > \"$prov_job_folder\"/" PROV__JOB_FOUND "\n"
                             "  fi\n"
                             "done\n");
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
    prov__memo *memo = submission->process->store->session->memo;
    char *answer = NULL;
    int rc;

    *out = json_object();
    if (!*out)
        return prov__fail_memory();

    if (memo && (rc = set_absent_programs_aside(submission, memo)) < 0)
        goto done;
    if ((rc = run_probe(&answer, submission, memo)) < 0)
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

/* ---- In the job ---- */

/* A line that sets $prov_found to the answer, and tests whether it is the one that was hashed. */
static int write_comparison(prov__buffer *line, const prov__submission *submission)
{
    prov__strings arguments = {0};
    char *expected = NULL;
    int rc;

    if ((rc = list_arguments(&arguments, submission)) < 0)
        goto done;
    if ((rc = prov_json_to_bytes(&expected, json_object_get(submission->request, "identity"))) < 0)
        goto done;

    prov__buffer_text(line, "prov_found=$(set --");
    for (size_t i = 0; i < arguments.count; i++) {
        prov__buffer_text(line, " ");
        prov__shell_word(line, arguments.items[i]);
    }
    prov__buffer_text(line, "; eval ");
    prov__shell_word(line, prov__asset_probe_bash);

    /* The shell drops the answer's last line end. */
    prov__buffer_text(line, ") && test \"$prov_found\n\" = ");
    prov__shell_word(line, expected);
    rc = prov__buffer_check(line);

done:
    prov__strings_clear(&arguments);
    free(expected);
    return rc;
}

/* A name that jobs share if they have the same prelude and make the same comparison. */
static int name_comparison(char out[PROV_HASH_SIZE], const prov__buffer *comparison,
                           const prov__submission *submission)
{
    prov__buffer whole = {0};

    prov__script_prelude(&whole, &submission->site, submission->process->node);
    int rc = prov__buffer_write(comparison->bytes, comparison->size, &whole);
    if (rc == PROV_OK) {
        prov__digest digest = prov__digest_of(whole.bytes, whole.size);

        prov__digest_format(out, &digest);
    }
    prov__buffer_clear(&whole);
    return rc;
}

int prov__probe_write_confirmation(prov__buffer *steps, const prov__submission *submission)
{
    prov__buffer comparison = {0};
    char name[PROV_HASH_SIZE];
    int rc;

    if (!json_object_get(submission->request, "identity"))
        return PROV_OK;

    if ((rc = write_comparison(&comparison, submission)) < 0)
        goto done;
    if ((rc = name_comparison(name, &comparison, submission)) < 0)
        goto done;
    prov__buffer_text(steps, "prov_confirm() {\n");
    add_absence_checks(steps, submission);
    prov__buffer_printf(
        steps,
        "prov_note=${prov_notes:+$prov_notes.%s}\n"
        "if test -e \"$prov_note\"; then :\n"
        "elif %s; then test -z \"$prov_note\" || true > \"$prov_note\" || :\n"
        "else printf '%%s\\n' \"$prov_found\" > \"$prov_job_folder\"/" PROV__JOB_FOUND "\n"
        "fi\n"
        "}\n",
        name, comparison.bytes);

done:
    prov__buffer_clear(&comparison);
    return rc;
}

/* The number of the subject that a line of an answer is about. After the last line, it is larger
 * than any. */
static size_t subject_of_line(const char *line)
{
    return *line >= '0' && *line <= '9' ? strtoul(line, NULL, 10) : SIZE_MAX;
}

static int word_difference(char **out, const json_t *subjects, const char *hashed,
                           const char *found)
{
    size_t start = 0; /* of the first line that differs */

    if (prov__starts_with(found, APPEARED))
        return prov__string_printf(
            out, "the job found a program '%.200s', which was not there to be hashed",
            found + strlen(APPEARED));

    for (size_t i = 0; hashed[i] && hashed[i] == found[i]; i++)
        if (hashed[i] == '\n')
            start = i + 1;

    if (prov__starts_with(hashed + start, "0 platform "))
        return prov__string_set(out,
                                "the job ran on another platform than the one that was hashed");
    if (prov__starts_with(hashed + start, "0 locale "))
        return prov__string_set(out, "the job ran in another locale than the one that was hashed");

    size_t in_hashed = subject_of_line(hashed + start);
    size_t in_found = subject_of_line(found + start);
    const json_t *subject = json_array_get(subjects, in_hashed < in_found ? in_hashed : in_found);
    return prov__string_printf(out, "the job found another '%s' than the one that was hashed",
                               subject ? subject_name(json_string_value(subject)) : "program");
}

int prov__probe_unconfirmed(char **out, const prov__submission *submission)
{
    const char *hashed = json_string_value(json_object_get(submission->request, "identity"));
    prov__buffer found = {0};
    char *path;
    int rc;

    *out = NULL;
    if ((rc = prov__path_join(&path, submission->fetched, PROV__JOB_FOUND)) < 0)
        return rc;

    rc = prov__read_file(&found, path, ANSWER_MAX);
    if (rc == PROV_OK)
        rc = word_difference(out, subjects_of(submission), hashed ? hashed : "",
                             found.bytes ? found.bytes : "");
    prov__buffer_clear(&found);
    free(path);
    return rc == PROV_ENOTFOUND ? PROV_OK : rc;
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

    /* The session's memo would only repeat the first answer. */
    prov__memo *memo = prov__fetch_group_memo(submission->group);
    int rc = check_still_absent(changed, submission, memo);
    if (*changed && rc == PROV_OK)
        return PROV_OK;

    if (rc == PROV_OK)
        rc = run_probe(&answer, submission, memo);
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
