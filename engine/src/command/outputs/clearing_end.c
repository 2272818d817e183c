/* The end of a run's clearing: putting files back, and dropping the rest. See
 * command/outputs/clearing.h. */
#include "command/outputs/clearing.h"

#include <stdlib.h>

#include "checkout/set_aside.h"
#include "command/outputs/ownership.h"
#include "command/outputs/places.h"
#include "command/types.h"
#include "file/path.h"
#include "store/lock.h"
#include "tree/changes.h"
#include "tree/scan.h"

/* If the command has turned a link somewhere else, the old place was never its output. */
static bool is_still_at_an_output(const prov__command *command, const prov__hidden *item)
{
    const prov__output *output = prov__output_covering(&command->plan.outputs, item->name);

    return output && prov__path_within(item->path, prov__output_path(output));
}

static int put_back(prov__strings *back, const prov__command *command, bool succeeded)
{
    const prov__hiding *hiding = &command->run.clearing.hiding;
    int rc = PROV_OK;

    for (size_t i = 0; i < hiding->count && rc == PROV_OK; i++)
        if (!succeeded || !is_still_at_an_output(command, &hiding->items[i]))
            rc = prov__hidden_put_back(back, &hiding->items[i]);
    return rc;
}

static int keep_late_files(prov_process *process, prov__tree *late)
{
    int64_t node;
    int rc = prov__contents_hold(&process->store->core);

    if (rc < 0)
        return rc;
    rc = prov__displaced_save_contents(process->store, late);
    if (rc == PROV_OK)
        rc = prov__outputs_store_aside(&node, process, late);
    if (rc == PROV_OK)
        rc = prov__aside_announce(process->store, node, late);
    prov__contents_release(&process->store->core);
    return rc;
}

/* A program that had a file or folder open can go on writing to it after it is hidden. */
static int save_late_changes(prov_process *process)
{
    prov__command *command = process->state;
    const prov__clearing *clearing = &command->run.clearing;
    prov__tree late = {0};
    int rc = PROV_OK;

    for (size_t i = 0; i < clearing->hiding.count && rc == PROV_OK; i++) {
        const prov__hidden *item = &clearing->hiding.items[i];

        if (item->hidden)
            rc = prov__tree_scan_changes(&late, &process->store->core, &clearing->hidden,
                                         item->name, item->hidden);
    }
    if (rc == PROV_OK && late.count > 0)
        rc = keep_late_files(process, &late);
    prov__tree_clear(&late);
    return rc;
}

/* A scanned file knows its real path, which holds even if the command has turned a link. */
static int is_untouched(bool *out, prov_process *process, const prov__entry *entry)
{
    const prov__command *command = process->state;
    const prov__entry *scanned = prov__tree_find(&command->run.clearing.behind_link, entry->name);
    struct stat info;

    if (scanned && !scanned->origin) {
        *out = true; /* a link or an empty folder */
        return PROV_OK;
    }
    if (!scanned)
        return prov__entry_is_in_place(out, &process->store->core, command->plan.project, entry);
    *out = false;
    if (lstat(scanned->origin->path, &info) < 0)
        return PROV_OK;
    return prov__entry_matches(out, &process->store->core, entry, scanned->origin->path, &info);
}

static int review_exposed(prov__strings *back, prov_process *process)
{
    prov__command *command = process->state;
    const prov__clearing *clearing = &command->run.clearing;
    prov__tree overwritten = {0};
    int rc = PROV_OK;

    for (size_t i = 0; i < clearing->exposed.count && rc == PROV_OK; i++) {
        const prov__entry *entry = &clearing->exposed.items[i];
        bool untouched;

        rc = is_untouched(&untouched, process, entry);
        if (rc == PROV_OK && untouched)
            rc = prov__strings_add(back, entry->name);
        else if (rc == PROV_OK)
            rc = prov__tree_add(&overwritten, entry->name, entry);
    }
    if (rc == PROV_OK)
        rc = prov__aside_announce(process->store, clearing->aside_node, &overwritten);
    prov__tree_clear(&overwritten);
    return rc;
}

static bool was_never_moved(const prov__entry *entry, void *exposed)
{
    return prov__tree_find(exposed, entry->name) != NULL;
}

/* A notice said that they were set aside, so another says that they are back. */
static int announce_back(prov_process *process)
{
    prov__command *command = process->state;
    prov__clearing *clearing = &command->run.clearing;
    prov__tree back = {0};
    char *names = NULL;
    int rc = prov__aside_files(NULL, &back, process->store, clearing->aside_node);

    prov__tree_drop(&back, 0, was_never_moved, &clearing->exposed);
    if (rc == PROV_OK && back.count > 0)
        rc = prov__names_phrase(&names, &back);
    if (names)
        prov__notice(&process->store->core, "put back %s", names);
    free(names);
    prov__tree_clear(&back);
    return rc;
}

int prov__clearing_finish(prov_process *process, bool succeeded)
{
    prov__command *command = process->state;
    prov__clearing *clearing = &command->run.clearing;
    prov__strings back = {0};

    if (clearing->hiding.count == 0)
        return PROV_OK;

    int rc = put_back(&back, command, succeeded);
    bool any_back = back.count > 0;
    if (rc == PROV_OK)
        rc = save_late_changes(process);
    if (rc == PROV_OK && clearing->aside_node)
        rc = review_exposed(&back, process);
    if (rc == PROV_OK)
        rc = prov__hiding_conclude(&clearing->hiding, process->store, &back);
    if (rc == PROV_OK && any_back && clearing->aside_node)
        rc = announce_back(process);
    prov__strings_clear(&back);
    prov__clearing_clear(clearing);
    return rc;
}
