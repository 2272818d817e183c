#include "command/inputs/gather.h"

#include "command/inputs/arguments.h"
#include "command/inputs/patterns.h"
#include "command/inputs/standard_input.h"
#include "command/outputs/places.h"
#include "command/types.h"
#include "store/content.h"
#include "store/lock.h"
#include "store/reading.h"
#include "store/settings.h"
#include "tree/contents.h"
#include "tree/scan.h"

/* A size limit that no file is within. */
#define COPY_NONE (-1)

int prov__inputs_expand(prov__tree *tree, const prov_process *process)
{
    const prov__command *command = process->state;
    prov__input_patterns inputs = {
        .patterns = &command->request.patterns,
        .project = command->plan.project,
        .folder = command->plan.folder,
        .outputs = &command->plan.outputs,
        .absent_inputs = &command->request.absent_inputs,
    };

    return prov__patterns_expand(tree, &inputs, &process->store->core);
}

/* Fails with PROV_EBUSY if the digest of a large file is not known already. */
static int check_quick_to_digest(const prov__tree *tree, prov__core *core)
{
    for (size_t i = 0; i < tree->count; i++) {
        const prov__entry *entry = &tree->items[i];
        prov__digest digest;

        if (!entry->origin || entry->size <= PROV__INLINE_BYTES)
            continue;

        bool known;
        int rc = prov__stamp_recall(&known, &digest, core, &entry->origin->stamp);
        if (rc < 0)
            return rc;
        if (!known)
            return prov__fail(PROV_EBUSY, "a large input must be read");
    }
    return PROV_OK;
}

static int digest_inputs(prov_process *process)
{
    const prov__command *command = process->state;
    prov__tree *tree = &process->node->tree;
    prov__core *core = &process->store->core;
    int64_t copy_limit = COPY_NONE;
    int rc;

    if (command->request.check_only && (rc = check_quick_to_digest(tree, core)) < 0)
        return rc;
    if (!process->dry_run && (rc = prov__config_number(&copy_limit, core, "run.copy_limit")) < 0)
        return rc;

    if ((rc = prov__contents_hold(core)) < 0)
        return rc;
    rc = prov__tree_digest(tree, core, copy_limit);
    prov__contents_release(core);

    /* They are recorded by digest, so it is no fault if their contents are gone later. */
    for (size_t i = 0; i < tree->count; i++)
        tree->items[i].kept = false;
    return rc;
}

int prov__inputs_gather(prov_process *process)
{
    prov__tree *tree = &process->node->tree;
    int rc;

    if (tree->count > 0)
        return prov__fail(PROV_EINVAL,
                          "a command's files are its inputs; add no others to its node");

    if ((rc = prov__inputs_expand(tree, process)) < 0)
        return rc;
    if ((rc = prov__inputs_add_arguments(process)) < 0)
        return rc;
    if ((rc = prov__inputs_add_standard_input(process)) < 0)
        return rc;
    if ((rc = prov__tree_settle(tree)) < 0)
        return rc;

    if ((rc = prov__outputs_spare_standard_input(process)) < 0)
        return rc;
    return digest_inputs(process);
}
