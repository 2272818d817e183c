/* From what the caller asked for to what reaches the command. */
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "command/command.h"
#include "command/outputs/places.h"
#include "command/mode/sandbox.h"
#include "command/mode/traced.h"
#include "exec/environment.h"
#include "file/files.h"
#include "value/value.h"

static size_t name_length(const char *item)
{
    return strcspn(item, "=");
}

/* Replaces each {{NAME}} that `values` knows, and notes the name in `used`, which may be NULL. */
static int substitute(char **out, const char *text, const prov__strings *values,
                      prov__strings *used)
{
    prov__buffer result = {0};

    for (const char *open; (open = strstr(text, "{{"));) {
        size_t length = strspn(open + 2, PROV__NAME_CHARACTERS);
        const char *value = prov__starts_with(open + 2 + length, "}}")
                                ? prov__environment_find(values, open + 2, length)
                                : NULL;

        prov__buffer_add(&result, text, (size_t)(open - text) + !value);
        text = value ? open + length + 4 : open + 1;
        if (value)
            prov__buffer_text(&result, value);
        if (value && used && prov__strings_adopt(used, strndup(open + 2, length)) < 0)
            result.failed = true;
    }
    prov__buffer_text(&result, text);
    return prov__buffer_take(out, &result);
}

static int add_substituted(prov__strings *out, const char *const *items,
                           const prov__strings *values, prov__strings *used)
{
    int rc = PROV_OK;

    for (char *text; items && *items && rc == PROV_OK; items++)
        if ((rc = substitute(&text, *items, values, used)) == PROV_OK)
            rc = prov__strings_adopt(out, text);
    return rc;
}

static bool is_named(const prov__strings *list, const char *item)
{
    size_t length = name_length(item);

    for (size_t i = 0; i < list->count; i++)
        if (name_length(list->items[i]) == length && memcmp(list->items[i], item, length) == 0)
            return true;
    return false;
}

/* Reads NAME=VALUE items, or also bare names. Messages show only names, as a value may be secret.
 */
static int read_named(prov__strings *out, const char *const *items, const char *what, bool bare)
{
    int rc = PROV_OK;

    for (; items && *items && rc == PROV_OK; items++) {
        int length = (int)name_length(*items);
        const char *known = prov__environment_find(out, *items, (size_t)length);

        if (length == 0 || (int)strspn(*items, PROV__NAME_CHARACTERS) != length ||
            (!bare && !(*items)[length]))
            return prov__fail(PROV_EINVAL,
                              "'%.*s' is not %s: write %sNAME=VALUE, with letters, digits and '_' "
                              "in the name",
                              length, *items, what, bare ? "NAME or " : "");
        if (known && (*items)[length] && strcmp(known, *items + length + 1) != 0)
            return prov__fail(PROV_EINVAL, "'%.*s' is given two different values; keep one", length,
                              *items);
        rc = prov__strings_add(out, *items);
    }
    prov__strings_sort(out);
    return rc;
}

static int check_apart(const prov__strings *a, const prov__strings *b, const char *roles)
{
    for (size_t i = 0; i < a->count; i++)
        if (is_named(b, a->items[i]))
            return prov__fail(PROV_EINVAL, "'%.*s' cannot be both %s; keep one",
                              (int)name_length(a->items[i]), a->items[i], roles);
    return PROV_OK;
}

static int export(prov__command *c, const prov__strings *items)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < items->count && rc == PROV_OK; i++)
        if (strchr(items->items[i], '='))
            rc = prov__environment_put(&c->environment, items->items[i]);
    return rc;
}

/* One name if all categories agree. Only what takes effect counts, however it was set. */
static json_t *locale_of(const prov__strings *environment)
{
    static const char *const categories[] = {"LC_CTYPE", "LC_COLLATE",  "LC_NUMERIC",
                                             "LC_TIME",  "LC_MONETARY", "LC_MESSAGES"};
    const char *language = prov__environment_get(environment, "LANGUAGE");
    json_t *each = json_object(), *first;
    bool uniform = !language || !*language;
    int rc = uniform ? PROV_OK : prov__value_set(each, "LANGUAGE", prov_json_from_bytes(language));

    for (size_t i = 0; i < PROV__COUNT(categories) && rc == PROV_OK; i++) {
        const char *names[] = {"LC_ALL", categories[i], "LANG"}, *value = NULL;

        for (size_t k = 0; k < PROV__COUNT(names) && !(value && *value); k++)
            value = prov__environment_get(environment, names[k]);
        rc = prov__value_set(
            each, categories[i],
            prov_json_from_bytes(!value || !*value || strcmp(value, "POSIX") == 0 ? "C" : value));
        uniform &=
            json_equal(json_object_get(each, categories[i]), json_object_get(each, categories[0]));
    }
    first = rc < 0 ? NULL : json_incref(uniform ? json_object_get(each, categories[0]) : each);
    json_decref(each);
    return first;
}

static int read_variables(prov__command *c, const prov_command *request)
{
    int rc;

    if ((rc = read_named(&c->params, request->params, "a parameter", false)) < 0 ||
        (rc = read_named(&c->unkeyed, request->unkeyed, "an unkeyed value", false)) < 0 ||
        (rc = read_named(&c->env, request->env, "a variable", true)) < 0 ||
        (rc = read_named(&c->secrets, request->secrets, "a secret", true)) < 0 ||
        (rc = check_apart(&c->unkeyed, &c->params, "unkeyed and a parameter")) < 0 ||
        (rc = check_apart(&c->unkeyed, &c->env, "unkeyed and hashed")) < 0 ||
        (rc = check_apart(&c->unkeyed, &c->secrets, "unkeyed and secret")) < 0 ||
        (rc = check_apart(&c->params, &c->secrets, "a parameter and secret")) < 0 ||
        (rc = prov__environment_inherit(&c->environment)) < 0 || (rc = export(c, &c->env)) < 0 ||
        (rc = export(c, &c->secrets)) < 0)
        return rc;
    if (!(c->locale = locale_of(&c->environment)))
        return prov__fail_memory();
    for (size_t i = 0; i < c->env.count; i++)
        c->env.items[i][name_length(c->env.items[i])] = '\0';
    for (size_t i = 0; i < c->secrets.count && rc == PROV_OK; i++) {
        char *name = c->secrets.items[i], *both;
        const char *value = prov__environment_get(&c->environment, name);

        if (value && !strchr(name, '=') &&
            (rc = prov__string_printf(&both, "%s=%s", name, value)) == PROV_OK) {
            free(name);
            c->secrets.items[i] = both;
        }
    }
    prov__strings_sort(&c->secrets);
    return rc < 0 ? rc : export(c, &c->unkeyed);
}

/* Some programs trust $PWD over the kernel. */
static int read_folder(prov__command *c, const char *folder)
{
    char *assignment = NULL;
    struct stat info;
    int rc;

    if (!(c->folder = prov__real_folder(c, folder ? folder : ".")) || stat(c->folder, &info) < 0)
        return prov__fail_errno("cannot run in '%s'", folder ? folder : ".");
    if (!S_ISDIR(info.st_mode))
        return prov__fail(PROV_ETYPE, "cannot run in '%s', which is not a folder", c->folder);
    if ((rc = prov__command_find_project(c)) == PROV_OK && folder &&
        (rc = prov__string_printf(&assignment, "PWD=%s", c->folder)) == PROV_OK)
        rc = prov__environment_put(&c->environment, assignment);
    free(assignment);
    return rc;
}

static int read_words(prov__command *c, const prov_command *request)
{
    const prov__strings *params = &c->params;
    prov__strings partly = {0};
    int rc;

    if ((rc = add_substituted(&c->arguments, request->arguments, params, &c->used_params)) == 0 &&
        (rc = add_substituted(&partly, (const char *const *)c->arguments.items, &c->unkeyed,
                              NULL)) == 0 &&
        (rc = add_substituted(&c->final_arguments, (const char *const *)partly.items, &c->secrets,
                              NULL)) == 0 &&
        (rc = add_substituted(&c->patterns, request->inputs, params, NULL)) == 0 &&
        (rc = add_substituted(&c->declared_outputs, request->outputs, params, NULL)) == 0 &&
        (rc = add_substituted(&c->runtime, request->runtime, params, NULL)) == 0 &&
        (rc = add_substituted(&c->tools, request->tools, params, NULL)) == 0 && request->stdin_path)
        rc = substitute(&c->stdin_path, request->stdin_path, params, NULL);
    prov__strings_clear(&partly);
    prov__strings_sort(&c->patterns);
    prov__strings_sort(&c->runtime);
    prov__strings_sort(&c->tools);
    return rc;
}

int prov__command_read(prov__command *c, const prov_command *request)
{
    int rc;

    c->stdin_fd = c->status = -1;
    c->flags = request->flags;
    c->output = request->output;
    c->ok_status[0] = true;
    if (!request->arguments || !request->arguments[0])
        return prov__fail(PROV_EINVAL, "there is no command to run; name a program");
    if (request->code_id && !*request->code_id)
        return prov__fail(PROV_EINVAL, "the code id is empty; name the program's version");
    for (const int *status = request->ok_statuses; status && *status; status++) {
        if (*status < 0 || *status > 255)
            return prov__fail(PROV_EINVAL, "%d is not an exit status, which is 0 to 255", *status);
        c->ok_status[*status] = true;
    }
    if ((rc = prov__string_set(&c->code_id, request->code_id)) < 0 ||
        (rc = prov__string_set(&c->computer, request->computer)) < 0 ||
        (rc = read_variables(c, request)) < 0 || (rc = read_folder(c, request->folder)) < 0)
        return rc;
    return read_words(c, request);
}

static const char *secret_value(const char *secret)
{
    secret += name_length(secret);
    return *secret ? secret + 1 : secret;
}

const char *prov__command_find_secret(const prov__command *c, const void *bytes, size_t size)
{
    for (size_t i = 0; i < c->secrets.count; i++) {
        const char *value = secret_value(c->secrets.items[i]);

        if (*value && memmem(bytes, size, value, strlen(value)))
            return c->secrets.items[i];
    }
    return NULL;
}

json_t *prov__command_redact(const prov__command *c, const char *text)
{
    prov__buffer safe = {0};
    json_t *value;

    if (!text || !prov__command_find_secret(c, text, strlen(text)))
        return prov__value_text(text);
    while (*text) {
        const char *longest = NULL;
        size_t length = 0;

        for (size_t i = 0; i < c->secrets.count; i++) {
            const char *secret = secret_value(c->secrets.items[i]);

            if (strlen(secret) > length && prov__starts_with(text, secret))
                longest = c->secrets.items[i], length = strlen(secret);
        }
        if (longest)
            prov__buffer_printf(&safe, "{{%.*s}}", (int)name_length(longest), longest);
        else
            prov__buffer_add(&safe, text, length = 1);
        text += length;
    }
    value = safe.failed ? NULL : prov_json_from_bytes(safe.bytes);
    prov__buffer_clear(&safe);
    return value;
}

void prov__command_free(void *state)
{
    prov__command *c = state;
    prov__strings *lists[] = {&c->arguments,   &c->patterns,        &c->declared_outputs,
                              &c->runtime,     &c->tools,           &c->env,
                              &c->params,      &c->unkeyed,         &c->secrets,
                              &c->used_params, &c->final_arguments, &c->environment,
                              &c->absent,      &c->named_in_outputs};

    for (size_t i = 0; i < PROV__COUNT(lists); i++)
        prov__strings_clear(lists[i]);
    for (size_t i = 0; i < c->outputs.count; i++)
        prov__output_clear(&c->outputs.items[i]);
    prov__close(&c->stdin_fd);
    if (c->stdin_spool)
        unlink(c->stdin_spool);
    prov__restore_clear(&c->restore);
    prov__tree_clear(&c->results);
    prov__tree_clear(&c->spared);
    prov__tree_clear(&c->users_own);
    prov__clearing_clear(&c->clearing);
    prov__tree_clear(&c->watched);
    prov__tree_clear(&c->assumed);
    prov__streams_free(c->streams);
    prov__trace_free(c->trace);
    prov__sandbox_free(c->sandbox);
    json_decref(c->locale);
    free(c->outputs.items);
    free(c->code_id);
    free(c->computer);
    free(c->stdin_path);
    free(c->stdin_spool);
    free(c->stdin_name);
    free(c->folder);
    free(c->project);
    free(c->program);
    free(c);
}
