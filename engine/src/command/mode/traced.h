/* The traced mode: the key holds little more than the arguments, and a tracer finds the rest.
 *
 * The record of a traced run (trace/record.h) is one of the run's outputs, and no part of its key.
 * So several runs with different records can stand under one hash. Each is served only while the
 * files are as its record requires. */
#ifndef PROV__COMMAND_MODE_TRACED_H
#define PROV__COMMAND_MODE_TRACED_H

#include "command/labels.h"
#include "command/mode/mode.h"
#include "trace/record.h"

/* What a traced command has beyond any other. */
typedef struct prov__trace {
    struct prov__recording *recording; /* NULL until it runs */
    prov__tree inputs; /* the project's files that it used, and that were not declared */
} prov__trace;

extern const prov__key_rules prov__traced_key;
extern const prov__observation prov__tracing;

/* A prov__source_check that rejects a source whose record no longer holds. Otherwise the command
 * takes on the source's inputs and outputs. It needs the state that prov__tracing sets up. */
int prov__trace_check_source(prov__verdict *verdict, prov_node **node, prov__source *source,
                             prov_process *process);

/* Reads the record that a node holds. */
int prov__trace_load(json_t **out, prov_node *node);

/* Accepts NULL. */
void prov__trace_free(prov__trace *trace);

#endif
