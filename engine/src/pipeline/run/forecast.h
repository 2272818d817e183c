/* Saying what would become of the steps that the survey left, without running them. */
#ifndef PROV__PIPELINE_RUN_FORECAST_H
#define PROV__PIPELINE_RUN_FORECAST_H

#include "pipeline/make_state.h"

/* Gives the state that one such step would end in, and the reason. Start *message as NULL, and free
 * it. */
int prov__step_forecast(prov_step_state *state, char **message, const prov__make *make,
                        size_t index, prov_store *store);

/* Reports the forecast for each such step, in order. This is the dry run. */
int prov__make_forecast(prov__make *make, prov_store *store);

#endif
