/* Making the outputs that several science plugins give. */
#ifndef PROV__SCIENCE_OUTPUTS_H
#define PROV__SCIENCE_OUTPUTS_H

#include <prov/process.h>
#include <prov/structure.h>

/* Sets the output `label` to a new structure node. */
int prov__output_structure(prov_process *process, const char *label,
                           const prov_structure *structure);

/* Sets the output `label` to a new node with one array, of that name, with three columns. */
int prov__output_rows(prov_process *process, const char *label, const double *numbers, size_t rows);

#endif
