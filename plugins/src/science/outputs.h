/* Making the outputs that several science plugins give. */
#ifndef PROV__SCIENCE_OUTPUTS_H
#define PROV__SCIENCE_OUTPUTS_H

#include <prov/process.h>

#include "data/full_structure.h"

/* Sets the output "structure" to a new node. */
int prov__output_structure(prov_process *process, prov__full_structure *structure);

/* Sets the output `label` to a new node with one array of that name. */
int prov__output_array(prov_process *process, const char *label, const double *numbers, size_t rank,
                       const size_t *shape);

/* The same, for an array with three columns. */
int prov__output_rows(prov_process *process, const char *label, const double *numbers, size_t rows);

/* Sets the exit message to `lead`, followed by what a code printed, on one line. */
int prov__quote_failure(prov_process *process, const char *lead, const char *text, size_t length);

#endif
