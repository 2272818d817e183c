#include "audit/recorded_variables.h"

#include <stdlib.h>

#include "command/in_audit.h"
#include "exec/environment.h"
#include "node/node.h"
#include "process/session.h"
#include "trace/variables.h"

static int add_variable(prov__strings *list, const char *name, const json_t *value)
{
    char *text;
    char *assignment;
    int rc;

    if (json_is_null(value))
        return prov__strings_add(list, name);

    if ((rc = prov_json_to_bytes(&text, value)) < 0)
        return rc;
    rc = prov__string_printf(&assignment, "%s=%s", name, text);
    free(text);
    if (rc < 0)
        return rc;
    return prov__strings_adopt(list, assignment);
}

int prov__recorded_variables(prov__strings *list, json_t *variables)
{
    const char *name;
    json_t *value;
    int rc;

    json_object_foreach (variables, name, value)
        if ((rc = add_variable(list, name, value)) < 0)
            return rc;
    return PROV_OK;
}

/* The locale is recorded as one name, or as a name for each category. In the second case LC_ALL is
 * emptied, so that it does not override them. */
int prov__recorded_locale(prov__strings *list, const json_t *attributes)
{
    json_t *locale = json_object_get(attributes, "locale");
    const char *name = json_is_string(locale) ? json_string_value(locale) : "";
    char *assignment;
    int rc;

    if (json_object_get(json_object_get(attributes, "env"), "LC_ALL"))
        return PROV_OK;

    if ((rc = prov__string_printf(&assignment, "LC_ALL=%s", name)) < 0)
        return rc;
    if ((rc = prov__strings_adopt(list, assignment)) < 0)
        return rc;
    return prov__recorded_variables(list, locale);
}

void prov__unset_recorded_variables(prov_process *process, json_t *variables)
{
    const char *name;
    json_t *value;

    json_object_foreach (variables, name, value)
        if (json_is_null(value))
            prov__command_unset_variable(process, name);
}

int prov__find_changed_variable(char **out, prov_node *command, const json_t *record)
{
    prov__strings environment = {0};
    prov__trace_scope scope = {
        .core = &command->store->core,
        .environment = &environment,
        .settled_variables = &(prov__strings){0},
        .key = &command->store->session->fingerprint_key,
    };

    *out = NULL;
    if (!record)
        return PROV_OK;

    int rc = prov__environment_inherit(&environment);
    if (rc == PROV_OK)
        rc = prov__variables_check_quickly(out, record, &scope);
    prov__strings_clear(&environment);
    return rc;
}
