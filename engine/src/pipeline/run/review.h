/* Finding which steps have work to do: before any has run, and again after each round of them. */
#ifndef PROV__PIPELINE_RUN_REVIEW_H
#define PROV__PIPELINE_RUN_REVIEW_H

#include "pipeline/make_state.h"

/* Surveys the steps, and orders them by what their records show. Afterwards a step is up to date
 * only if all that it is known to need are too. It changes no file of the project. */
int prov__make_review_first(prov__make *make, prov_store *store);

/* After a round: orders the steps again, and makes those pending whose inputs other steps have
 * changed since they began, with all that need them. */
int prov__make_review_again(prov__make *make, prov_store *store);

#endif
