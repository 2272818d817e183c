/* The survey, with which a make begins: finding the steps that are up to date. */
#ifndef PROV__PIPELINE_RUN_SURVEY_H
#define PROV__PIPELINE_RUN_SURVEY_H

#include "pipeline/make_state.h"

/* Gives the state PROV_STEP_UP_TO_DATE to each wanted step that has nothing to do, if all that it
 * needs are up to date too. Whether the files that it `overlooked` are side files is
 * the caller's to check. It passes over the steps that are `surveyed` already, runs no step, and
 * changes no file of the project. */
int prov__survey(prov__make *make, prov_store *store);

#endif
