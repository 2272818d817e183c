#include "pipeline/run/queue.h"

static void enqueue(prov__scheduler *scheduler, size_t index)
{
    bool on_computer = prov__step_computer(scheduler->make, index) != NULL;
    prov__queue *queue = on_computer ? &scheduler->on_computer : &scheduler->local;
    int rc = prov__ids_add(&queue->steps, (int64_t)index);

    if (rc < 0) {
        prov__failure_keep(&scheduler->error, rc);
        scheduler->stopping = true;
    }
}

void prov__queues_fill(prov__scheduler *scheduler)
{
    prov__make *make = scheduler->make;

    for (size_t index = 0; index < make->pipeline->steps.count; index++) {
        const prov__ids *before = &make->pipeline->steps.items[index].before;

        if (!prov__make_is_pending(make, index))
            continue;

        make->progress[index].unmet = 0;
        for (size_t i = 0; i < before->count; i++)
            if (!prov__state_is_done(make->progress[before->items[i]].state))
                make->progress[index].unmet++;
        if (make->progress[index].unmet == 0)
            enqueue(scheduler, index);
    }
}

size_t prov__queue_length(const prov__queue *queue)
{
    return queue->steps.count - queue->next;
}

bool prov__queue_take(size_t *index, prov__scheduler *scheduler, prov__queue *queue)
{
    if (scheduler->stopping || prov__queue_length(queue) == 0)
        return false;

    *index = (size_t)queue->steps.items[queue->next++];
    scheduler->running++;
    return true;
}

static void release_needers(prov__scheduler *scheduler, size_t index)
{
    const prov__ids *after = &scheduler->make->pipeline->steps.items[index].after;

    for (size_t i = 0; i < after->count; i++) {
        size_t needer = (size_t)after->items[i];
        prov__progress *progress = &scheduler->make->progress[needer];

        if (!prov__make_is_pending(scheduler->make, needer))
            continue;
        progress->unmet--;
        if (progress->unmet == 0)
            enqueue(scheduler, needer);
    }
}

void prov__queues_note_end(prov__scheduler *scheduler, size_t index, prov_step_state state)
{
    bool keeps_going = (scheduler->make->options.flags & PROV_MAKE_KEEP_GOING) != 0;

    scheduler->make->progress[index].state = state;
    scheduler->running--;

    if (state == PROV_STEP_FAILED)
        scheduler->failed++;
    else if (prov__state_is_done(state))
        release_needers(scheduler, index);

    if (scheduler->interrupted || (scheduler->failed > 0 && !keeps_going))
        scheduler->stopping = true;
    pthread_cond_broadcast(&scheduler->step_ended);
}

bool prov__queues_are_finished(const prov__scheduler *scheduler)
{
    if (scheduler->running > 0)
        return false;
    if (scheduler->stopping)
        return true;
    return prov__queue_length(&scheduler->local) == 0 &&
           prov__queue_length(&scheduler->on_computer) == 0;
}
