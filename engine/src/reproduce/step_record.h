/* From the record of one command to a step of a lineage. */
#ifndef PROV__REPRODUCE_STEP_RECORD_H
#define PROV__REPRODUCE_STEP_RECORD_H

#include "reproduce/lineage.h"

/* Fills in a new step, but for its name and its feeds. Adds the files that it read outside the project
 * to `outside`, which is not settled. Clear that even after a failure. */
int prov__step_read_record(prov__tree *outside, prov__lineage_step *step, prov_lineage *lineage,
                           prov_node *command);

/* Adds what a command printed, and settles the tree. */
int prov__step_read_streams(prov__tree *out, prov_node *command);

/* Of a program's identity, the part that is the same wherever it is installed. NULL if memory is
 * short. */
json_t *prov__program_digests(const json_t *identity);

#endif
