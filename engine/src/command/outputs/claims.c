#include "command/outputs/claims.h"

#include <inttypes.h>

#include "base/clock.h"
#include "cache/rank.h"
#include "checkout/claiming.h"
#include "checkout/placement.h"
#include "checkout/recovery.h"
#include "command/not_cached.h"
#include "command/outputs/places.h"
#include "command/outputs/results.h"
#include "command/types.h"
#include "store/interruption.h"
#include "store/path_claims.h"

static int list_paths(prov__strings *paths, const prov__command *command)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < command->plan.outputs.count && rc == PROV_OK; i++) {
        const prov__output *output = &command->plan.outputs.items[i];

        rc = prov__strings_add(paths, output->real);
        if (rc == PROV_OK && output->behind)
            rc = prov__strings_add(paths, output->behind);
    }
    return rc;
}

static int locate_all(prov_process *process)
{
    prov__command *command = process->state;
    int rc = PROV_OK;

    for (size_t i = 0; i < command->plan.outputs.count && rc == PROV_OK; i++) {
        prov__output *output = &command->plan.outputs.items[i];

        rc = prov__output_locate(output, process);
        if (rc == PROV_OK && !output->implied)
            rc = prov__output_check(output, process);
    }
    return rc;
}

static int try_once(prov_process *process)
{
    prov__command *command = process->state;
    prov__strings paths = {0};
    int rc = locate_all(process);

    if (rc == PROV_OK)
        rc = list_paths(&paths, command);
    if (rc == PROV_OK)
        rc = prov__claim_paths_once(&command->run.claim, process->store, &paths);
    prov__strings_clear(&paths);
    return rc;
}

int prov__outputs_try_claim(bool *won, prov_process *process)
{
    prov__command *command = process->state;
    bool recovered = false;

    *won = true;
    if (command->plan.outputs.count == 0)
        return PROV_OK;

    /* The run that we waited for may have died, with files hidden that belong in these places. */
    int rc = try_once(process);
    if (rc == PROV_OK && command->run.claim.won && command->run.claim.has_waited)
        rc = prov__recover_hidden_files(&recovered, process->store);
    if (rc == PROV_OK && recovered)
        rc = try_once(process);
    *won = rc == PROV_OK && command->run.claim.won;
    return rc;
}

int prov__outputs_claim(prov_process *process)
{
    for (int attempt = 0;; attempt++) {
        bool won;
        int rc = prov__outputs_try_claim(&won, process);

        if (rc < 0 || won)
            return rc;
        if ((rc = prov__interruption_check(&process->store->core)) < 0)
            return rc;
        prov__back_off(attempt);
    }
}

static void find_other_writer(prov__claim_obstacle *obstacle, const prov__core *core,
                              const prov__strings *paths)
{
    for (size_t i = 0; i < paths->count && !obstacle->path; i++) {
        obstacle->holder = prov__path_other_writer(core, paths->items[i]);
        if (obstacle->holder)
            obstacle->path = paths->items[i];
    }
}

/* A file that had no rival once it was read holds the run's own bytes, whatever came after. */
static bool may_have_rival(const prov__command *command, const prov__output *output)
{
    return !prov__output_is_bare_folder(command, output) &&
           !json_object_get(command->run.judged_outputs, output->real);
}

int prov__outputs_check_unclaimed(prov_process *process)
{
    prov__command *command = process->state;
    prov__claim_obstacle obstacle = {0};
    prov__strings paths = {0};
    int rc = PROV_OK;

    for (size_t i = 0; i < command->plan.outputs.count && rc == PROV_OK; i++) {
        const prov__output *output = &command->plan.outputs.items[i];

        if (output->implied && may_have_rival(command, output))
            rc = prov__strings_add(&paths, output->real);
    }
    if (rc == PROV_OK)
        rc = prov__paths_find_obstacle(&obstacle, &process->store->core, &paths);
    if (rc == PROV_OK && !obstacle.path)
        find_other_writer(&obstacle, &process->store->core, &paths);
    if (rc == PROV_OK && obstacle.path)
        rc = prov__not_cached(process, "process %ld was writing '%s' at the same time",
                              (long)obstacle.holder,
                              prov__path_for_table(&process->store->core, obstacle.path));
    command->run.had_rival |= obstacle.path != NULL;
    prov__strings_clear(&paths);
    return rc;
}

/* A hit wrote stored bytes, and its source is none the worse. */
int prov__rival_withdraw(prov_store *store, int64_t id)
{
    prov_node *rival;
    int rc = prov_node_load_id(&rival, store, id);

    if (rc == PROV_OK && !rival->cached_from_text[0])
        rc = prov__rank_withdraw(rival);
    prov_node_free(rival);
    return rc;
}

static int check_output_shared(prov_process *process, const prov__output *output)
{
    prov__command *command = process->state;
    prov__ids rivals = {0};

    /* Within our claim, another claim can only be that of a run which our own command started. */
    int rc = prov__placements_since(&rivals, process->store, command->run.placements_mark,
                                    prov__output_path(output), !output->implied);
    for (size_t i = 0; i < rivals.count && rc == PROV_OK; i++) {
        rc = prov__not_cached(process,
                              "node %" PRId64 " wrote '%s' at the same time; "
                              "runs that declare it with -o take turns",
                              rivals.items[i], prov__name_shown(output->place.name));
        if (rc == PROV_OK)
            rc = prov__rival_withdraw(process->store, rivals.items[i]);
    }
    command->run.had_rival |= rivals.count > 0;
    prov__ids_clear(&rivals);
    return rc;
}

int prov__outputs_check_shared(prov_process *process)
{
    const prov__command *command = process->state;
    int rc = PROV_OK;

    for (size_t i = 0; i < command->plan.outputs.count && rc == PROV_OK; i++) {
        const prov__output *output = &command->plan.outputs.items[i];

        if (may_have_rival(command, output))
            rc = check_output_shared(process, output);
    }
    return rc;
}
