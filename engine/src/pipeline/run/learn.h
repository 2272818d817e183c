/* Learning from the records of runs which steps need which, and which files are side files. A step
 * that has no valid result is judged by the last run that had its name. */
#ifndef PROV__PIPELINE_RUN_LEARN_H
#define PROV__PIPELINE_RUN_LEARN_H

#include "pipeline/make_state.h"

/* Replaces the make's pipeline, writes and side files, and marks as wanted what a wanted step turns
 * out to need. It doubts steps as common_files.h says. No other thread may be using the make. */
int prov__make_learn(prov__make *make, prov_store *store);

#endif
