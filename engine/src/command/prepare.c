#include "command/prepare.h"

#include <stdlib.h>

#include "command/inputs/changes.h"
#include "command/inputs/gather.h"
#include "command/inputs/standard_input.h"
#include "command/key/key.h"
#include "command/key/programs.h"
#include "command/labels.h"
#include "command/mode/table.h"
#include "command/not_cached.h"
#include "command/outputs/claims.h"
#include "command/outputs/listing.h"
#include "command/types.h"
#include "node/hash.h"
#include "node/recipe.h"

/* A step of a pipeline has read its inputs before it waits, and the other run may have written
 * them since. */
static int check_inputs_after_waiting(prov_process *process)
{
    char *change;
    int rc = prov__inputs_find_changed(&change, process);

    if (rc == PROV_OK && change)
        rc = prov__not_cached(process, "its inputs changed while it waited for another run");
    free(change);
    return rc;
}

int prov__command_claim(bool *won, prov_process *process)
{
    const prov__command *command = process->state;
    int rc;

    *won = false;

    /* The writer of the pipe may be a run that needs the same paths. */
    if ((rc = prov__inputs_read_pipe(process)) < 0)
        return rc;

    if ((rc = prov__outputs_declare(process)) < 0)
        return rc;
    if ((rc = prov__outputs_try_claim(won, process)) < 0)
        return rc;

    if (*won && command->run.claim.has_waited && process->phase == PROV__PREPARED)
        return check_inputs_after_waiting(process);
    return PROV_OK;
}

/* ---- The key ---- */

static bool is_file_label(const char *label)
{
    return prov__starts_with(label, PROV__FILE_LABELS) ||
           prov__starts_with(label, PROV__READ_LABELS);
}

/* The links from a command's files are not hashed, so the caller's inputs must not look like
 * them. */
static int reserve_file_labels(prov_node *node)
{
    for (size_t i = 0; i < node->incoming.count; i++) {
        const prov__port *link = &node->incoming.items[i];

        if (link->type & PROV_LINKS_INPUT && is_file_label(link->label))
            return prov__fail(PROV_EINVAL,
                              "labels that begin with '%s' or '%s' are for a command's files; "
                              "rename the input '%s'",
                              PROV__FILE_LABELS, PROV__READ_LABELS, link->label);
    }
    return prov__recipe_ignore(node, PROV__IGNORED_INPUTS, PROV__FILE_LABELS "*");
}

static int make_key(prov_process *process, const prov__key_rules *rules)
{
    int rc;

    if (rules->start && (rc = rules->start(process)) < 0)
        return rc;

    /* The outputs come first, as they are kept out of the programs and the inputs. */
    if ((rc = prov__outputs_declare(process)) < 0)
        return rc;
    if ((rc = prov__key_add_programs(process)) < 0)
        return rc;
    if ((rc = prov__inputs_gather(process)) < 0)
        return rc;
    if ((rc = prov__key_add_rest(process)) < 0)
        return rc;

    if (rules->finish)
        return rules->finish(process);
    return PROV_OK;
}

int prov__command_prepare(prov_process *process)
{
    prov__command *command = process->state;
    int rc;

    if ((rc = prov__mode_choose(&command->mode, &command->request, &process->store->core)) < 0)
        return rc;

    const prov__mode *mode = command->mode;
    if (mode->venue->set_up && (rc = mode->venue->set_up(process)) < 0)
        return rc;
    if ((rc = reserve_file_labels(process->node)) < 0)
        return rc;
    if (mode->observation && (rc = mode->observation->set_up(process)) < 0)
        return rc;
    return make_key(process, mode->key);
}

int prov__command_refine_lock(prov__digest *lock, prov_process *process)
{
    const prov__command *command = process->state;
    const prov__observation *observation = command->mode->observation;

    if (observation && observation->refine_lock)
        return observation->refine_lock(lock, process);
    return PROV_OK;
}
