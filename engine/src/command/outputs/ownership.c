#include "command/outputs/ownership.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "checkout/placement.h"
#include "checkout/set_aside.h"
#include "command/outputs/places.h"
#include "command/outputs/results.h"
#include "command/types.h"
#include "node/neighbours.h"
#include "value/value.h"

int prov__outputs_sort_files(prov__displaced *displaced, prov_process *process, prov__tree *files)
{
    const prov__command *command = process->state;
    int rc = prov__displaced_save_contents(process->store, files);

    for (size_t i = 0; i < command->plan.outputs.count && rc == PROV_OK; i++) {
        const prov__output *output = &command->plan.outputs.items[i];

        rc = prov__displaced_sort(displaced, process->store, files, output->place.name,
                                  prov__output_path(output));
    }
    if (rc < 0)
        return rc;
    return prov__tree_settle(&displaced->users);
}

int prov__outputs_store_aside(int64_t *node, prov_process *process, prov__tree *files)
{
    const prov__command *command = process->state;
    char words[64];

    snprintf(words, sizeof words, "the outputs of node %" PRId64, process->node->id);
    prov__aside_cause cause = {
        .folder = command->plan.project, .words = words, .process = process->node->id};
    return prov__aside_store(node, process->store, files, &cause);
}

/* ---- What other commands left ---- */

static bool have_equal(const prov_node *a, const prov_node *b, const char *attribute)
{
    return prov__value_equal(json_object_get(a->attributes, attribute),
                             json_object_get(b->attributes, attribute));
}

/* A step of a pipeline keeps its label when its arguments change. */
static bool is_same_command(const prov_node *a, const prov_node *b)
{
    if (*prov_node_label(a) && strcmp(prov_node_label(a), prov_node_label(b)) == 0)
        return true;
    return have_equal(a, b, "arguments") && have_equal(a, b, "folder");
}

static int is_of_other_command(bool *out, const prov_process *process, int64_t output_id)
{
    prov__ports makers = {0};
    prov_node *output;
    int rc = prov_node_load_id(&output, process->store, output_id);

    if (rc == PROV_OK)
        rc = prov__node_ports(&makers, output, PROV_INCOMING, PROV_LINK_CREATE);
    *out = makers.count > 0 && !is_same_command(makers.items[0].node, process->node);
    prov__ports_clear(&makers);
    prov_node_free(output);
    return rc;
}

int prov__outputs_announce_others(prov_process *process, const prov__displaced *displaced)
{
    prov__tree files = {0};
    int64_t first_node = 0;
    bool several_nodes = false;
    char *names = NULL;
    int rc = PROV_OK;

    for (size_t i = 0; i < displaced->outputs.count && rc == PROV_OK; i++) {
        const prov__displaced_output *output = &displaced->outputs.items[i];
        bool is_others;

        rc = is_of_other_command(&is_others, process, output->node);
        if (rc < 0 || !is_others)
            continue;
        if (!first_node)
            first_node = output->node;
        several_nodes |= output->node != first_node;
        rc = prov__tree_add_part(&files, &output->files, "");
    }
    if (rc == PROV_OK && first_node)
        rc = prov__names_phrase(&names, &files);
    if (names)
        prov__notice(&process->store->core,
                     "clearing %s, which a different command left; 'prov checkout' gives %s back "
                     "from node %" PRId64 "%s",
                     names, files.count > 1 ? "them" : "it", first_node,
                     several_nodes ? " and others" : "");
    free(names);
    prov__tree_clear(&files);
    return rc;
}

/* ---- What this command leaves ---- */

int prov__outputs_note_staying(prov_process *process, const prov__entry *entry, const char *path)
{
    prov__command *command = process->state;
    int64_t placed_by;
    int rc = prov__placement_find(&placed_by, process->store, path, entry);

    if (rc < 0 || placed_by)
        return rc;
    return prov__tree_add(&command->run.users_own, entry->name, entry);
}

static bool was_replaced(const prov__entry *entry, void *results)
{
    const prov__entry *result = prov__tree_find(results, entry->name);

    return !result || !prov__entry_equal(result, entry);
}

static int record_placement(prov_process *process, const prov__output *output)
{
    const prov__command *command = process->state;
    const prov_node *node = prov__output_node(process, output);

    if (!node || output->left_alone || prov__output_is_bare_folder(command, output))
        return PROV_OK;

    prov__placement placement = {.path = prov__output_path(output),
                                 .node = node->id,
                                 .whole = !command->run.failed || output->implied,
                                 .claimed = process->hit || !output->implied,
                                 .exceptions = &command->run.users_own,
                                 .name = output->place.name};
    return prov__placement_record(process->store, &placement);
}

int prov__outputs_record_placements(prov_process *process)
{
    prov__command *command = process->state;
    int rc = prov__tree_settle(&command->run.users_own);

    prov__tree_drop(&command->run.users_own, 0, was_replaced, &command->run.results);
    for (size_t i = 0; i < command->plan.outputs.count && rc == PROV_OK; i++)
        rc = record_placement(process, &command->plan.outputs.items[i]);
    return rc;
}
