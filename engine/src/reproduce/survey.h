/* Finding out, without running anything, what a lineage lacks on this machine and what has changed
 * since it ran. */
#ifndef PROV__REPRODUCE_SURVEY_H
#define PROV__REPRODUCE_SURVEY_H

#include "reproduce/lineage.h"
#include "reproduce/warning_list.h"

/* Sets the lineage's warnings, and what each step has in words. It works only once. */
int prov__lineage_survey(prov_lineage *lineage);

/* Warns of what stands in a step's way on any machine. */
int prov__warn_of_record(prov__warnings *warnings, const prov__lineage_step *step);

/* Fails with PROV_ESTATE if the inputs of some step are no longer known. */
int prov__lineage_check_whole(const prov_lineage *lineage);

#endif
