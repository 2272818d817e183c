#include "command/key/arguments.h"

#include <stdlib.h>
#include <string.h>

#include "command/key/attribute.h"
#include "command/place.h"
#include "command/secrets.h"
#include "command/types.h"
#include "file/path.h"
#include "node/attributes.h"
#include "value/value.h"

/* The name of the placeholder that stands for the project's folder. */
#define PROJECT_PLACEHOLDER "/"

/* The absolute path in an argument such as /a/b or --file=/a/b, or NULL. */
static const char *absolute_path_in(const char *argument)
{
    if (argument[0] == '/')
        return argument;

    const char *equals = strchr(argument, '=');
    return equals && equals[1] == '/' ? equals + 1 : NULL;
}

static bool is_input_in_project(const prov_process *process, const prov__place *place)
{
    const prov__command *command = process->state;

    if (!prov__path_within(place->path, command->plan.project))
        return false;

    const prov__entry *entry = prov__tree_find(&process->node->tree, place->name);
    return entry && prov__entry_is_file(entry);
}

/* Rewrites an absolute path into the project as one that starts at a placeholder. That is safe only
 * for a file whose contents are hashed, so for any other argument *out is NULL. */
static int make_portable(char **out, const prov_process *process, const char *argument)
{
    const prov__command *command = process->state;
    const char *path = absolute_path_in(argument);
    prov__place place = {0};

    *out = NULL;
    if (!path)
        return PROV_OK;

    int rc = prov__place_of(&place, command->plan.project, command->plan.folder, path);
    if (rc == PROV_OK && is_input_in_project(process, &place))
        rc = prov__string_printf(out, "%.*s{{" PROJECT_PLACEHOLDER "}}%s", (int)(path - argument),
                                 argument, place.name);
    prov__place_clear(&place);
    return rc;
}

/* *names_project says whether any argument was given the placeholder of the project. */
static int add_argument_list(bool *names_project, prov_process *process)
{
    const prov__command *command = process->state;
    json_t *list = json_array();
    int rc;

    *names_project = false;
    if ((rc = prov__node_put(process->node, "arguments", list)) < 0)
        return rc;

    for (size_t i = 0; i < command->request.arguments.count; i++) {
        const char *argument = command->request.arguments.items[i];
        char *portable;

        if ((rc = make_portable(&portable, process, argument)) < 0)
            return rc;
        if (portable) {
            argument = portable;
            *names_project = true;
        }

        rc = prov__value_append(list, prov__command_redact(command, argument));
        free(portable);
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

static bool occurs_in(const prov__strings *arguments, const char *text)
{
    for (size_t i = 0; i < arguments->count; i++)
        if (strstr(arguments->items[i], text))
            return true;
    return false;
}

/* Appends the names of the unkeyed values whose placeholders are in the arguments. */
static int list_unkeyed_placeholders(json_t *names, const prov__command *command)
{
    for (size_t i = 0; i < command->request.unkeyed.count; i++) {
        const char *assignment = command->request.unkeyed.items[i];
        size_t length = strcspn(assignment, "=");
        char *placeholder;
        int rc;

        if ((rc = prov__string_printf(&placeholder, "{{%.*s}}", (int)length, assignment)) < 0)
            return rc;
        bool used = occurs_in(&command->request.arguments, placeholder);
        free(placeholder);

        if (used && (rc = prov__value_append(names, json_stringn(assignment, length))) < 0)
            return rc;
    }
    return PROV_OK;
}

/* This list tells a placeholder in the arguments from the same characters meant literally. */
static int add_placeholders(prov_process *process, bool names_project)
{
    json_t *names = json_array();
    int rc;

    if ((rc = list_unkeyed_placeholders(names, process->state)) < 0)
        goto done;
    if (names_project && (rc = prov__value_append(names, json_string(PROJECT_PLACEHOLDER))) < 0)
        goto done;
    rc = prov__key_put(process->node, "placeholders", json_incref(names));

done:
    json_decref(names);
    return rc;
}

int prov__key_add_arguments(prov_process *process)
{
    bool names_project;
    int rc;

    if ((rc = add_argument_list(&names_project, process)) < 0)
        return rc;
    return add_placeholders(process, names_project);
}
