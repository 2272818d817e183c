/* What was cleared from the outputs' places for one run. See clearing.h. */
#ifndef PROV__COMMAND_OUTPUTS_CLEARING_STATE_H
#define PROV__COMMAND_OUTPUTS_CLEARING_STATE_H

#include "checkout/hiding.h"

/* Starts zeroed. */
typedef struct prov__clearing {
    prov__hiding hiding;
    prov__tree hidden;  /* the files that are renamed away, as they were scanned */
    prov__tree exposed; /* saved files of the user's that stay, and that the run may overwrite */
    prov__tree unsaved; /* those that are too large to be saved */
    prov__tree behind_link; /* what stays behind links that the command may or may not make */
    int64_t aside_node;
} prov__clearing;

#endif
