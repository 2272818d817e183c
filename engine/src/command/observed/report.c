/* prov_node_trace(): the record of a traced command, as the declarations that it implies. */
#include <inttypes.h>
#include <prov/command.h>
#include <stdlib.h>
#include <string.h>

#include "command/labels.h"
#include "command/observed/trace.h"
#include "file/path.h"
#include "node/attributes.h"
#include "node/repository.h"
#include "tree/tree_value.h"
#include "value/json_print.h"
#include "value/value.h"

typedef struct trace_report {
    json_t *lists;
    const char *folder; /* where the command ran, relative to the project; "" for the project */
} trace_report;

/* Writes a name within the project as a path that starts at `folder`. */
static int relative_path(char **out, const char *folder, const char *name)
{
    prov__buffer path = {0};
    char *common = NULL;
    int rc;

    if ((rc = prov__string_set(&common, folder)) < 0)
        return rc;

    /* Climb until the name lies within. Every name lies within "". */
    while (!prov__path_within(name, common)) {
        char *slash = strrchr(common, '/');

        common[slash ? slash - common : 0] = '\0';
        prov__buffer_text(&path, "../");
    }
    prov__buffer_text(&path, prov__path_within(name, common));
    free(common);
    return prov__buffer_take(out, &path);
}

/* Appends a path of the record to a list, as it would be declared where the command ran. */
static int add_path(trace_report *report, const char *list, const char *name)
{
    char *path;
    int rc;

    if ((rc = relative_path(&path, name[0] == '/' ? "" : report->folder, name)) < 0)
        return rc;
    rc = prov__value_append(json_object_get(report->lists, list), json_string_nocheck(path));
    free(path);
    return rc;
}

static bool is_file_with_digest(const json_t *state)
{
    const char *text = json_string_value(state);

    return text && (prov__starts_with(text, "file ") || prov__starts_with(text, "executable "));
}

static int add_input(trace_report *report, const char *name, const json_t *declared)
{
    int rc;

    if (name[0] == '/')
        return add_path(report, "system_files", name);

    if ((rc = add_path(report, "inputs", name)) < 0)
        return rc;
    if (json_object_get(declared, name))
        return PROV_OK;
    return add_path(report, "undeclared_inputs", name);
}

static int add_inputs(trace_report *report, const json_t *record, prov_node *command)
{
    const prov__tree *tree;
    int rc;

    if ((rc = prov__node_tree(&tree, command)) < 0)
        return rc;

    json_t *declared = prov__tree_value(tree);
    if (!declared)
        return prov__fail_memory();

    const char *stdin_name = prov__node_text(command, "stdin");
    json_t *paths = json_object_get(record, "paths");
    const char *name;
    json_t *state;

    json_object_foreach (paths, name, state) {
        bool is_stdin = stdin_name && strcmp(name, stdin_name) == 0;

        if (is_stdin || !is_file_with_digest(state))
            continue;
        if ((rc = add_input(report, name, declared)) < 0)
            break;
    }
    json_decref(declared);
    return rc;
}

static int add_outputs(trace_report *report, const json_t *record, const prov_node *command)
{
    json_t *outputs = json_object_get(command->attributes, "outputs");
    const char *name;
    json_t *label;
    int rc;

    json_object_foreach (outputs, name, label)
        if ((rc = add_path(report, "outputs", name)) < 0)
            return rc;

    const json_t *written = json_object_get(record, "written");
    for (size_t i = 0; i < json_array_size(written); i++) {
        name = json_string_value(json_array_get(written, i));
        if (name && (rc = add_path(report, "undeclared_outputs", name)) < 0)
            return rc;
    }
    return PROV_OK;
}

static int fill_lists(json_t *lists, const json_t *record, prov_node *command)
{
    const char *folder = prov__node_text(command, "folder");
    int rc;

    if (!lists || !folder)
        return prov__fail_memory();

    trace_report report = {.lists = lists, .folder = strcmp(folder, ".") == 0 ? "" : folder};
    if ((rc = add_inputs(&report, record, command)) < 0)
        return rc;
    return add_outputs(&report, record, command);
}

int prov_node_trace(char **json, prov_node *command)
{
    json_t *record;
    int rc;

    if (!json || !command)
        return prov__fail_null();
    *json = NULL;
    if ((rc = prov__trace_of_node(&record, command)) < 0)
        return rc;
    if (!record)
        return prov__fail(PROV_ENOTFOUND,
                          "node %" PRId64 " has no trace; run its command without --no-trace",
                          command->id);

    json_t *lists = json_pack("{s[] s[] s[] s[] s[]}", "inputs", "outputs", "undeclared_inputs",
                              "undeclared_outputs", "system_files");
    rc = fill_lists(lists, record, command);
    json_decref(record);
    return prov__value_hand_over(json, lists, rc);
}
