/* Running one step of a lineage in a folder that holds nothing but its inputs. */
#ifndef PROV__REPRODUCE_STEP_RUN_H
#define PROV__REPRODUCE_STEP_RUN_H

#include "reproduce/lineage.h"
#include "reproduce/scratch.h"

typedef struct prov__step_outcome {
    int status;
    prov__tree outputs; /* whose contents the scratch store has */

    /* Unconfined, it may have reached the user's files in spite of all. */
    bool was_watched;
    char *original_used; /* the path of one that it did, and that is not as its input was */
} prov__step_outcome;

/* `inputs` is settled, and the scratch store has its contents. Fails with PROV_ENOPROGRAM or
 * PROV_ENOEXEC if the command cannot start. Clear the outcome even after a failure. */
int prov__step_run(prov__step_outcome *out, prov__scratch *scratch, const prov_lineage *lineage,
                   const prov__lineage_step *step, const prov__tree *inputs, bool confined);

void prov__step_outcome_clear(prov__step_outcome *outcome);

#endif
