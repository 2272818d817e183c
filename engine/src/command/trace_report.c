/* A trace as the declarations that it implies. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "file/path.h"
#include "trace/trace.h"
#include "value/value.h"

/* Appends a project's name as a path from the folder where the command ran. */
static int add_path(json_t *report, const char *list, const char *folder, const char *name)
{
    prov__buffer path = {0};
    char *above = NULL;
    int rc = prov__string_set(&above, *name == '/' || strcmp(folder, ".") == 0 ? "" : folder);

    while (rc == PROV_OK && !prov__path_within(name, above)) {
        *(strrchr(above, '/') ? strrchr(above, '/') : above) = '\0';
        prov__buffer_text(&path, "../");
    }
    if (rc == PROV_OK) {
        prov__buffer_text(&path, prov__path_within(name, above));
        rc = prov__value_append(json_object_get(report, list),
                                path.failed ? NULL : json_string_nocheck(path.bytes));
    }
    prov__buffer_clear(&path);
    free(above);
    return rc;
}

static bool is_file_state(const json_t *state)
{
    const char *text = json_string_value(state);

    return text && (prov__starts_with(text, "file ") || prov__starts_with(text, "executable "));
}

static int fill(json_t *report, const json_t *record, prov_node *command)
{
    const char *folder = prov__node_text(command, "folder"),
               *from_stdin = prov__node_text(command, "stdin"), *name;
    const prov__tree *tree;
    json_t *declared = NULL, *item;
    size_t i;
    int rc = prov__node_tree(&tree, command);

    if (rc == PROV_OK && (!folder || !(declared = prov__tree_value(tree))))
        rc = prov__fail_memory();
    json_object_foreach (json_object_get(record, "paths"), name, item)
        if (rc == PROV_OK && is_file_state(item) &&
            !(from_stdin && strcmp(name, from_stdin) == 0) &&
            (rc = add_path(report, *name == '/' ? "system_files" : "inputs", folder, name)) ==
                PROV_OK &&
            *name != '/' && !json_object_get(declared, name))
            rc = add_path(report, "undeclared_inputs", folder, name);
    json_object_foreach (json_object_get(command->attributes, "outputs"), name, item)
        if (rc == PROV_OK)
            rc = add_path(report, "outputs", folder, name);
    json_array_foreach (json_object_get(record, "written"), i, item)
        if (rc == PROV_OK && json_is_string(item))
            rc = add_path(report, "undeclared_outputs", folder, json_string_value(item));
    json_decref(declared);
    return rc;
}

int prov_node_trace(char **json, prov_node *command)
{
    json_t *record = NULL, *report = NULL;
    prov_node *node = NULL;
    int rc;

    if (!json || !command)
        return prov__fail_null();
    if (strcmp(command->type, "calculation.command") != 0 ||
        (rc = prov_node_output(&node, command, PROV__TRACE_LABEL)) == PROV_ENOTFOUND)
        rc = prov__fail(PROV_ENOTFOUND,
                        "node %" PRId64 " has no trace; run its command with --trace", command->id);
    if (rc == PROV_OK && (rc = prov__trace_load(&record, node)) == PROV_OK)
        rc = fill(report = json_pack("{s[] s[] s[] s[] s[]}", "inputs", "outputs",
                                     "undeclared_inputs", "undeclared_outputs", "system_files"),
                  record, command);
    json_decref(record);
    prov_node_free(node);
    return prov__value_hand_over(json, report, rc);
}
