/* A step as a command, and a make as a workflow. This is the only part of the pipeline that looks
 * inside a process, or that uses command/in_pipeline.h. */
#ifndef PROV__PIPELINE_STEP_COMMAND_H
#define PROV__PIPELINE_STEP_COMMAND_H

#include "pipeline/make_state.h"
#include "process/process.h"

/* ---- Setting up ---- */

/* Gives the step as a command. The deleted temporary files of the steps that it needs count as
 * inputs; with any, it can be served but not run. Free *out even after a failure. */
int prov__step_command(prov_process **out, const prov__make *make, size_t index, prov_store *store);

/* Has it pass on what it prints as that comes. `output` may be NULL. */
void prov__step_set_output(prov_process *process, prov_output_fn *output);

/* Says whether its job is left to go on alone, or is waited for. */
void prov__step_set_detached(prov_process *process, bool detached);

/* Keeps it from storing the files that it reads. */
void prov__step_set_dry_run(prov_process *process);

/* A dry run, while no step has run yet, that fails with PROV_EBUSY rather than read a large
 * file. */
void prov__step_set_check_only(prov_process *process);

/* Has it take any undeclared output that is not as it left it for a side file. */
void prov__step_assume_side_files(prov_process *process);

/* Reads its inputs. */
int prov__step_prepare(prov_process *process);

/* Reads its inputs, and gives its cache key. */
int prov__step_hash(prov__digest *out, prov_process *process);

/* ---- Questions before it runs ---- */

/* Whether it has nothing to do. Its temporary files may be missing, unless the step was asked for
 * by name. If so, the step's progress gets all that is known of the result. */
int prov__step_is_current(bool *out, prov__make *make, size_t index, prov_process *process);

/* After that was true: stores the result under the step's name and values, if it lacks them. */
int prov__step_give_name(prov__progress *progress, const prov_process *process,
                         const prov_process *workflow);

/* Whether it has nothing to do and no output is missing. This changes no progress. */
int prov__step_is_complete(bool *out, prov_process *process);

/* After prov__step_is_complete(): the id of its valid result, if that has a record. Otherwise 0. */
int64_t prov__step_recorded_source(const prov_process *process);

/* Likewise: whether it is watched, has no such result, and so may read this file of its project as
 * well as any other. */
bool prov__step_may_read_anything(const prov_process *process, const char *path);

/* After prov__step_is_complete(): whether this file is one of the programs in its key. */
bool prov__step_uses_program(const prov_process *process, const char *path);

/* Expands one pattern as the step's command would. PROV_ENOTFOUND if it selects nothing. */
int prov__step_try_pattern(const prov_pipeline *pipeline, const prov__step *step,
                           const char *pattern, prov_store *store);

/* ---- Running ---- */

/* Runs a command on this machine to its end, but only starts a job. */
int prov__step_start(prov_process *process, void *context);

/* Takes a job that was started as far as it can go without waiting. */
int prov__step_poll(prov_process *process);

/* Whether there is nothing left to poll for. */
bool prov__step_has_ended(const prov_process *process);

/* Whether the failure `rc` means that it must really run, and so needs the deleted temporary files
 * among its inputs. `process` may be NULL. */
bool prov__step_lacks_temporaries(const prov_process *process, int rc);

/* ---- Results ---- */

/* Whether it finished with a status that the step allows, and made its outputs. */
bool prov__step_succeeded(const prov_process *process);

/* Whether the cache served it. */
bool prov__step_was_hit(const prov_process *process);

/* Whether another run wrote one of its outputs at the same time. `process` may be NULL. */
bool prov__step_had_rival(const prov_process *process);

/* Keeps the stored run `id` from serving any other. */
int prov__step_withdraw(prov_store *store, int64_t id);

/* Whether its outputs have every file of `expected`, with the same bytes. */
bool prov__step_made_files(const prov_process *process, const prov__tree *expected);

/* Appends the nodes of its declared outputs, as far as memory allows. */
void prov__step_list_outputs(prov__ids *nodes, const prov_process *process);

/* The node that holds its "stdout" or "stderr", or NULL. */
prov_node *prov__step_stream(const prov_process *process, const char *label);

/* Notes what the result leaves out, and which record it has. `process` may be NULL. */
int prov__step_note_result(prov__progress *progress, const prov_process *process);

/* ---- Records ---- */

/* Adds what the record of its run shows, as prov__footprint_add() does. `process` may be NULL. */
int prov__step_add_footprint(prov__footprint *out, const prov_process *process, bool with_outside);

/* Likewise for the stored run `id` of a step. That may be 0, or have no record. */
int prov__step_load_footprint(prov__footprint *out, const prov__step *step, prov_store *store,
                              int64_t id, bool with_outside);

/* A file that the step's result does without, and that is no side file; or NULL. */
const char *prov__step_find_wrongly_overlooked(const prov__make *make, size_t index);

/* Gives words for what others have changed of that which the step's record shows it to use, or
 * NULL. The caller frees them. */
int prov__step_recheck(char **out, const prov__make *make, size_t index, prov_store *store);

/* ---- The workflow ---- */

typedef struct prov__make_body {
    /* Does the work. `ending` starts as success. */
    int (*execute)(prov__ending *ending, prov_process *workflow, void *context);
    void *context;
} prov__make_body;

/* Gives the process that stands for a make. `body` must outlive it. */
int prov__make_process_new(prov_process **out, const prov__make *make, prov_store *store,
                           prov__make_body *body);

/* Whether that process, which is running, is putting off signals. */
bool prov__make_process_defers_signals(const prov_process *workflow);

#endif
