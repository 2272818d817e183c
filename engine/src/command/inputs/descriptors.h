/* The open files beyond the three standard streams that a command inherits, as from `3< file`.
 *
 * It uses those with no call that names a path, so no watching sees that. But it shares their
 * offsets with us, and so a read or a write shows afterwards. */
#ifndef PROV__COMMAND_INPUTS_DESCRIPTORS_H
#define PROV__COMMAND_INPUTS_DESCRIPTORS_H

#include "process/process.h"

/* Starts zeroed. */
typedef struct prov__descriptors {
    struct prov__descriptor *items;
    size_t count, capacity;
} prov__descriptors;

/* Before the run. It finds none unless the command was asked to inherit, as a shell's child does. */
int prov__descriptors_note(prov__descriptors *out, const prov_process *process);

/* After the run: rules it out of the cache if it used one. */
int prov__descriptors_check(prov_process *process, const prov__descriptors *before);

void prov__descriptors_clear(prov__descriptors *descriptors);

#endif
