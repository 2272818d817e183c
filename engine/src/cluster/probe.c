/* The identity of programs and files, found on the computer where they are used. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "cluster/cluster.h"
#include "text/shell.h"
#include "value/value.h"

extern const char prov__asset_probe_bash[];

int prov__probe_add(prov__submission *s, prov__probe what, const char *name)
{
    char *subject;
    int rc = prov__string_printf(&subject, "%c%s", (char)what, name);

    if (rc == PROV_OK)
        rc =
            prov__value_append(json_object_get(s->request, "probe"), prov_json_from_bytes(subject));
    free(subject);
    return rc;
}

typedef struct question {
    prov_site *site;
    prov__buffer line;
} question;

static int put_question(char **out, void *context)
{
    question *q = context;

    return prov_site_run(NULL, out, q->site, q->line.bytes, NULL);
}

/* Runs `text` in bash after the prelude, with these arguments. */
static int ask(char **out, prov_process *process, prov__memo *memo, const char *text,
               const prov__strings *arguments)
{
    question q = {.site = &process->submission->site};
    prov__buffer script = {0};
    int rc;

    prov__buffer_text(&script, "set -e\nprov_prelude() {\n");
    prov__script_prelude(&script, q.site, process->node);
    prov__buffer_printf(&script, "}\nprov_prelude\n%s", text);
    prov__buffer_printf(&q.line, ": %" PRId64 "; bash -c ", q.site->id);
    prov__shell_word(&q.line, script.failed ? "" : script.bytes);
    prov__buffer_text(&q.line, " prov");
    for (size_t i = 0; arguments && i < arguments->count; i++) {
        prov__buffer_text(&q.line, " ");
        prov__shell_word(&q.line, arguments->items[i]);
    }
    if ((rc = prov__buffer_check(&script)) == PROV_OK &&
        (rc = prov__buffer_check(&q.line)) == PROV_OK)
        rc = prov__memo_ask(out, memo, q.line.bytes, put_question, &q);
    prov__buffer_clear(&script);
    prov__buffer_clear(&q.line);
    return rc;
}

int prov__probe_line(char **out, prov_process *process, const char *line)
{
    char *words[] = {(char *)line};

    return ask(out, process, process->store->session->memo, "sh -c \"$1\" 2>&1",
               &(prov__strings){words, 1, 1});
}

static int probe(char **out, prov_process *process, prov__memo *memo)
{
    const prov__submission *s = process->submission;
    prov__strings arguments = {0};
    json_t *subject;
    char *word;
    size_t i;
    int rc;

    if ((rc = prov__string_printf(&word, "%s/digests", s->site.work)) == PROV_OK)
        rc = prov__strings_adopt(&arguments, word);
    json_array_foreach (json_object_get(s->request, "probe"), i, subject)
        if (rc == PROV_OK && (rc = prov_json_to_bytes(&word, subject)) == PROV_OK)
            rc = prov__strings_adopt(&arguments, word);
    if (rc == PROV_OK)
        rc = ask(out, process, memo, prov__asset_probe_bash, &arguments);
    prov__strings_clear(&arguments);
    return rc;
}

static json_t *member(json_t *object, const char *key)
{
    if (!json_object_get(object, key))
        (void)json_object_set_new(object, key, json_object());
    return json_object_get(object, key);
}

static int read_line(json_t *found, const json_t *subjects, char *line)
{
    char *rest;
    const char *number = strtok_r(line, " ", &rest), *key = strtok_r(NULL, " ", &rest),
               *value = strtok_r(NULL, " ", &rest);
    const char *subject =
        value ? json_string_value(json_array_get(subjects, strtoul(number, NULL, 10))) : NULL;
    json_t *program;

    if (value && (strcmp(key, "platform") == 0 || strcmp(key, "locale") == 0))
        return prov__value_set(found, key, prov_json_from_bytes(rest));
    if (!subject)
        return PROV_OK;
    if (strcmp(key, "file") == 0)
        return prov__value_set(member(found, "files"), subject + 1, prov_json_from_bytes(value));
    program = member(member(found, "programs"), subject + 1);
    while (json_object_get(program, "interpreter"))
        program = json_object_get(program, "interpreter");
    if (strcmp(key, "library") == 0)
        return prov__value_set_bytes(member(program, "libraries"), rest,
                                     prov_json_from_bytes(value));
    if (strcmp(key, "environment") == 0)
        return prov__value_set(program, key, prov_json_from_bytes(rest));
    return prov__value_set(strcmp(key, "interpreter") == 0 ? member(program, key) : program,
                           "digest", prov_json_from_bytes(value));
}

static int check_found(json_t *found, const prov__submission *s)
{
    json_t *item;
    size_t i;

    if (!json_object_get(found, "platform") || !json_object_get(found, "locale"))
        return prov__fail(
            PROV_EFAILED,
            "the text that is prepended on '%s' ends the shell; take out its 'exit' or 'exec'",
            s->site.name);
    json_array_foreach (json_object_get(s->request, "probe"), i, item) {
        const char *subject = json_string_value(item);

        if (*subject == PROV__PROBE_PROGRAM &&
            !json_object_get(json_object_get(found, "programs"), subject + 1))
            return prov__fail(PROV_ENOPROGRAM,
                              "the program '%s' was not found on '%s'; give its full path, or load "
                              "it with the option 'modules'",
                              subject + 1, s->site.name);
        if (*subject == PROV__PROBE_FILE &&
            !json_object_get(json_object_get(found, "files"), subject + 1))
            return prov__fail(PROV_ENOTFOUND,
                              "the input '%s' does not exist on '%s', where a path outside the "
                              "project is looked for",
                              subject + 1, s->site.name);
    }
    return PROV_OK;
}

int prov__probe_run(json_t **out, prov_process *process)
{
    prov__submission *s = process->submission;
    char *text = NULL, *rest = NULL;
    int rc = probe(&text, process, process->store->session->memo);

    *out = json_object();
    if (rc == PROV_OK)
        rc = prov__value_set(s->request, "identity", prov_json_from_bytes(text));
    for (char *line = text ? strtok_r(text, "\n", &rest) : NULL; line && rc == PROV_OK;
         line = strtok_r(NULL, "\n", &rest))
        rc = read_line(*out, json_object_get(s->request, "probe"), line);
    free(text);
    return rc < 0 ? rc : check_found(*out, s);
}

/* The locale may well differ from one login to the next, and was the job's own. */
static const char *after_locale(const json_t *answer)
{
    const char *text = json_string_value(answer), *line = text ? strstr(text, "0 locale ") : NULL;

    return line ? line + strcspn(line, "\n") : "";
}

int prov__probe_changed(prov_process *process)
{
    json_t *before = json_object_get(process->submission->request, "identity"), *now;
    char *text = NULL;
    int rc;

    if (!before || (rc = probe(&text, process, NULL)) < 0)
        return !before ? 0 : rc == PROV_EFAILED ? 1 : rc;
    now = prov_json_from_bytes(text);
    rc = now ? strcmp(after_locale(before), after_locale(now)) != 0 : prov__fail_memory();
    json_decref(now);
    free(text);
    return rc;
}
