#include "command/request.h"

#include <stdlib.h>
#include <string.h>

#include "base/arguments.h"
#include "base/error.h"
#include "command/named_values.h"
#include "exec/environment.h"
#include "node/node.h"

int prov__request_check_flags(unsigned flags)
{
    const unsigned known = PROV_COMMAND_ECHO | PROV_COMMAND_INHERIT_STDIN |
                           PROV_COMMAND_FORWARD_SIGNALS | PROV_COMMAND_TRACE |
                           PROV_COMMAND_NO_TRACE | PROV_COMMAND_ALLOW_NETWORK |
                           PROV_COMMAND_ALLOW_INCOMPLETE | PROV_COMMAND_HERMETIC;
    int rc;

    if ((rc = prov__flags_check(flags, known, "prov_command")) < 0)
        return rc;
    if (flags & PROV_COMMAND_TRACE && flags & (PROV_COMMAND_HERMETIC | PROV_COMMAND_NO_TRACE))
        return prov__fail(PROV_EINVAL, "a command cannot be both traced and %s; choose one",
                          flags & PROV_COMMAND_HERMETIC ? "hermetic" : "not traced");
    return PROV_OK;
}

/* ---- Statuses ---- */

static bool is_status(int number)
{
    return number >= 0 && number <= PROV__STATUS_MAX;
}

bool prov__request_accepts(const prov__request *request, int status)
{
    return is_status(status) && request->ok_status[status];
}

static int read_statuses(prov__request *request, const int *statuses)
{
    request->ok_status[0] = true;
    for (const int *status = statuses; status && *status; status++) {
        if (!is_status(*status))
            return prov__fail(PROV_EINVAL, "%d is not an exit status, which is 0 to 255", *status);
        request->ok_status[*status] = true;
    }
    return PROV_OK;
}

/* ---- Named values. Messages show only names, as a value may be secret. ---- */

typedef enum value_rule {
    VALUE_REQUIRED,
    VALUE_OPTIONAL
} value_rule;

static int check_item(const char *item, const prov__strings *earlier, const char *what,
                      value_rule rule)
{
    size_t length = prov__named_length(item);
    const char *value = item[length] ? item + length + 1 : NULL;
    bool is_name = length > 0 && strspn(item, PROV__NAME_CHARACTERS) == length;

    if (!is_name || (!value && rule == VALUE_REQUIRED))
        return prov__fail(PROV_EINVAL,
                          "'%.*s' is not %s: write %sNAME=VALUE, with letters, digits and '_' "
                          "in the name",
                          (int)length, item, what, rule == VALUE_OPTIONAL ? "NAME or " : "");

    const char *earlier_value = prov__environment_find(earlier, item, length);
    if (value && earlier_value && strcmp(value, earlier_value) != 0)
        return prov__fail(PROV_EINVAL, "'%.*s' is given two different values; keep one",
                          (int)length, item);
    return PROV_OK;
}

static int read_named(prov__strings *out, const char *const *items, const char *what,
                      value_rule rule)
{
    int rc;

    for (size_t i = 0; items && items[i]; i++) {
        if ((rc = check_item(items[i], out, what, rule)) < 0)
            return rc;
        if ((rc = prov__strings_add(out, items[i])) < 0)
            return rc;
    }
    prov__strings_sort(out);
    return PROV_OK;
}

static int check_apart(const prov__strings *first, const prov__strings *second, const char *roles)
{
    for (size_t i = 0; i < first->count; i++) {
        const char *item = first->items[i];

        if (prov__named_contains(second, item))
            return prov__fail(PROV_EINVAL, "'%.*s' cannot be both %s; keep one",
                              (int)prov__named_length(item), item, roles);
    }
    return PROV_OK;
}

static int read_named_values(prov__request *request, const prov_command *given)
{
    prov__strings *params = &request->params;
    prov__strings *unkeyed = &request->unkeyed;
    prov__strings *secrets = &request->secrets;
    int rc;

    if ((rc = read_named(params, given->params, "a parameter", VALUE_REQUIRED)) < 0)
        return rc;
    if ((rc = read_named(unkeyed, given->unkeyed, "an unkeyed value", VALUE_REQUIRED)) < 0)
        return rc;
    if ((rc = read_named(&request->env, given->env, "a variable", VALUE_OPTIONAL)) < 0)
        return rc;
    if ((rc = read_named(secrets, given->secrets, "a secret", VALUE_OPTIONAL)) < 0)
        return rc;

    if ((rc = check_apart(unkeyed, params, "unkeyed and a parameter")) < 0)
        return rc;
    if ((rc = check_apart(unkeyed, &request->env, "unkeyed and hashed")) < 0)
        return rc;
    if ((rc = check_apart(unkeyed, secrets, "unkeyed and secret")) < 0)
        return rc;
    return check_apart(params, secrets, "a parameter and secret");
}

/* ---- Texts that may hold parameters ---- */

static int read_texts(prov__request *request, const prov_command *given)
{
    const prov__strings *params = &request->params;
    int rc = prov__named_substitute_all(&request->arguments, given->arguments, params,
                                        &request->used_params);

    if (rc < 0)
        return rc;
    if ((rc = prov__named_substitute_all(&request->patterns, given->inputs, params, NULL)) < 0)
        return rc;
    if ((rc = prov__named_substitute_all(&request->outputs, given->outputs, params, NULL)) < 0)
        return rc;
    if ((rc = prov__named_substitute_all(&request->runtime, given->runtime, params, NULL)) < 0)
        return rc;
    if ((rc = prov__named_substitute_all(&request->tools, given->tools, params, NULL)) < 0)
        return rc;

    prov__strings_sort(&request->patterns);
    prov__strings_sort(&request->runtime);
    prov__strings_sort(&request->tools);

    if (!given->stdin_path)
        return PROV_OK;
    return prov__named_substitute(&request->stdin_path, given->stdin_path, params, NULL);
}

int prov__request_read(prov__request *request, const prov_command *given)
{
    int rc;

    if (!given->arguments || !given->arguments[0])
        return prov__fail(PROV_EINVAL, "there is no command to run; name a program");
    if (given->code_id && !*given->code_id)
        return prov__fail(PROV_EINVAL, "the code id is empty; name the program's version");

    request->flags = given->flags;
    request->output = given->output;
    if ((rc = read_statuses(request, given->ok_statuses)) < 0)
        return rc;
    if ((rc = prov__string_set(&request->code_id, given->code_id)) < 0)
        return rc;
    if ((rc = prov__string_set(&request->computer, given->computer)) < 0)
        return rc;
    if ((rc = read_named_values(request, given)) < 0)
        return rc;
    return read_texts(request, given);
}

void prov__request_clear(prov__request *request)
{
    prov__strings_clear(&request->arguments);
    free(request->code_id);
    free(request->computer);
    free(request->stdin_path);

    prov__strings_clear(&request->patterns);
    prov__strings_clear(&request->outputs);
    prov__strings_clear(&request->runtime);
    prov__strings_clear(&request->tools);

    prov__strings_clear(&request->env);
    prov__strings_clear(&request->secrets);
    prov__strings_clear(&request->params);
    prov__strings_clear(&request->unkeyed);
    prov__strings_clear(&request->used_params);

    prov__tree_clear(&request->absent_inputs);
    prov__strings_clear(&request->guarded_projects);
}
