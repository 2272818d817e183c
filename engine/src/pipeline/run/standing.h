/* Recording which result each step stands on, so that the current results can be told without
 * looking at the pipeline again. */
#ifndef PROV__PIPELINE_RUN_STANDING_H
#define PROV__PIPELINE_RUN_STANDING_H

#include "pipeline/make_state.h"

/* Call it when a make has ended. It does nothing in a dry run, or if the store is read-only. */
int prov__make_record_standing(const prov__make *make, prov_store *store);

#endif
