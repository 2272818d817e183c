#include "command/observed/overwritten.h"

#include <prov/validity.h>
#include <string.h>

#include "command/history.h"
#include "command/inputs/gather.h"
#include "command/inputs/overwritten_names.h"
#include "command/labels.h"
#include "command/observed/run.h"
#include "command/types.h"
#include "node/link.h"
#include "node/write.h"

/* ---- Taking them out of the key ---- */

typedef struct overwritten_files {
    prov__strings names;
    prov__tree declared_inputs; /* these stay in the key */
    const char *stdin_name;     /* and so does this */
} overwritten_files;

static bool leaves_key(const prov__entry *entry, void *context)
{
    const overwritten_files *files = context;

    if (prov__tree_find(&files->declared_inputs, entry->name))
        return false;
    if (files->stdin_name && strcmp(files->stdin_name, entry->name) == 0)
        return false;

    for (size_t i = 0; i < files->names.count; i++)
        if (strcmp(files->names.items[i], entry->name) == 0)
            return true;
    return false;
}

static int make_key_again(prov_process *process, overwritten_files *files)
{
    prov_node *node = process->node;
    size_t count = node->tree.count;

    /* The run may have consumed a declared input. Its key then stays as it is, which is safe. */
    int rc = prov__inputs_expand(&files->declared_inputs, process);
    if (rc < 0)
        return rc == PROV_ENOMEM ? rc : PROV_OK;
    if ((rc = prov__tree_settle(&files->declared_inputs)) < 0)
        return rc;

    prov__tree_drop(&node->tree, 0, leaves_key, files);
    if (node->tree.count == count)
        return PROV_OK;

    if ((rc = prov__node_update_files(node)) < 0)
        return rc;
    if ((rc = prov__links_remove_inputs(node, PROV__FILE_LABELS)) < 0)
        return rc;
    return prov__history_link(process, &node->tree, PROV__FILE_LABELS);
}

/* ---- Learning ---- */

static bool was_overwritten(const prov_process *process, const prov__place *place)
{
    const prov__command *command = process->state;

    if (!prov_node_cached_from(process->node))
        return prov__observed_fate(process, place->path) == PROV__PATH_OVERWRITTEN;
    return prov__output_covering(&command->plan.outputs, place->name) &&
           !prov__tree_find(&process->node->tree, place->name);
}

static int learn_one(overwritten_files *files, prov_process *process, const prov__place *place)
{
    int rc;

    if ((rc = prov__overwritten_remember(process, place->name)) < 0)
        return rc;
    if (!prov__tree_find(&process->node->tree, place->name))
        return PROV_OK;
    return prov__strings_add(&files->names, place->name);
}

int prov__overwritten_learn(prov_process *process)
{
    const prov__command *command = process->state;
    const prov__plan *plan = &command->plan;
    overwritten_files files = {.stdin_name = plan->stdin_name};
    int rc = PROV_OK;

    for (size_t i = 0; i < plan->named_files.count && rc == PROV_OK; i++)
        if (was_overwritten(process, &plan->named_files.items[i]))
            rc = learn_one(&files, process, &plan->named_files.items[i]);
    if (rc == PROV_OK && files.names.count > 0)
        rc = make_key_again(process, &files);

    prov__strings_clear(&files.names);
    prov__tree_clear(&files.declared_inputs);
    return rc;
}
