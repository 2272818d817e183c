/* The queues of ready steps, and the counts that say when a make is over. While other threads run,
 * the caller of each function here holds the scheduler's state_lock. */
#ifndef PROV__PIPELINE_RUN_QUEUE_H
#define PROV__PIPELINE_RUN_QUEUE_H

#include "pipeline/run/scheduler.h"

/* Counts what each pending step waits for, and queues those that are ready. */
void prov__queues_fill(prov__scheduler *scheduler);

/* How many steps in a queue have not been taken. */
size_t prov__queue_length(const prov__queue *queue);

/* Takes the next step, which then counts as running. False if there is none, or the make is
 * stopping. */
bool prov__queue_take(size_t *index, prov__scheduler *scheduler, prov__queue *queue);

/* Notes how a step that was taken has ended, queues the steps that this makes ready, and signals
 * the threads that wait. */
void prov__queues_note_end(prov__scheduler *scheduler, size_t index, prov_step_state state);

/* Whether no step is running, and none will be taken. */
bool prov__queues_are_finished(const prov__scheduler *scheduler);

#endif
