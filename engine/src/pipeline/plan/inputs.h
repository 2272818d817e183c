/* What a step takes, as far as its declaration shows, and which steps make that. These work on
 * paths as text, since the files may not have been made yet. */
#ifndef PROV__PIPELINE_PLAN_INPUTS_H
#define PROV__PIPELINE_PLAN_INPUTS_H

#include "pipeline/types.h"

/* The characters that make a pattern a glob. */
#define PROV__WILDCARDS "*?["

/* Whether the step takes what is at this path. */
bool prov__step_takes(const prov__step *step, const char *path);

/* Whether it takes that by its name, and not just through a glob or a folder. */
bool prov__step_takes_by_name(const prov__step *step, const char *path);

/* Whether a glob among its inputs can select something below this folder. */
bool prov__step_looks_into(const prov__step *step, const char *folder);

/* Appends the steps whose products one of a step's patterns can select. Sets *gathers if it selects
 * them as a glob or a folder does, and otherwise leaves that alone. */
int prov__pattern_find_makers(prov__ids *makers, bool *gathers, const prov_pipeline *pipeline,
                              const prov__step *step, const char *pattern);

/* Appends the steps whose products it takes, or that its "needs" names, and sets step->gathers. The
 * list may have repeats, and the step itself. */
int prov__step_find_needs(prov__ids *makers, const prov_pipeline *pipeline, prov__step *step);

#endif
