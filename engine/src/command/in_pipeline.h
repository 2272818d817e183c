/* What a pipeline asks of a command beyond a prov_command, and what it reads from one. Each process
 * here must be a command. */
#ifndef PROV__COMMAND_IN_PIPELINE_H
#define PROV__COMMAND_IN_PIPELINE_H

#include <prov/command.h>

#include "base/buffer.h"
#include "base/strings.h"
#include "command/place.h"
#include "db/db.h"
#include "tree/tree.h"

/* ---- Before it is prepared ---- */

/* The real path of the pipeline's file, which no output may hold. It is borrowed. */
void prov__command_set_pipeline_file(prov_process *process, const char *path);

/* Makes a status from 0 to 255 one that means success. */
void prov__command_accept_status(prov_process *process, int status);

/* Replaces the function that gets its output. May be NULL. */
void prov__command_set_output(prov_process *process, prov_output_fn *output);

/* Records a parameter that the pipeline has filled in already. */
int prov__command_add_param(prov_process *process, const char *name, const char *value);

/* Says that a parameter is hashed where it was filled in, and so need not be hashed by itself. */
int prov__command_mark_param_used(prov_process *process, const char *name);

/* Takes files that count as inputs although they are not there, and leaves `files` empty. A command
 * with any can be served. A miss fails with PROV_ENOTFOUND before the node is stored. */
int prov__command_set_absent_inputs(prov_process *process, prov__tree *files);

/* Promises that it will not run, and that no step has. Preparing it then does no slow work: it
 * fails with PROV_EBUSY rather than read a large file. */
void prov__command_set_check_only(prov_process *process);

/* Borrows an object whose keys are the absolute paths of the side files (observed/side_files.h).
 * Each value is null, or the label of the one command that cannot do without the file. */
void prov__command_set_side_files(prov_process *process, const json_t *side_files);

/* Has it take any undeclared output that is not as it left it for a side file. */
void prov__command_assume_side_files(prov_process *process);

/* ---- Whether it has anything to do ---- */

/* Prepares it, and finds whether a valid result stands with its outputs in place. Unlike a hit,
 * that needs none of the stored contents. The outputs with the names in `may_be_absent` need not be
 * in place. If it is current, the ids of its output nodes are appended to `outputs`. */
int prov__command_is_current(bool *out, prov__ids *outputs, prov_process *process,
                             const prov__strings *may_be_absent);

/* After that: the id of the valid result, in place or not; or 0. */
int64_t prov__command_source(const prov_process *process);

/* The same if that result has a record, and otherwise 0. */
int64_t prov__command_recorded_source(const prov_process *process);

/* Likewise: the absolute paths of the side files that this result does without. */
const prov__strings *prov__command_overlooked(const prov_process *process);

/* Prepares it, and finds what others have changed of that which the stored run `id` used. It is as
 * prov__record_recheck(). *out is also NULL if there is no record. */
int prov__command_recheck(char **out, prov_process *process, int64_t id, const json_t *passed_over);

/* The record of a stored command. *out is NULL if either is gone, or if it had none. */
int prov__command_load_record(json_t **out, prov_store *store, int64_t id);

/* Replaces *out by the accepted edit that its result or that source rests on, in words, or by NULL. */
int prov__command_describe_accepted(char **out, const prov_process *process);

/* ---- Reading it ---- */

const char *prov__command_project(const prov_process *process);

/* Gives a path the name that the command knows it by. */
int prov__command_place_of(prov__place *out, const prov_process *process, const char *path);

bool prov__command_is_on_computer(const prov_process *process);
bool prov__command_has_absent_inputs(const prov_process *process);

/* Whether this exit status means success. */
bool prov__command_is_ok_status(const prov_process *process, int status);

/* The files that were digested to identify its programs. */
const prov__tree *prov__command_program_files(const prov_process *process);

/* Whether it is watched or traced. False until it is prepared. */
bool prov__command_is_observed(const prov_process *process);

/* Whether it is not cached because another run wrote one of its outputs at the same time. */
bool prov__command_had_rival(const prov_process *process);

/* The record of its run, or of its source. NULL if there is none. */
const json_t *prov__command_record(const prov_process *process);

/* The files of its outputs, under their names: once it has ended, or was found to be current. */
const prov__tree *prov__command_results(const prov_process *process);

#endif
