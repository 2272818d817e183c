/* What a command keeps for the sake of a record (trace/record.h): its own run's, or a source's.
 *
 * The record of a watched or traced run is one of the run's outputs, and no part of its key. So
 * several runs with different records can stand under one hash. Each is served only while the files
 * and the variables are as its record requires. */
#ifndef PROV__COMMAND_OBSERVED_TRACE_H
#define PROV__COMMAND_OBSERVED_TRACE_H

#include "process/process.h"
#include "trace/result.h"
#include "trace/scope.h"

typedef struct prov__trace {
    prov__strings environment;       /* as the caller gave it, without what prov adds for a run */
    prov__strings settled_variables; /* see prov__trace_scope */
    prov__cleared_path *cleared;     /* likewise */
    char *stdin_path;
    char *vouched_program;

    struct prov__recording *recording; /* NULL until it runs */
    prov__trace_result result;         /* of that run */

    json_t *record;    /* of that run, or of the source that was accepted; else NULL */
    prov__tree inputs; /* the project's files that the record names, and that are not in the key */
} prov__trace;

/* Gives a command its prov__trace, before its key is made. */
int prov__trace_set_up(prov_process *process);

/* Makes a record the command's own. `outputs` lists what it writes undeclared. */
int prov__trace_adopt(prov_process *process, json_t *record, const json_t *outputs);

/* Forgets all that was adopted. */
int prov__trace_forget(prov_process *process);

/* The scope is good until the next call, or until the command's outputs change. */
int prov__trace_scope_of(prov__trace_scope *out, prov_process *process);

/* Makes the digest under which identical runs wait for each other depend on the variables too. */
int prov__trace_refine_lock(prov__digest *lock, prov_process *process);

/* Makes the unstored node that holds a record. Free it even after a failure. */
int prov__trace_to_node(prov_node **out, prov_store *store, const json_t *record);

/* Reads the record that a node holds. */
int prov__trace_load(json_t **out, prov_node *node);

/* The record of a stored command. *out is NULL if it has none, or if that is gone or damaged. */
int prov__trace_of_node(json_t **out, prov_node *command);

/* Whether a stored command was watched, even if its record is gone. */
int prov__was_watched(bool *out, prov_node *command);

/* Accepts NULL. */
void prov__trace_free(prov__trace *trace);

#endif
