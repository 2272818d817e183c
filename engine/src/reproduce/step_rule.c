#include "reproduce/step_rule.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/error.h"
#include "command/named_values.h"
#include "identity/guess.h"
#include "value/value.h"

#define BRACES "{{"

typedef struct writer {
    json_t *rule;
    const prov__lineage_step *step;
    prov__rule_context *context;
    const char *folder;
} writer;

/* ---- Texts ---- */

static bool lists_name(const json_t *list, const char *name, size_t length)
{
    const json_t *item;
    size_t i;

    json_array_foreach (list, i, item)
        if (json_string_length(item) == length &&
            memcmp(json_string_value(item), name, length) == 0)
            return true;
    return false;
}

/* Whether a pipeline would take the text for a placeholder that the step does not have. */
static bool is_false_placeholder(const writer *self, const char *at)
{
    if (!prov__starts_with(at, BRACES))
        return false;

    const char *name = at + strlen(BRACES);
    size_t length = strspn(name, PROV__NAME_CHARACTERS);
    const char *key;
    json_t *value;

    if (length == 0 || !prov__starts_with(name + length, "}}"))
        return false;
    json_object_foreach (prov__fact(self->step, "unkeyed"), key, value)
        if (strlen(key) == length && memcmp(key, name, length) == 0)
            return false;
    return !lists_name(prov__fact(self->step, "secrets"), name, length) &&
           !lists_name(prov__fact(self->step, "given_variables"), name, length);
}

/* A text that a pipeline reads back as it is. NULL if memory is short. */
static json_t *literal(const writer *self, const char *text)
{
    prov__buffer escaped = {0};

    prov__buffer_add(&escaped, "", 0);
    for (const char *at = text; *at;) {
        if (is_false_placeholder(self, at)) {
            prov__buffer_text(&escaped, "{{" PROV__BRACES_VALUE "}}");
            self->context->uses_braces = true;
            at += strlen(BRACES);
        } else {
            prov__buffer_add(&escaped, at++, 1);
        }
    }

    json_t *value = escaped.failed ? NULL : json_string(escaped.bytes);
    prov__buffer_clear(&escaped);
    return value;
}

static int append(const writer *self, const char *key, json_t *item)
{
    int rc;

    if (!json_object_get(self->rule, key) &&
        (rc = prov__value_set(self->rule, key, json_array())) < 0) {
        json_decref(item);
        return rc;
    }
    return prov__value_append(json_object_get(self->rule, key), item);
}

/* The path of a file of the project, from the step's folder. */
static int find_path(char **out, const writer *self, const char *name)
{
    prov__buffer path = {0};

    prov__line_add_path(&path, self->folder, name);
    return prov__buffer_take(out, &path);
}

static int append_path(const writer *self, const char *key, const char *name)
{
    char *path;
    int rc;

    if ((rc = find_path(&path, self, name)) < 0)
        return rc;

    /* That sign would leave files out, in place of naming one. */
    if (path[0] == '!')
        rc = append(self, key, json_sprintf("./%s", path));
    else
        rc = append(self, key, literal(self, path));
    free(path);
    return rc;
}

/* ---- The command ---- */

static bool is_redirected(const prov__lineage_step *step)
{
    return prov__fact(step, "stdout") || prov__fact(step, "stderr");
}

bool prov__step_rule_changes_key(const prov__lineage_step *step)
{
    const json_t *argument;
    size_t i;

    json_array_foreach (prov__fact(step, "arguments"), i, argument)
        if (strstr(json_string_value(argument), PROV__PROJECT_PLACEHOLDER))
            return true;
    return is_redirected(step) || prov__fact(step, "on_computer");
}

/* Absolute paths into the project become relative ones. */
static int list_arguments(prov__strings *out, const writer *self)
{
    const json_t *argument;
    char *top;
    size_t i;
    int rc = find_path(&top, self, "");

    json_array_foreach (prov__fact(self->step, "arguments"), i, argument) {
        if (rc == PROV_OK)
            rc = prov__strings_add(out, json_string_value(argument));
        if (rc == PROV_OK)
            rc = prov__string_replace(&out->items[i], PROV__PROJECT_PLACEHOLDER, *top ? top : "./");
    }
    free(top);
    return rc;
}

static int add_redirection(prov__buffer *line, const writer *self, const char *stream,
                           const char *sign)
{
    const char *name = prov__fact_text(self->step, stream);
    char *path;
    int rc;

    if (!name)
        return PROV_OK;
    if ((rc = find_path(&path, self, name)) < 0)
        return rc;
    prov__buffer_text(line, sign);
    prov__line_add_word(line, path);
    free(path);
    return PROV_OK;
}

static int write_shell_line(const writer *self, const prov__strings *arguments)
{
    prov__buffer line = {0};

    for (size_t i = 0; i < arguments->count; i++) {
        prov__buffer_text(&line, i > 0 ? " " : "");
        prov__line_add_word(&line, arguments->items[i]);
    }

    int rc = add_redirection(&line, self, "stdout", " > ");
    if (rc == PROV_OK)
        rc = add_redirection(&line, self, "stderr", " 2> ");
    if (rc == PROV_OK)
        rc = prov__buffer_check(&line);
    if (rc == PROV_OK)
        rc = prov__value_set(self->rule, "run", literal(self, line.bytes));
    prov__buffer_clear(&line);
    return rc;
}

/* The programs of its key that neither its arguments name nor prov would guess. */
static int write_tools(const writer *self, const prov__strings *arguments)
{
    const char *first = json_string_value(json_array_get(prov__fact(self->step, "arguments"), 0));
    prov__guesses guesses = {0};
    const char *name;
    json_t *identity;
    int rc = prov__programs_guess(&guesses, arguments);

    json_object_foreach (prov__fact(self->step, "programs"), name, identity) {
        bool is_implied = strcmp(name, first) == 0 || prov__strings_contain(&guesses.words, name);

        if (rc == PROV_OK && (!is_implied || prov__fact(self->step, "code_id")))
            rc = append(self, "tools", literal(self, name));
    }
    prov__strings_clear(&guesses.words);
    return rc;
}

static int write_command(const writer *self)
{
    prov__strings arguments = {0};
    int rc = list_arguments(&arguments, self);

    if (rc == PROV_OK && is_redirected(self->step))
        rc = write_shell_line(self, &arguments);
    for (size_t i = 0; i < arguments.count && rc == PROV_OK && !is_redirected(self->step); i++)
        rc = append(self, "run", literal(self, arguments.items[i]));

    if (rc == PROV_OK)
        rc = write_tools(self, &arguments);
    if (rc == PROV_OK && strcmp(self->folder, ".") != 0)
        rc = prov__value_set(self->rule, "folder", literal(self, self->folder));
    prov__strings_clear(&arguments);
    return rc;
}

/* ---- Files ---- */

static int write_inputs(const writer *self)
{
    const json_t *name;
    char *path;
    size_t i;
    int rc;

    json_array_foreach (prov__fact(self->step, "declared_inputs"), i, name)
        if ((rc = append_path(self, "in", json_string_value(name))) < 0)
            return rc;

    if (!self->context->stdin_name)
        return PROV_OK;
    if ((rc = find_path(&path, self, self->context->stdin_name)) < 0)
        return rc;
    rc = prov__value_set(self->rule, "stdin", literal(self, path));
    free(path);
    return rc;
}

/* The outermost path on the way to an output that was not there before the step: a folder that it
 * made, or else the output itself. *out is NULL if it only amended what was there. */
static int find_made_path(char **out, const writer *self, const char *output)
{
    size_t length = 0;

    do {
        length += strcspn(output + length, "/");
        *out = strndup(output, length);
        if (!*out)
            return prov__fail_memory();
        if (!prov__tree_holds(&self->step->inputs, *out))
            return PROV_OK;
        free(*out);
    } while (output[length++] != '\0');

    *out = NULL;
    return PROV_OK;
}

/* A declared output is cleared before each run, as the first run found it. That spares a run, but
 * is safe only for what is the step's alone. */
static int add_if_its_own(prov__strings *names, const writer *self, const char *output)
{
    char *made;
    int rc = find_made_path(&made, self, output);

    if (made && json_integer_value(json_object_get(self->context->writers, made)) == 1 &&
        !prov__tree_holds(self->context->first_inputs, made))
        rc = prov__strings_add(names, made);
    free(made);
    return rc;
}

static int list_outputs(prov__strings *names, const writer *self)
{
    static const char *const streams[] = {"stdout", "stderr"};
    const json_t *item;
    size_t i;
    int rc;

    json_array_foreach (prov__fact(self->step, "declared_outputs"), i, item)
        if ((rc = prov__strings_add(names, json_string_value(item))) < 0)
            return rc;

    /* To declare what the store did not keep would put a private file, or a secret, into it. */
    json_array_foreach (prov__fact(self->step, "outputs"), i, item) {
        const char *name = json_string_value(item);

        if (!prov__value_lists(prov__fact(self->step, "unkept_outputs"), name) &&
            (rc = add_if_its_own(names, self, name)) < 0)
            return rc;
    }

    for (i = 0; i < PROV__COUNT(streams); i++) {
        const char *name = prov__fact_text(self->step, streams[i]);

        if (name && (rc = prov__strings_add(names, name)) < 0)
            return rc;
    }
    prov__strings_sort(names);
    return PROV_OK;
}

/* The name of a folder ends with a slash, so that it is not taken for a file. */
static int append_output(const writer *self, const char *name)
{
    const prov__entry *entry = prov__tree_find(&self->step->outputs, name);
    bool is_folder =
        entry ? entry->kind == PROV__FOLDER : prov__tree_holds(&self->step->outputs, name);
    char *path;

    int rc = prov__string_printf(&path, "%s%s", name, is_folder ? "/" : "");
    if (rc == PROV_OK)
        rc = append_path(self, "out", path);
    free(path);
    return rc;
}

static int write_outputs(const writer *self)
{
    prov__strings names = {0};
    int rc = list_outputs(&names, self);

    for (size_t i = 0; i < names.count && rc == PROV_OK; i++)
        rc = append_output(self, names.items[i]);
    prov__strings_clear(&names);

    if (rc < 0 || json_array_size(self->context->needs) == 0)
        return rc;
    return prov__value_set(self->rule, "needs", json_deep_copy(self->context->needs));
}

/* ---- The rest of the key ---- */

static int append_variable(const writer *self, const char *name, const json_t *value)
{
    if (!json_is_string(value))
        return append(self, "env", json_string(name));

    char *assignment;
    int rc = prov__string_printf(&assignment, "%s=%s", name, json_string_value(value));
    if (rc == PROV_OK)
        rc = append(self, "env", literal(self, assignment));
    free(assignment);
    return rc;
}

static int write_values(const writer *self)
{
    static const struct {
        const char *fact;
        const char *key;
    } copied[] = {{"secrets", "secrets"},
                  {"unkeyed", "unkeyed"},
                  {"free_params", "params"},
                  {"code_id", "code_id"}};
    const char *name;
    json_t *value;
    size_t i;
    int rc;

    for (i = 0; i < PROV__COUNT(copied); i++) {
        value = prov__fact(self->step, copied[i].fact);
        if (value && (rc = prov__value_set(self->rule, copied[i].key, json_deep_copy(value))) < 0)
            return rc;
    }

    /* A secret, too, is taken from the environment, and fills its placeholders. */
    json_array_foreach (prov__fact(self->step, "given_variables"), i, value)
        if ((rc = append(self, "secrets", json_incref(value))) < 0)
            return rc;
    json_object_foreach (prov__fact(self->step, "env"), name, value)
        if ((rc = append_variable(self, name, value)) < 0)
            return rc;
    json_object_foreach (prov__fact(self->step, "runtime"), name, value)
        if ((rc = append(self, "runtime", literal(self, name))) < 0)
            return rc;
    return PROV_OK;
}

static int write_mode(const writer *self)
{
    static const struct {
        const char *word; /* in the attribute "mode" */
        const char *key;
    } switches[] = {{"hermetic", "hermetic"},
                    {"traced", "trace"},
                    {"network", "allow_network"},
                    {"incomplete", "allow_incomplete"}};
    const char *mode = prov__fact_text(self->step, "mode");
    json_t *status = prov__fact(self->step, "exit_status");
    int rc;

    for (size_t i = 0; i < PROV__COUNT(switches) && mode; i++)
        if (strstr(mode, switches[i].word) &&
            (rc = prov__value_set(self->rule, switches[i].key, json_true())) < 0)
            return rc;

    if (json_integer_value(status) == 0)
        return PROV_OK;
    return append(self, "ok_status", json_incref(status));
}

int prov__step_rule(json_t *rule, const prov__lineage_step *step, prov__rule_context *context)
{
    const writer self = {
        .rule = rule,
        .step = step,
        .context = context,
        .folder = prov__fact_text(step, "folder"),
    };
    int rc;

    if ((rc = write_command(&self)) < 0)
        return rc;
    if ((rc = write_inputs(&self)) < 0)
        return rc;
    if ((rc = write_outputs(&self)) < 0)
        return rc;
    if ((rc = write_values(&self)) < 0)
        return rc;
    return write_mode(&self);
}
