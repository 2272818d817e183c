/* The steps that tracing adds to a command.
 *
 * The record of a traced run (trace/record.h) is one of the run's outputs, and no part of its key.
 * So several runs with different records can stand under one hash. Each is served only while the
 * files are as its record requires. */
#ifndef PROV__COMMAND_MODE_TRACED_H
#define PROV__COMMAND_MODE_TRACED_H

#include "exec/supervisor.h"
#include "process/process.h"
#include "trace/record.h"

/* The label of the output that holds the record. */
#define PROV__TRACE_LABEL "trace"

/* What a traced command has beyond any other. */
typedef struct prov__trace {
    struct prov__recording *recording; /* NULL until it runs */
    prov__tree inputs; /* the project's files that it used, and that were not declared */
} prov__trace;

int prov__trace_new(prov__trace **out);

/* Accepts NULL. */
void prov__trace_free(prov__trace *trace);

/* Before a run: makes the launch a traced one. */
int prov__trace_start(prov__launch *launch, prov_process *process);

/* After a run: makes outputs of the record and of what the run wrote, and finds its inputs. Marks
 * it as not cached if a hit could not stand in for it. */
int prov__trace_collect(prov_process *process);

/* Rejects a source whose record no longer holds. Otherwise the command takes on the source's inputs
 * and outputs, and *node is the node of the record, which the caller frees. */
int prov__trace_test(prov__verdict *verdict, prov_node **node, prov__source *source,
                     prov_process *process);

/* Reads the record that a node holds. */
int prov__trace_load(json_t **out, prov_node *node);

#endif
