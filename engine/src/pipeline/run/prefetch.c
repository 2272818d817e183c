#include "pipeline/run/prefetch.h"

#include <string.h>

#include "node/handle.h"
#include "pipeline/run/queue.h"
#include "pipeline/step_command.h"
#include "share/prefetch.h"

#define STEPS_PER_REQUEST_MAX 256

/* Gives a step's cache key, if this store has no result for it. False too after a failure, which
 * the step will meet again when it runs. */
static bool find_unknown_key(prov__digest *out, const prov__make *make, size_t index,
                             prov_store *store)
{
    prov_process *process;
    bool known = false;

    int rc = prov__step_command(&process, make, index, store);
    if (rc == PROV_OK)
        rc = prov__step_hash(out, process);
    if (rc == PROV_OK)
        rc = prov__query_exists(&known, PROV__DB(store),
                                "SELECT 1 FROM node WHERE hash = ?1 AND rank IS NOT NULL",
                                PROV__ARGS(arg_digest(out)));
    prov_process_free(process);
    return rc == PROV_OK && !known;
}

/* Holding prepare_lock throughout keeps other threads from preparing these steps too early. */
static void ask_remotes(prov__scheduler *scheduler, const int64_t *steps, size_t step_count,
                        prov_store *store)
{
    prov__digest keys[STEPS_PER_REQUEST_MAX];
    size_t key_count = 0;

    pthread_mutex_lock(&scheduler->prepare_lock);
    for (size_t i = 0; i < step_count; i++)
        if (find_unknown_key(&keys[key_count], scheduler->make, (size_t)steps[i], store))
            key_count++;
    if (key_count > 1)
        prov__remotes_prefetch(store, keys, key_count);
    pthread_mutex_unlock(&scheduler->prepare_lock);
}

void prov__queue_prefetch(prov__scheduler *scheduler, prov__queue *queue, prov_store *store)
{
    int64_t steps[STEPS_PER_REQUEST_MAX];
    size_t count = prov__queue_length(queue);
    bool already_asked = queue->next < queue->asked;

    if (!scheduler->has_remotes || scheduler->stopping || already_asked || count < 2)
        return;

    if (count > STEPS_PER_REQUEST_MAX)
        count = STEPS_PER_REQUEST_MAX;
    memcpy(steps, queue->steps.items + queue->next, count * sizeof *steps);
    queue->asked = queue->next + count;

    pthread_mutex_unlock(&scheduler->state_lock);
    ask_remotes(scheduler, steps, count, store);
    pthread_mutex_lock(&scheduler->state_lock);
}
