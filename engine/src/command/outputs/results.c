#include "command/outputs/results.h"

#include <stdlib.h>
#include <string.h>

#include "file/path.h"
#include "node/file_data.h"
#include "node/repository.h"
#include "value/json_bytes.h"
#include "value/value.h"

/* NULL if there is no such output, or if memory runs out. */
static const char *label_of(const prov_node *command, const char *name)
{
    const json_t *labels = json_object_get(command->attributes, "outputs");
    json_t *key = prov_json_from_bytes(prov__name_shown(name));
    const json_t *label = json_object_get(labels, json_string_value(key));

    json_decref(key);
    return json_string_value(label);
}

static prov_node *find_created(const prov__ports *ports, const char *label)
{
    const prov__port *port = label ? prov__ports_find(ports, PROV_LINK_CREATE, label) : NULL;

    return port ? port->node : NULL;
}

const prov_node *prov__output_node(const prov_process *process, const prov__output *output)
{
    return find_created(&process->outputs, label_of(process->node, output->place.name));
}

bool prov__output_is_bare_folder(const prov__command *command, const prov__output *output)
{
    const prov__entry *result = prov__tree_find(&command->run.results, output->place.name);

    return output->implied && (!result || result->kind == PROV__FOLDER);
}

/* ---- From results to nodes ---- */

static int make_node(prov__ports *ports, prov_process *process, const char *name)
{
    const prov__command *command = process->state;
    const char *label = label_of(process->node, name);
    prov_node *node = NULL;

    if (!label)
        return prov__fail_memory();
    if (!prov__tree_holds(&command->run.results, name))
        return PROV_OK;

    int rc = prov__node_from_tree(&node, process->store, &command->run.results, name);
    if (rc == PROV_OK)
        rc = prov__ports_add(ports, PROV_LINK_CREATE, label, node);
    prov_node_free(node);
    return rc;
}

int prov__outputs_make_nodes(prov__ports *ports, prov_process *process)
{
    prov__command *command = process->state;
    const prov__outputs *outputs = &command->plan.outputs;
    int rc;

    if ((rc = prov__tree_settle(&command->run.results)) < 0)
        return rc;
    for (size_t i = 0; i < outputs->count; i++)
        if ((rc = make_node(ports, process, outputs->items[i].place.name)) < 0)
            return rc;
    return PROV_OK;
}

/* ---- From nodes to results ---- */

/* The one file of a file node takes the output's name. Those of a folder go below it. */
static int add_files(prov__tree *all, const char *name, prov_node *node)
{
    bool is_file = strcmp(node->type, "data.file") == 0;
    const prov__tree *files;
    int rc;

    if ((rc = prov__node_tree(&files, node)) < 0)
        return rc;
    if (!is_file && (rc = prov__tree_add(all, name, &(prov__entry){.kind = PROV__FOLDER})) < 0)
        return rc;

    for (size_t i = 0; i < files->count; i++) {
        const prov__entry *entry = &files->items[i];
        char *full_name;

        if ((rc = prov__path_join(&full_name, name, is_file ? "" : entry->name)) < 0)
            return rc;
        rc = prov__tree_add(all, full_name, entry);
        free(full_name);
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

/* `key` is the output's key in the attribute "outputs". */
static int add_output(prov__tree *all, const char *key, prov_node *node)
{
    char *shown = NULL;
    char *name = NULL;
    int rc;

    if ((rc = prov__key_to_bytes(&shown, key)) < 0)
        goto done;
    if ((rc = prov__string_printf(&name, "%s%s", *shown == '/' ? PROV__OUTSIDE : "", shown)) < 0)
        goto done;
    rc = add_files(all, name, node);

done:
    free(name);
    free(shown);
    return rc;
}

int prov__outputs_of(prov__tree *out, const prov__source *source)
{
    json_t *labels = json_object_get(source->node->attributes, "outputs");
    const char *key;
    json_t *label;
    int rc;

    json_object_foreach (labels, key, label) {
        prov_node *node = find_created(&source->outputs, json_string_value(label));

        if (node && (rc = add_output(out, key, node)) < 0)
            return rc;
    }
    return prov__tree_settle(out);
}
